// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Prints the frames that producer.c publishes, until it is killed. */
#include <err.h>
#include <stdio.h>

#include <libhmm.h>

int main(void)
{
	struct hmm_message frame;
	struct hmm *heap;
	int ret = hmm_attach("frames", NULL, HMM_FILE_READ_ONLY, 0, &heap);

	if (ret >= 0)
		ret = hmm_set_inbox(heap, 0, HMM_INBOX_SUBSCRIBED);
	while (ret >= 0 && (ret = hmm_receive(heap, -1, &frame)) >= 0) {
		dprintf(1, "%.*s\n", (int)frame.length, (const char *)hmm_ptr(heap, frame.offset));
		ret = hmm_free(heap, frame.offset);
	}
	errx(1, "%s", hmm_strerror(ret));
}
