// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <link.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/single_threaded.h>
#include <time.h>

#include "log.h"
#include "objects.h"
#include "raw_syscall.h"
#include "stack.h"
#include "unwind.h"

#define SEEN_SETS	(1 << 17)
#define SEEN_WAYS	2

/* How long a thread and a fork wait for each other, in naps. */
#define NAPS		5000

/* The most that libunwind is taken to need for a thread. */
#define CACHE_BYTES	(256 << 10)

/*
 * The hashes of stacks that have been logged; one that drops out is logged again.
 * The memory is shared, only so that it does not count as the program's own.
 */
static uint64_t (*seen)[SEEN_WAYS];

/*
 * Unwinding takes locks of libunwind and the dynamic linker, and a child would
 * find them taken for ever.  So a fork waits until no thread unwinds, and threads
 * wait for the fork.  Either may hold a lock that the other needs, and so gives up in the end.
 */
static unsigned int unwinding, forking;

static bool wait_for_none(const unsigned int *count)
{
	static const struct timespec nap = { .tv_nsec = 100000 };

	for (int i = 0; i < NAPS; i++) {
		if (!__atomic_load_n(count, __ATOMIC_SEQ_CST))
			return true;
		sys(nanosleep, &nap);
	}
	return false;
}

static __thread bool is_forking;

static void before_fork(void)
{
	is_forking = true;
	__atomic_fetch_add(&forking, 1, __ATOMIC_SEQ_CST);
	wait_for_none(&unwinding);
}

static void after_fork_in_parent(void)
{
	__atomic_fetch_sub(&forking, 1, __ATOMIC_SEQ_CST);
	is_forking = false;
}

static void after_fork_in_child(void)
{
	unwinding = 0;
	forking = 0;
	is_forking = false;
}

static void end_unwinding(void)
{
	__atomic_fetch_sub(&unwinding, 1, __ATOMIC_SEQ_CST);
}

static bool begin_unwinding(void)
{
	do {
		__atomic_fetch_add(&unwinding, 1, __ATOMIC_SEQ_CST);
		if (is_forking || !__atomic_load_n(&forking, __ATOMIC_SEQ_CST))
			return true;
		end_unwinding();
	} while (wait_for_none(&forking));
	return false;
}

/* libunwind fills a cache at a thread's first call, which would add up in a server. */
static __thread bool has_cache;
static __thread int32_t cache_pages;

static long faults_of_thread(void)
{
	struct rusage usage = {};

	sys(getrusage, RUSAGE_THREAD, &usage);
	return usage.ru_minflt;
}

static void count_cache(long faults_before)
{
	has_cache = true;
	cache_pages = MIN(faults_of_thread() - faults_before,
			  (long)(CACHE_BYTES / getauxval(AT_PAGESZ)));
	log_own_pages(cache_pages);
}

void stack_end_thread(void)
{
	log_own_pages(-cache_pages);
	cache_pages = 0;
}

static bool load(void)
{
	const long table = sys(mmap, NULL, SEEN_SETS * sizeof(*seen), PROT_READ | PROT_WRITE,
			       MAP_SHARED | MAP_ANONYMOUS, -1);

	if (table < 0 || !unwind_load())
		return false;
	seen = (void *)table;
	pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
	return true;
}

/* Other libraries' constructors run before the recorder's, and their calls need stacks too. */
static bool is_loaded(void)
{
	static bool tried;

	if (tried || !environ || _r_debug.r_state != RT_CONSISTENT)
		return seen;
	tried = true;
	if (!load())
		log_no_unwinder();
	return seen;
}

/* Forked processes share the table, so each image has hashes of its own. */
static uint64_t hash_of(void *const *addresses, int depth, uint32_t image)
{
	uint64_t hash = image * 0xd6e8feb86659fd93;

	for (int i = 0; i < depth; i++) {
		hash = (hash ^ (uintptr_t)addresses[i]) * 0x9e3779b97f4a7c15;
		hash ^= hash >> 32;
	}
	return hash ?: 1;
}

/* Every frame of the recorder's own is one more to unwind. */
static inline __attribute__((always_inline)) uint64_t capture(uint32_t image)
{
	void *addresses[LOG_STACK_DEPTH];
	const int depth = unwind(addresses, LOG_STACK_DEPTH);
	const uint64_t hash = hash_of(addresses, depth, image);
	uint64_t *set = seen[hash % SEEN_SETS];
	const uint64_t newest = __atomic_load_n(&set[0], __ATOMIC_ACQUIRE);
	const struct log_event event = { .size = depth, .stack = hash, .kind = LOG_STACK };

	if (hash == newest || hash == __atomic_load_n(&set[1], __ATOMIC_ACQUIRE))
		return hash;
	objects_log_new(image);
	if (!log_with_text(&event, addresses, depth * sizeof(*addresses)))
		return 0;
	__atomic_store_n(&set[1], newest, __ATOMIC_RELEASE);
	__atomic_store_n(&set[0], hash, __ATOMIC_RELEASE);
	return hash;
}

uint64_t stack_capture(uint32_t image)
{
	const bool alone = __libc_single_threaded;
	const long faults = has_cache ? 0 : faults_of_thread();
	uint64_t hash;

	if (!is_loaded() || (!alone && !begin_unwinding()))
		return 0;
	hash = capture(image);
	if (!alone)
		end_unwinding();
	if (!has_cache)
		count_cache(faults);
	return hash;
}
