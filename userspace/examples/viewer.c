// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Prints camera.c's newest frame, however late or slow it is, until the camera has gone. */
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
	struct hmm_message frame = {};
	struct hmm *heap;

	must(hmm_attach("frames", NULL, HMM_FILE_READ_ONLY, 0, &heap));
	must(hmm_set_inbox(heap, 1, HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST));
	while (must(hmm_next(heap, frame.offset, -1, &frame)) != HMM_MESSAGE_ENDED) {
		dprintf(1, "%.*s\n", (int)frame.length, (char *)hmm_ptr(heap, frame.offset));
		must(hmm_watch(heap, frame.sender));
	}
	puts("the camera has gone");
}
