// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/futex.h>
#include <sys/param.h>
#include <time.h>

#include "raw_syscall.h"
#include "watch.h"

/* A fall in the live blocks that calls for a sample. */
#define FALL_MIN	512
#define FALL_SHARE	16

/* After they have risen by a share, a small fall does, since this may be the peak. */
#define CREST_FALL	16
#define CREST_SHARE	32

/* If hmmctl has been killed, nobody will read the log, and it must not go on filling the disk. */
bool recorder_is_alive(struct log_head *head)
{
	const int error = pthread_mutex_trylock(&head->recorder);

	if (error == EBUSY)
		return true;
	__atomic_store_n(&head->stopped, true, __ATOMIC_RELAXED);
	if (!error || error == EOWNERDEAD)
		pthread_mutex_unlock(&head->recorder);
	return false;
}

static void wait_for_release(struct log_head *head, struct log_watch *watch)
{
	static const struct timespec patience = { .tv_nsec = 100000000 };
	uint32_t hold;

	while ((hold = __atomic_load_n(&watch->hold, __ATOMIC_ACQUIRE)) &&
	       !__atomic_load_n(&head->stopped, __ATOMIC_SEQ_CST))
		if (sys(futex, &watch->hold, FUTEX_WAIT, hold, &patience) == -ETIMEDOUT)
			recorder_is_alive(head);
}

void watch_ask(struct log_head *head, struct log_watch *watch, enum log_hold why)
{
	__atomic_store_n(&watch->hold, why, __ATOMIC_SEQ_CST);
	__atomic_fetch_add(&head->bell, 1, __ATOMIC_SEQ_CST);
	sys(futex, &head->bell, FUTEX_WAKE, 1);
	wait_for_release(head, watch);
}

struct log_watch *watch_claim(struct log_head *head, uint32_t image, uint32_t pid,
			      uint32_t own_pages)
{
	for (struct log_watch *watch = head->watches; watch < head->watches + LOG_WATCHES;
	     watch++) {
		if (__atomic_exchange_n(&watch->taken, true, __ATOMIC_ACQUIRE))
			continue;
		watch->image = image;
		watch->pid = pid;
		watch->own_pages = own_pages;
		watch_ask(head, watch, HOLD_EDGE);
		return watch;
	}
	return NULL;
}

static enum log_hold reason_to_ask(const struct log_watch *watch)
{
	const int64_t fall = watch->highest - watch->blocks, rise = watch->highest - watch->sampled;

	if (fall >= MAX(FALL_MIN, watch->highest / FALL_SHARE))
		return HOLD_FALL;
	if (fall >= CREST_FALL && rise > MAX(CREST_FALL, watch->highest / CREST_SHARE))
		return HOLD_DUE;
	return watch->allocations_left <= 0 || watch->bytes_left <= 0 ? HOLD_DUE : HOLD_NONE;
}

void watch_pause(struct log_head *head, struct log_watch *watch)
{
	const enum log_hold why = reason_to_ask(watch);

	if (why <= watch->muted) {
		wait_for_release(head, watch);
		return;
	}
	if (why == HOLD_FALL)
		watch->highest = watch->blocks;
	watch->sampled = watch->highest;
	watch_ask(head, watch, why);
}

void watch_count(struct log_watch *watch, const struct log_event *call, uint64_t events)
{
	if (call->kind == LOG_ALLOC || call->kind == LOG_REALLOC_END) {
		watch->blocks++;
		watch->highest = MAX(watch->highest, watch->blocks);
		watch->allocations_left -= watch->allocations_left > 0;
		watch->bytes_left -= call->size;
	} else if (call->kind == LOG_FREE || call->kind == LOG_DELETE ||
		   call->kind == LOG_REALLOC_BEGIN) {
		watch->blocks--;
	}
	__atomic_store_n(&watch->events, events, __ATOMIC_RELAXED);
}
