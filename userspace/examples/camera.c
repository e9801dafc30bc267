// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Publishes a hundred frames, without copying them, to whoever has subscribed to "frames". */
#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include <libhmm.h>

int main(void)
{
	struct hmm_result frame;
	struct hmm *heap;
	int ret = hmm_attach("frames", NULL, 0, 0, &heap);

	for (int i = 1; ret >= 0 && i <= 100; i++) {
		ret = hmm_alloc(heap, 1 << 20, 0, 0, &frame);
		if (ret < 0)
			break;
		ret = sprintf(hmm_ptr(heap, frame.offset), "frame %d", i);
		ret = hmm_publish(heap, frame.offset, ret, i, 0);
		usleep(10000);
	}
	if (ret < 0)
		errx(1, "%s", hmm_strerror(ret));
}
