// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Counts the requests of client.c.  A retained tag tells each client where to send them. */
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
	struct hmm_message request = {};
	struct hmm *heap;

	must(hmm_attach("counter", NULL, 0, 0, &heap));
	must(hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_RETAIN));
	for (int count = 1;; count++) {
		must(hmm_next(heap, request.offset, -1, &request));
		/* The client may have gone, which is no fault of the server's. */
		hmm_send(heap, request.sender, 0, 0, count);
	}
}
