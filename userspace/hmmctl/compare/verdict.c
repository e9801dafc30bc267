// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/wait.h>

#include "verdict.h"

#define BLOCK		"%" PRIu64 " bytes at %#" PRIx64
#define FROM_LINE	BLOCK " from line %" PRIu64

static struct result judge(const char *verdict, uint64_t line, char *reason)
{
	return (struct result){ .verdict = verdict, .line = line, .reason = reason };
}

static struct result judge_fault(const struct trial *trial)
{
	const struct trial_block *block = &trial->block, *victim = &trial->victim;

	switch (trial->fault) {
	case FAULT_NO_MALLOC:
	case FAULT_NO_FREE:
		return judge("incomplete", 0,
			     xasprintf("the library exports no function called %s",
				       trial->fault == FAULT_NO_FREE ? "free" : "malloc"));
	case FAULT_MISALIGNED:
		return judge("misaligned", trial->line,
			     xasprintf("the block of " BLOCK " is not aligned to %" PRIu64 "%s",
				       block->size, block->address, trial->detail,
				       block->address % 8 || trial->asked_align ? "" :
				       " (--align 8 allows that)"));
	case FAULT_OVERLAP:
		return judge("overlap", trial->line,
			     xasprintf("the new block of " BLOCK " overlaps the live " FROM_LINE,
				       block->size, block->address, victim->size, victim->address,
				       victim->line));
	case FAULT_NOT_COPIED:
		return judge("corrupt", trial->line,
			     xasprintf("realloc returned " BLOCK ", but has lost the contents from"
				       " byte %" PRIu64, block->size, block->address,
				       trial->detail));
	case FAULT_OVERWRITTEN:
		return judge("corrupt", trial->line,
			     xasprintf("by now, byte %" PRIu64 " of the live " FROM_LINE
				       " has been overwritten", trial->detail, victim->size,
				       victim->address, victim->line));
	case FAULT_NO_START:
		return judge("init", 0, xasprintf("the allocator says that it could not start"));
	case FAULT_OUTSIDE:
		return judge("outside", trial->line,
			     xasprintf("the block of " BLOCK " does not lie within the heap",
				       block->size, block->address));
	case FAULT_READ_PAST:
		return judge("overread", trial->line,
			     xasprintf("a realloc to %" PRIu64 " bytes has read past the old "
				       FROM_LINE ", into the live block after it", trial->size,
				       victim->size, victim->address, victim->line));
	default:
		return judge("untested", 0, xasprintf("the replay itself has failed"));
	}
}

/* Where the replay stood.  The caller frees the text. */
static char *place_of(const struct trial *trial)
{
	switch (trial->phase) {
	case TRIAL_LOADING:
		return xasprintf(trial->preloaded ? "while the library was being loaded" :
				 "while the allocator was starting");
	case TRIAL_MALLOC:
		return xasprintf("in %s(%" PRIu64 ")",
				 trial->asked_align ? "posix_memalign" : "malloc", trial->size);
	case TRIAL_REALLOC:
		return xasprintf("in a realloc to %" PRIu64 " bytes", trial->size);
	case TRIAL_REALLOC_NULL:
		return xasprintf("in realloc(NULL, %" PRIu64 ")", trial->size);
	case TRIAL_FREE_NULL:
		return xasprintf("in free(NULL)");
	case TRIAL_FREE:
		return xasprintf("in the free of a block of %" PRIu64 " bytes", trial->size);
	default:
		return xasprintf("on using a live block, whose memory is not all there");
	}
}

static struct result judge_death(const struct trial *trial, const struct ending *ending)
{
	struct result result = { .verdict = "crash", .line = trial->line };
	char *place = place_of(trial);

	if (ending->hung_for) {
		result.verdict = "hang";
		result.reason = xasprintf("stuck for %u s %s", ending->hung_for, place);
	} else if (WIFSIGNALED(ending->status) && WTERMSIG(ending->status) == SIGALRM) {
		result.verdict = "hang";
		result.reason = xasprintf("stuck %s", place);
	} else if (WIFEXITED(ending->status)) {
		result.verdict = "exit";
		result.reason = xasprintf("the process exited with status %d %s",
					  WEXITSTATUS(ending->status), place);
	} else if (WTERMSIG(ending->status) == SIGKILL) {
		result.reason = xasprintf("the process was killed, probably for lack of memory");
	} else {
		result.reason = xasprintf("%s %s", strsignal(WTERMSIG(ending->status)), place);
	}
	free(place);
	return result;
}

struct result verdict_of(const struct trial *trial, const struct ending *ending)
{
	if (trial->phase != TRIAL_ENDED)
		return judge_death(trial, ending);
	if (trial->fault != FAULT_NONE)
		return judge_fault(trial);
	if (trial->failed)
		return judge("null", trial->failed_line,
			     xasprintf("the allocator returned NULL; %" PRIu64 " request%s failed"
				       " in all", trial->failed, trial->failed == 1 ? "" : "s"));
	return judge("ok", 0, NULL);
}
