// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The calls that report on the heap, tune it and trim it. */
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>

#include "calls.h"
#include "large.h"
#include "link.h"
#include "pages.h"
#include "reclaim.h"

/* glibc's bound on M_MXFAST. */
#define MXFAST_MAX 160

/* The depot is what stands for glibc's fast bins. */
EXPORT struct mallinfo2 mallinfo2(void)
{
	struct hmm_info info = {};
	struct stock shared, own;
	struct mallinfo2 result;

	start();
	heap_lock();
	link_call(HMM_IOC_INFO, &info);
	shared = depot_stock();
	own = threads_stock();
	result = (struct mallinfo2){
		.arena = pages.mapped,
		.ordblks = info.free.blocks,
		.smblks = shared.blocks,
		.hblks = ledger()->mapped_blocks,
		.hblkhd = ledger()->mapped_bytes,
		.fsmblks = shared.bytes,
		.uordblks = pages.used - MIN(pages.used, shared.bytes + own.bytes),
		.keepcost = pages.idle,
	};
	heap_unlock();
	result.fordblks = result.arena - result.uordblks;
	return result;
}

/* As in glibc, figures that do not fit an int wrap around. */
EXPORT struct mallinfo mallinfo(void)
{
	const struct mallinfo2 info = mallinfo2();

	return (struct mallinfo){
		.arena = info.arena,
		.ordblks = info.ordblks,
		.smblks = info.smblks,
		.hblks = info.hblks,
		.hblkhd = info.hblkhd,
		.fsmblks = info.fsmblks,
		.uordblks = info.uordblks,
		.fordblks = info.fordblks,
		.keepcost = info.keepcost,
	};
}

/* Programs parse this, so it has glibc's lines. */
EXPORT void malloc_stats(void)
{
	static const char *const titles[] = { "Arena 0", "Total (incl. mmap)" };
	const struct mallinfo2 info = mallinfo2();
	int cancel;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	flockfile(stderr);
	for (size_t i = 0; i < ARRAY_SIZE(titles); i++)
		fprintf(stderr, "%s:\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
			titles[i], info.arena + i * info.hblkhd, info.uordblks + i * info.hblkhd);
	fprintf(stderr, "max mmap regions = %10zu\nmax mmap bytes   = %10zu\n", large_peak.blocks,
		large_peak.bytes);
	funlockfile(stderr);
	pthread_setcancelstate(cancel, NULL);
}

static void print_totals(FILE *out, const struct mallinfo2 *info, bool whole)
{
	static const char total[] = "<total type=\"%s\" count=\"%zu\" size=\"%zu\"/>\n";
	static const char size[] = "<%s type=\"%s\" size=\"%zu\"/>\n";

	fprintf(out, total, "fast", info->smblks, info->fsmblks);
	fprintf(out, total, "rest", info->ordblks, info->fordblks - info->fsmblks);
	if (whole)
		fprintf(out, total, "mmap", info->hblks, info->hblkhd);
	fprintf(out, size, "system", "current", info->arena);
	fprintf(out, size, "system", "max", pages.peak_mapped);
	fprintf(out, size, "aspace", "total", info->arena);
	fprintf(out, size, "aspace", "mprotect", info->arena);
}

EXPORT int malloc_info(int options, FILE *out)
{
	struct mallinfo2 info;

	/* glibc returns the error, and its manual promises errno. */
	if (options) {
		errno = EINVAL;
		return errno;
	}
	info = mallinfo2();
	fputs("<malloc version=\"1\">\n<heap nr=\"0\">\n<sizes>\n</sizes>\n", out);
	print_totals(out, &info, false);
	fputs("</heap>\n", out);
	print_totals(out, &info, true);
	fputs("</malloc>\n", out);
	return 0;
}

static void set_policy(int option, int value)
{
	policy.is_fixed = true;
	if (option == M_TRIM_THRESHOLD)
		policy.allowance_min = value;
	else if (option == M_TOP_PAD)
		policy.top_pad = MAX(value, 0);
	else if (option == M_MMAP_THRESHOLD)
		policy.threshold = MAX((size_t)value, pages.page_size);
	else if (heap.caching)
		policy.mappings_max = MAX(value, 0);
}

/* Like glibc, this accepts an option that means nothing to it. */
EXPORT int mallopt(int option, int value)
{
	bool valid = true;

	start();
	heap_lock();
	switch (option) {
	case M_TRIM_THRESHOLD:
	case M_TOP_PAD:
	case M_MMAP_THRESHOLD:
	case M_MMAP_MAX:
		set_policy(option, value);
		break;
	case M_PERTURB:
		heap.perturb = value;
		choose_paths();
		break;
	case M_CHECK_ACTION:
		heap.aborts = value & 2;
		break;
	case M_MXFAST:
		valid = value >= 0 && value <= MXFAST_MAX;
		break;
	}
	heap_unlock();
	return valid;
}

/* Returns 1 if memory went back to the system. */
EXPORT int malloc_trim(size_t pad)
{
	struct hmm_trim_args args = {};
	bool any;

	start();
	heap_lock();
	any = reclaim_trim(pad);
	link_call(HMM_IOC_TRIM, &args);
	heap_unlock();
	return any;
}

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
EXPORT typeof(mallinfo) __libc_mallinfo ALIAS_OF(mallinfo);
EXPORT typeof(mallopt) __libc_mallopt ALIAS_OF(mallopt);
