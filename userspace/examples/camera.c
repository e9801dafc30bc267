// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Publishes a hundred frames, without copying them, and waits for no viewer. */
#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include <libhmm.h>

static int must(int ret)
{
	if (ret < 0)
		errx(1, "%s", hmm_strerror(ret));
	return ret;
}

int main(void)
{
	struct hmm_result frame;
	struct hmm *heap;

	must(hmm_attach("frames", NULL, 0, 0, &heap));
	for (int i = 1; i <= 100; i++) {
		must(hmm_alloc(heap, 1 << 20, 0, 0, &frame));
		int length = sprintf(hmm_ptr(heap, frame.offset), "frame %d", i);

		must(hmm_publish(heap, frame.offset, length, i, HMM_PUBLISH_RETAIN));
		usleep(10000);
	}
}
