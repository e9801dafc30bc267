// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Squares the numbers that submitter.c submits.  Start several, and kill any. */
#include <err.h>

#include <libhmm.h>

static int must(int ret)
{
	if (ret < 0)
		errx(1, "%s", hmm_strerror(ret));
	return ret;
}

int main(void)
{
	struct hmm_message job;
	struct hmm *heap;

	must(hmm_attach("squares", NULL, 0, 0, &heap));
	must(hmm_set_inbox(heap, 0, HMM_INBOX_SERVES));
	for (;;) {
		must(hmm_receive(heap, -1, &job));
		long *pair = hmm_ptr(heap, job.offset);

		pair[1] = pair[0] * pair[0];
		must(hmm_reply(heap, &job, job.offset, job.length, job.tag));
	}
}
