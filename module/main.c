// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Loading and unloading. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "device/debugfs.h"
#include "device/dev.h"
#include "heap/heap.h"
#include "memory/cap.h"
#include "memory/inode.h"
#include "memory/reclaim.h"
#include "params.h"

static struct hmm_heap *myheap;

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

	err = hmm_device_register(myheap);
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
	hmm_device_unregister();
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
