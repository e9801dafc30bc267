// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Finds the server of server.c, and asks it again and again until it is dead, not just slow. */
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
	struct hmm_message hello, reply;
	struct hmm *heap;

	must(hmm_attach("counter", NULL, 0, 0, &heap));
	must(hmm_set_inbox(heap, 0, HMM_INBOX_SUBSCRIBED));
	must(hmm_receive(heap, -1, &hello));
	must(hmm_set_inbox(heap, 0, 0));
	must(hmm_watch(heap, hello.sender));
	while (!hmm_send(heap, hello.sender, 0, 0, 0) &&
	       must(hmm_receive(heap, -1, &reply)) != HMM_MESSAGE_ENDED) {
		dprintf(1, "request %llu\n", reply.tag);
		usleep(100000);
	}
	puts("the server has gone");
}
