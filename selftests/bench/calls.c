// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A loop of small calls, for the recorders to record. */
#include <stdlib.h>

#define CALLS	2000000
#define LIVE	64

int main(void)
{
	static void *blocks[LIVE];

	for (int i = 0; i < CALLS; i++) {
		free(blocks[i % LIVE]);
		blocks[i % LIVE] = malloc(16 + i % 200);
	}
	return 0;
}
