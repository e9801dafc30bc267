/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The ioctls of hmm_bench.ko, which times allocators inside the kernel. */
#ifndef HMM_BENCH_PEERS_H
#define HMM_BENCH_PEERS_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define BENCH_DEVICE "/dev/hmm-bench"

/* Frees if @size is 0, reallocates if the slot is full, and otherwise allocates. */
struct bench_op {
	__u32 slot;
	__u32 size;
};

enum bench_peer { HMM_FIRST, HMM_BEST, DRM_LOW, DRM_BEST, GEN_POOL, BENCH_PEERS };

struct bench_run {
	__aligned_u64 ops;
	__aligned_u64 ns;	/* out */
	__u32 count;
	__u32 peer;
};

#define BENCH_NOTHING	_IO(0xD8, 0xf0)
#define BENCH_RUN	_IOWR(0xD8, 0xf1, struct bench_run)

#endif /* HMM_BENCH_PEERS_H */
