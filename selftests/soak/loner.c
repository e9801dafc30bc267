// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client of the soak test that has heaps of its own: names, strips, and forks. */
#include <signal.h>

#include "soak.h"

#define STRIPS 64

/* A few names, for which the loners race. */
static void use_a_name(struct board *board, struct dice *dice)
{
	char name[32];
	struct hmm *heap;
	int ret;

	snprintf(name, sizeof(name), "soak-passing-%lu", roll(dice, 2));
	ret = hmm_attach(name, NULL, 0, roll(dice, 2) * MiB, &heap);
	if (!granted(board, ret == -ENOSPC || ret == -ENFILE ? -ENOMEM : ret))
		return;
	board->names += !ret;
	granted(board, hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_RETAIN));
	usleep(roll(dice, 20000));
	hmm_close(heap);
}

/* Returns the change in the number of blocks. */
static int64_t use_strips(struct board *board, struct dice *dice, struct hmm *heap)
{
	struct hmm_strip strips[STRIPS];
	struct hmm_strips_args args = { (uintptr_t)strips, 1 + roll(dice, 9000), STRIPS };
	const int count = call(heap, HMM_IOC_ALLOC_STRIPS, &args);
	int64_t kept = 0;

	if (!granted(board, count))
		return 0;
	board->strips += count;
	args = (struct hmm_strips_args){ (uintptr_t)strips, 0, roll(dice, count + 1) };
	for (int i = 0; i < count; i++) {
		kept += i < (int)args.count ? 0 : strips[i].blocks;
		strips[i].blocks = 0;
	}
	require(call(heap, HMM_IOC_FREE_STRIPS, &args) == (int)args.count);
	return kept;
}

/* Its parent changes the heap meanwhile, and may be killed. */
static void be_a_child(struct board *board, struct hmm *heap, uint64_t blocks, int delay)
{
	struct hmm_reopen_args args = { .address = (uintptr_t)hmm_base(heap) };
	struct hmm_check_args check = {};
	struct hmm_info info;
	int fd;

	usleep(delay);
	fd = call(heap, HMM_IOC_REOPEN, &args);
	if (!granted(board, fd))
		return;
	require(!ioctl(fd, HMM_IOC_INFO, &info) && info.live.blocks == blocks);
	require(!ioctl(fd, HMM_IOC_CHECK, &check) && !check.damaged);
	board->forks++;
}

static void use_a_heap(struct board *board, struct dice *dice, struct hmm *heap)
{
	uint64_t blocks = 0;

	for (int round = 0; round < 6; round++) {
		const int delay = roll(dice, 2) * 30000;
		const pid_t child = in_child(be_a_child(board, heap, blocks, delay));
		int status;

		blocks += use_strips(board, dice, heap);
		status = child > 0 ? reap(child) : 0;
		require(!status || status == 128 + SIGKILL);
	}
}

void work_alone(struct board *board, uint64_t seed)
{
	struct dice dice = { .seed = seed << 32 };

	for (;; use_a_name(board, &dice)) {
		struct hmm_create_args args = {
			{ .layout = HMM_LAYOUT_WIDE, .order = roll(&dice, 3), .align = 16,
			  .flags = roll(&dice, 3) ? HMM_CONFIG_NO_STORE : 0, .limit = 64 * MiB },
			{ HMM_FILE_COPY_ON_FORK },
		};
		struct hmm *myheap, *heap;
		int fd;

		if (!granted(board, hmm_open(0, &myheap)))
			continue;
		fd = call(myheap, HMM_IOC_CREATE, &args);
		hmm_close(myheap);
		if (!granted(board, fd))
			continue;
		if (granted(board, hmm_from_fd(fd, &heap))) {
			use_a_heap(board, &dice, heap);
			hmm_close(heap);
		} else {
			close(fd);
		}
	}
}
