// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmm_bench.ko: one trace on the engine, on drm_mm and on gen_pool. */
#include <drm/drm_mm.h>
#include <linux/genalloc.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "engine_replay.h"
#include "memory/cap.h"
#include "memory/inode.h"
#include "memory/store.h"

#define RANGE SZ_32M

/* The same blocks as the classic preset asks for. */
static u32 block_size(u32 request)
{
	return max(16U, round_up(request + 4, 8));
}

static int run_hmm(struct bench_run *run, const struct bench_op *ops, u64 *offsets)
{
	struct hmm_config config = hmm_preset_get(0)->config;
	struct hmm_engine *e = kzalloc(sizeof(*e), GFP_KERNEL);
	struct hmm_store store = { .may_sleep = true };
	int err;

	if (!e)
		return -ENOMEM;
	config.fit = run->peer == HMM_BEST ? HMM_FIT_BEST : HMM_FIT_FIRST;
	err = hmm_store_init(&store, e, NULL);
	for (size_t i = 0; !err && i < RANGE / HMM_SEGMENT_SIZE; i++)
		err = hmm_store_fill(&store, i);
	run->ns = ktime_get_ns();
	if (!err)
		err = hmm_engine_init(e, &store.env, &config) ?:
		      engine_replay(e, ops, run->count, offsets);
	run->ns = ktime_get_ns() - run->ns;
	hmm_engine_destroy(e);
	hmm_store_destroy(&store);
	kfree(e);
	return err;
}

static int run_drm(struct bench_run *run, const struct bench_op *ops, struct drm_mm_node **nodes)
{
	enum drm_mm_insert_mode mode = run->peer == DRM_LOW ? DRM_MM_INSERT_LOW :
							      DRM_MM_INSERT_BEST;
	struct drm_mm_node *node, *next;
	struct drm_mm mm;
	int err = 0;

	run->ns = ktime_get_ns();
	drm_mm_init(&mm, 0, RANGE);
	for (const struct bench_op *op = ops; op < ops + run->count; op++) {
		struct drm_mm_node *old = nodes[op->slot];

		node = NULL;
		if (op->size) {
			if (old && block_size(op->size) <= old->size)
				continue;
			node = kzalloc(sizeof(*node), GFP_KERNEL);
			err = node ? drm_mm_insert_node_generic(&mm, node, block_size(op->size), 0,
								0, mode) :
				     -ENOMEM;
			if (err) {
				kfree(node);
				break;
			}
		}
		nodes[op->slot] = node;
		if (old) {
			drm_mm_remove_node(old);
			kfree(old);
		}
	}
	run->ns = ktime_get_ns() - run->ns;

	drm_mm_for_each_node_safe(node, next, &mm) {
		drm_mm_remove_node(node);
		kfree(node);
	}
	drm_mm_takedown(&mm);
	return err;
}

struct pool_block {
	u32 address;
	u32 size;
};

static int run_gen_pool(struct bench_run *run, const struct bench_op *ops,
			struct pool_block *blocks)
{
	struct gen_pool *pool = gen_pool_create(3, NUMA_NO_NODE);
	int err;

	if (!pool)
		return -ENOMEM;
	err = gen_pool_add(pool, PAGE_SIZE, RANGE, NUMA_NO_NODE);
	run->ns = ktime_get_ns();
	for (const struct bench_op *op = ops; op < ops + run->count && !err; op++) {
		struct pool_block old = blocks[op->slot], new = {};

		if (op->size) {
			if (block_size(op->size) <= old.size)
				continue;
			new.address = gen_pool_alloc(pool, block_size(op->size));
			if (new.address)
				new.size = block_size(op->size);
			else
				err = -ENOMEM;
		}
		blocks[op->slot] = new;
		if (old.size)
			gen_pool_free(pool, old.address, old.size);
	}
	run->ns = ktime_get_ns() - run->ns;

	for (u32 slot = 0; slot < run->count; slot++)
		if (blocks[slot].size)
			gen_pool_free(pool, blocks[slot].address, blocks[slot].size);
	gen_pool_destroy(pool);
	return err;
}

static int run_peer(struct bench_run *run, const struct bench_op *ops, void *slots)
{
	for (u32 i = 0; i < run->count; i++)
		if (ops[i].slot >= run->count || ops[i].size > RANGE)
			return -EINVAL;

	switch (run->peer) {
	case HMM_FIRST:
	case HMM_BEST:
		return run_hmm(run, ops, slots);
	case DRM_LOW:
	case DRM_BEST:
		return run_drm(run, ops, slots);
	case GEN_POOL:
		return run_gen_pool(run, ops, slots);
	default:
		return -EINVAL;
	}
}

static noinline int ioctl_run(struct bench_run __user *user)
{
	struct bench_run run;
	struct bench_op *ops;
	void *slots;
	int err;

	if (copy_from_user(&run, user, sizeof(run)))
		return -EFAULT;
	ops = vmemdup_user(u64_to_user_ptr(run.ops), array_size(run.count, sizeof(*ops)));
	if (IS_ERR(ops))
		return PTR_ERR(ops);
	slots = kvcalloc(run.count, sizeof(u64), GFP_KERNEL);
	err = slots ? run_peer(&run, ops, slots) : -ENOMEM;
	kvfree(slots);
	kvfree(ops);
	return err ?: put_user(run.ns, &user->ns);
}

static long bench_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	if (cmd == BENCH_NOTHING)
		return 0;
	return cmd == BENCH_RUN ? ioctl_run((void __user *)arg) : -ENOTTY;
}

static const struct file_operations bench_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = bench_ioctl,
};

static struct miscdevice bench_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "hmm-bench",
	.fops = &bench_fops,
	.mode = 0600,
};

static int __init bench_init(void)
{
	int err = hmm_inodes_init();

	if (err)
		return err;
	hmm_cap = SZ_1G;
	err = misc_register(&bench_device);
	if (err)
		hmm_inodes_exit();
	return err;
}
module_init(bench_init);

static void __exit bench_exit(void)
{
	misc_deregister(&bench_device);
	hmm_inodes_exit();
}
module_exit(bench_exit);

MODULE_DESCRIPTION("Times hmm's engine against the kernel's range allocators");
MODULE_LICENSE("Dual MIT/GPL");
