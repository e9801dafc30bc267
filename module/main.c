// SPDX-License-Identifier: GPL-2.0 OR MIT
/* /dev/hmm, and MyHeap behind it. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "device/debugfs.h"
#include "device/file.h"
#include "device/ioctl.h"
#include "device/mmap.h"
#include "device/name.h"
#include "memory/cap.h"
#include "memory/inode.h"
#include "memory/reclaim.h"
#include "message/calls.h"
#include "params.h"

static struct hmm_heap *myheap;

static int hmm_open(struct inode *inode, struct file *file)
{
	return hmm_file_open(myheap, file);
}

static void hmm_show_fdinfo(struct seq_file *seq, struct file *file)
{
	const struct hmm_client *client = file->private_data;

	seq_printf(seq, "hmm-heap:\t%llu\nhmm-client:\t%llu\n", client->heap->id, client->owner.id);
	hmm_name_show(seq, client->heap, "hmm-name:\t");
}

const struct file_operations hmm_fops = {
	.owner = THIS_MODULE,
	.open = hmm_open,
	.flush = hmm_file_flush,
	.release = hmm_file_release,
	.unlocked_ioctl = hmm_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	HMM_MMAP_FOP,
	.poll = hmm_poll,
	/* The position means nothing here, so a program can mark its file with it. */
	.llseek = no_seek_end_llseek,
	.show_fdinfo = hmm_show_fdinfo,
};

static struct miscdevice hmm_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "hmm",
	.fops = &hmm_fops,
	.mode = 0600,
};

static int __init hmm_init(void)
{
	struct hmm_config config;
	int err;

	err = hmm_params_resolve(&config);
	if (err)
		return err;
	err = hmm_inodes_init();
	if (err)
		return err;
	err = hmm_reclaim_init();
	if (err)
		goto exit_inodes;
	hmm_debugfs_init();

	myheap = hmm_heap_create(&config);
	if (IS_ERR(myheap)) {
		pr_err("no memory for MyHeap within cap=%llu\n", hmm_cap);
		err = PTR_ERR(myheap);
		goto exit_debugfs;
	}
	hmm_debugfs_add(myheap);

	err = misc_register(&hmm_device);
	if (err)
		goto put_heap;
	return 0;

put_heap:
	hmm_heap_put(myheap);
exit_debugfs:
	hmm_debugfs_exit();
	hmm_reclaim_exit();
exit_inodes:
	hmm_inodes_exit();
	return err;
}
module_init(hmm_init);

/* Every file holds the module, so MyHeap is the only heap left, and has no client. */
static void __exit hmm_exit(void)
{
	misc_deregister(&hmm_device);
	hmm_heap_put(myheap);
	hmm_debugfs_exit();
	hmm_reclaim_exit();
	hmm_inodes_exit();
	WARN_ON(hmm_cap_charged());
}
module_exit(hmm_exit);

MODULE_DESCRIPTION("Textbook free-list heaps, served through /dev/hmm");
MODULE_LICENSE("Dual MIT/GPL");
MODULE_VERSION("0.1.0");
