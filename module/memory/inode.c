// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * An inode for each heap.  Its address_space lists the heap's mappings, and no
 * others, and gives futexes in the heap a name that all processes share.
 */
#include <linux/fs.h>
#include <linux/mount.h>
#include <linux/pagemap.h>
#include <linux/pseudo_fs.h>

#include "inode.h"

#define HMM_FS_MAGIC 0x686d6d66

static int hmm_init_fs_context(struct fs_context *fc)
{
	return init_pseudo(fc, HMM_FS_MAGIC) ? 0 : -ENOMEM;
}

/* No owner, or the mount would pin the module.  Only heaps refer to it, and they do. */
static struct file_system_type hmm_fs = {
	.name = "hmm",
	.init_fs_context = hmm_init_fs_context,
	.kill_sb = kill_anon_super,
};

static const struct address_space_operations hmm_aops = {
	.dirty_folio = noop_dirty_folio,
};

static struct vfsmount *hmm_mount;

int hmm_inodes_init(void)
{
	hmm_mount = kern_mount(&hmm_fs);
	return PTR_ERR_OR_ZERO(hmm_mount);
}

void hmm_inodes_exit(void)
{
	kern_unmount(hmm_mount);
}

struct inode *hmm_inode_new(void)
{
	struct inode *inode = alloc_anon_inode(hmm_mount->mnt_sb);

	if (!IS_ERR(inode))
		inode->i_mapping->a_ops = &hmm_aops;
	return inode;
}
