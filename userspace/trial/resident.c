// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel's running totals, such as VmHWM, can be off by a hundred pages or more, which is
 * all that a small trace has.  smaps_rollup is exact, but walks the page tables, so it cannot be
 * read at every call.  The count of page faults says when it is worth reading: without huge
 * pages, which hmmctl has turned off, a fault brings in one page of the heap at most.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "own.h"
#include "resident.h"

/* A peak that is higher by less than one part in this many may be missed. */
#define PRECISION	256

/* The most stack that hmm-trial, the dynamic linker or a printf needs. */
#define STACK_BYTES	(64 << 10)

/**
 * struct count - one reading
 * @bytes: of memory that the process had gained
 * @faults: page faults until then
 */
struct count {
	uint64_t bytes;
	uint64_t faults;
};

static int rollup = -1;
static uint64_t own_bytes;
static struct count latest;
static bool watching_copy;

static uint64_t whole_pages(uint64_t bytes)
{
	return bytes - bytes % getpagesize();
}

static uint64_t faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_minflt + usage.ru_majflt;
}

/* The process's memory, without the files that it maps: those are its code. */
static uint64_t read_rollup(void)
{
	static const char *const keys[] = { "\nAnonymous:", "\nPss_Shmem:", "\nSwap:" };
	char text[4096];
	const ssize_t length = pread(rollup, text, sizeof(text) - 1, 0);
	uint64_t kib = 0;

	if (length <= 0)
		own_fail("read /proc/self/smaps_rollup");
	text[length] = '\0';
	for (size_t i = 0; i < sizeof(keys) / sizeof(*keys); i++) {
		const char *line = strstr(text, keys[i]);

		if (line)
			kib += strtoull(line + strlen(keys[i]), NULL, 10);
	}
	return kib << 10;
}

static __attribute__((noinline)) void touch_stack(void)
{
	char stack[STACK_BYTES];

	explicit_bzero(stack, sizeof(stack));
}

void resident_start(void)
{
	rollup = open("/proc/self/smaps_rollup", O_RDONLY | O_CLOEXEC);
	if (rollup < 0)
		own_fail("open /proc/self/smaps_rollup");
	touch_stack();
	latest.faults = faults();
	own_bytes = read_rollup();
}

uint64_t resident_count(void)
{
	const uint64_t bytes = read_rollup();

	latest.faults = faults();
	latest.bytes = whole_pages(MAX(bytes, own_bytes) - own_bytes);
	trial->resident = MAX(trial->resident, latest.bytes);
	return latest.bytes;
}

/* Whether @more bytes, on top of all that the process can have now, would be a new peak. */
static bool may_be_peak(uint64_t more)
{
	const uint64_t most = latest.bytes + (faults() - latest.faults) * getpagesize();

	return most + more > trial->resident + trial->resident / PRECISION;
}

void resident_look(void)
{
	if (rollup >= 0 && may_be_peak(0))
		resident_count();
}

void resident_before_copy(uint64_t bytes)
{
	watching_copy = rollup >= 0 && may_be_peak(whole_pages(bytes));
	if (watching_copy)
		resident_count();
}

/* The old block was still there when the copy's last page came in. */
void resident_after_copy(uint64_t bytes)
{
	const uint64_t page = getpagesize();
	uint64_t gained;

	if (!watching_copy)
		return;
	gained = MIN(faults() - latest.faults, bytes / page) * page;
	trial->resident = MAX(trial->resident, latest.bytes + gained);
}
