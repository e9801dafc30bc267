// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Submits ten jobs to the workers of worker.c, and prints each answer. */
#include <err.h>
#include <stdio.h>

#include <libhmm.h>

static int must(int ret)
{
	if (ret < 0)
		errx(1, "%s", hmm_strerror(ret));
	return ret;
}

int main(void)
{
	struct hmm_message answer = {};
	struct hmm_result job;
	struct hmm *heap;

	must(hmm_attach("squares", NULL, 0, 0, &heap));
	for (long i = 1; i <= 10; i++) {
		must(hmm_alloc(heap, 2 * sizeof(long), 0, 0, &job));
		*(long *)hmm_ptr(heap, job.offset) = i;
		must(hmm_submit(heap, job.offset, 2 * sizeof(long), i));
	}
	for (int i = 1; i <= 10; i++) {
		if (must(hmm_next(heap, answer.offset, -1, &answer)) == HMM_MESSAGE_FAILED)
			printf("%llu: failed\n", answer.tag);
		else
			printf("%llu: %ld\n", answer.tag, ((long *)hmm_ptr(heap, answer.offset))[1]);
	}
}
