// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * An image is sampled by the clock, so that an idle one is seen too, and when it has
 * allocated or freed enough, so that a quick one is.  The intervals grow, but start
 * small again after many frees, since what follows those is what explain looks for.
 */
#include <errno.h>
#include <linux/futex.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>

#include "raw_syscall.h"
#include "sampler.h"

/* In microseconds. */
#define TICK		10000
#define INTERVAL_MAX	250000

/* After the first so many, samples may take a share of the time; more if they follow a fall. */
#define SAMPLES_FREE	256
#define TIME_SHARE	16
#define FALL_TIME_SHARE	4

/* Each interval is about this share of those before it, and no less than these. */
#define TIME_GROWTH	64
#define GROWTH		16
#define ALLOCATIONS_MIN	256
#define BYTES_MIN	(1 << 20)

/* Up to so many allocations, it grows faster, and counts as following the fall. */
#define SETTLED		4096

/**
 * struct subject - an image that has a watch; all zeroes if there is none
 * @series: its samples
 * @probe: its memory
 * @is_hidden: its pid is another process's here, as it has a pid namespace of its own
 * @most_own: bytes that the recorder has had in it at once
 * @samples: so far
 * @born: when it was first seen
 * @due: when the clock next calls for a sample
 * @allocations: from one sample that it asks for to the next
 * @bytes: likewise
 */
struct subject {
	struct series series;
	struct probe probe;
	bool is_hidden;
	uint64_t most_own;
	uint64_t samples, born, due;
	uint64_t allocations, bytes;
};

/**
 * struct sampler - the thread's state
 * @head: of the log
 * @inode: of its file
 * @samples: where they go
 * @thread: takes the samples
 * @stopping: set from outside
 * @start: the time that the others count from
 * @spent: on samples
 * @subjects: one for each watch
 */
struct sampler {
	struct log_head *head;
	ino_t inode;
	struct samples *samples;
	pthread_t thread;
	bool stopping;
	uint64_t start, spent;
	struct subject subjects[LOG_WATCHES];
};

static uint64_t microseconds(clockid_t clock)
{
	struct timespec time;

	sys(clock_gettime, clock, &time);
	return time.tv_sec * 1000000ULL + time.tv_nsec / 1000;
}

static uint64_t now(const struct sampler *sampler)
{
	return microseconds(CLOCK_MONOTONIC) - sampler->start;
}

static void release(struct log_watch *watch)
{
	__atomic_store_n(&watch->hold, HOLD_NONE, __ATOMIC_RELEASE);
	sys(futex, &watch->hold, FUTEX_WAKE, 1);
}

static void forget(struct subject *subject)
{
	probe_close(&subject->probe);
	free(subject->series.latest.groups);
	*subject = (struct subject){};
}

static void leave_out_own(struct subject *subject, const struct log_watch *watch,
			  struct sample *sample)
{
	const uint64_t own = (uint64_t)watch->own_pages * getpagesize();

	subject->most_own = MAX(subject->most_own, own);
	sample->resident -= MIN(own, sample->resident);
	sample->peak = MAX(sample->peak - MIN(subject->most_own, sample->peak), sample->resident);
}

/* False if the image is gone. */
static bool take_sample(struct sampler *sampler, struct subject *subject, struct log_watch *watch)
{
	const uint64_t place = __atomic_load_n(&watch->events, __ATOMIC_RELAXED);
	const uint64_t begun = now(sampler), before = microseconds(CLOCK_THREAD_CPUTIME_ID);
	const uint64_t interval = MIN(MAX((begun - subject->born) / TIME_GROWTH, TICK),
				      INTERVAL_MAX);
	struct reading reading;
	uint64_t cost;

	if (!probe_read(&subject->probe, &reading)) {
		free(reading.groups);
		return false;
	}
	reading.sample.time = begun;
	leave_out_own(subject, watch, &reading.sample);
	samples_add(sampler->samples, &subject->series, &reading, place);
	cost = microseconds(CLOCK_THREAD_CPUTIME_ID) - before;
	sampler->spent += cost;
	subject->samples++;
	subject->due = begun + MAX(interval, TIME_SHARE * cost);
	return true;
}

static void set_intervals(struct subject *subject, struct log_watch *watch, enum log_hold why)
{
	const uint64_t resident = subject->series.latest.sample.resident;

	if (why != HOLD_DUE) {
		subject->allocations = ALLOCATIONS_MIN;
		subject->bytes = BYTES_MIN;
	} else if (watch->allocations_left <= 0) {
		subject->allocations += subject->allocations /
					(subject->allocations < SETTLED ? 2 : GROWTH);
	} else if (watch->bytes_left <= 0) {
		subject->bytes += subject->bytes / GROWTH;
	}
	watch->allocations_left = MIN(subject->allocations, INT32_MAX);
	watch->bytes_left = MAX(subject->bytes, resident / GROWTH);
}

static void set_muted(const struct sampler *sampler, const struct subject *subject,
		      struct log_watch *watch, uint64_t time)
{
	const uint64_t spent = subject->samples < SAMPLES_FREE ? 0 : sampler->spent;

	if (subject->is_hidden || spent > time / FALL_TIME_SHARE)
		watch->muted = HOLD_FALL;
	else if (subject->allocations >= SETTLED && spent > time / TIME_SHARE)
		watch->muted = HOLD_DUE;
	else
		watch->muted = HOLD_NONE;
}

static void retire(struct subject *subject, struct log_watch *watch)
{
	forget(subject);
	*watch = (struct log_watch){ .taken = true };
	__atomic_store_n(&watch->taken, false, __ATOMIC_RELEASE);
}

/* Where only a process's totals can be read, nothing else shows that it has called exec. */
static void retire_earlier(struct sampler *sampler, const struct subject *new)
{
	for (size_t i = 0; i < LOG_WATCHES; i++) {
		struct subject *old = &sampler->subjects[i];

		if (old != new && old->series.image && !old->is_hidden &&
		    old->probe.pid == new->probe.pid)
			retire(old, &sampler->head->watches[i]);
	}
}

static void answer(struct sampler *sampler, struct subject *subject, struct log_watch *watch,
		   enum log_hold why)
{
	if (!subject->series.image) {
		subject->series.image = watch->image;
		subject->born = now(sampler);
		subject->is_hidden = !probe_open(&subject->probe, watch->pid, sampler->inode);
		if (!subject->is_hidden)
			retire_earlier(sampler, subject);
	}
	if (!subject->is_hidden && !take_sample(sampler, subject, watch))
		subject->is_hidden = !subject->series.offset;
	set_intervals(subject, watch, why);
	set_muted(sampler, subject, watch, now(sampler));
	release(watch);
}

static void attend(struct sampler *sampler, size_t i, uint64_t time)
{
	struct log_watch *watch = &sampler->head->watches[i];
	struct subject *subject = &sampler->subjects[i];
	uint32_t hold = __atomic_load_n(&watch->hold, __ATOMIC_SEQ_CST);

	if (hold) {
		answer(sampler, subject, watch, hold);
		return;
	}
	if (!subject->series.image || subject->is_hidden)
		return;
	if (watch->muted)
		set_muted(sampler, subject, watch, time);
	if (time < subject->due ||
	    !__atomic_compare_exchange_n(&watch->hold, &hold, HOLD_TIMER, false, __ATOMIC_SEQ_CST,
					 __ATOMIC_SEQ_CST))
		return;
	if (take_sample(sampler, subject, watch)) {
		/* If the image has asked meanwhile, it goes on waiting for its answer. */
		hold = HOLD_TIMER;
		__atomic_compare_exchange_n(&watch->hold, &hold, HOLD_NONE, false, __ATOMIC_SEQ_CST,
					    __ATOMIC_SEQ_CST);
		sys(futex, &watch->hold, FUTEX_WAKE, 1);
	} else {
		retire(subject, watch);
	}
}

static void *run(void *context)
{
	static const struct timespec tick = { .tv_nsec = TICK * 1000 };
	struct sampler *sampler = context;

	for (;;) {
		const uint32_t bell = __atomic_load_n(&sampler->head->bell, __ATOMIC_SEQ_CST);
		const bool is_last = __atomic_load_n(&sampler->stopping, __ATOMIC_SEQ_CST);
		const uint64_t time = is_last ? UINT64_MAX : now(sampler);

		for (size_t i = 0; i < LOG_WATCHES; i++)
			attend(sampler, i, time);
		if (is_last)
			return NULL;
		sys(futex, &sampler->head->bell, FUTEX_WAIT, bell, &tick);
	}
}

struct sampler *sampler_start(const struct log *log, struct samples *samples)
{
	struct sampler *sampler = xcalloc(1, sizeof(*sampler));
	struct rlimit files;
	struct stat file;

	/* Each image takes two descriptors. */
	if (!getrlimit(RLIMIT_NOFILE, &files)) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	if (fstat(log->fd, &file))
		err(EXIT_FAILURE, "cannot look at the log");
	sampler->head = log->head;
	sampler->inode = file.st_ino;
	sampler->samples = samples;
	sampler->start = now(sampler);
	errno = pthread_create(&sampler->thread, NULL, run, sampler);
	if (errno)
		err(EXIT_FAILURE, "cannot start a thread to sample the program's memory");
	return sampler;
}

void sampler_stop(struct sampler *sampler)
{
	__atomic_store_n(&sampler->stopping, true, __ATOMIC_SEQ_CST);
	__atomic_fetch_add(&sampler->head->bell, 1, __ATOMIC_SEQ_CST);
	sys(futex, &sampler->head->bell, FUTEX_WAKE, 1);
	pthread_join(sampler->thread, NULL);
	for (size_t i = 0; i < LOG_WATCHES; i++)
		if (sampler->subjects[i].series.image)
			forget(&sampler->subjects[i]);
	free(sampler);
}
