// SPDX-License-Identifier: GPL-2.0 OR MIT
/* /dev/hmm, and the operations of every client's file. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "dev.h"
#include "file.h"
#include "ioctl.h"
#include "message/calls.h"
#include "mmap.h"
#include "name.h"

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

static const struct file_operations hmm_fops = {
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

/* Opening the device makes a client of @heap. */
int hmm_device_register(struct hmm_heap *heap)
{
	myheap = heap;
	hmm_files_init(&hmm_fops);
	return misc_register(&hmm_device);
}

void hmm_device_unregister(void)
{
	misc_deregister(&hmm_device);
	hmm_heap_abandoned(myheap);
}
