// SPDX-License-Identifier: GPL-2.0 OR MIT
/* First fit and best fit choose different holes for the same request. */
#include <err.h>
#include <errno.h>
#include <stdio.h>

#include <libhmm.h>

int main(void)
{
	void *large, *small, *block;

	if (Hmm_init())
		errx(1, "%s", hmm_strerror(-errno));

	/* Two holes, kept apart by blocks that stay. */
	large = HmmAlloc(500);
	HmmAlloc(8);
	small = HmmAlloc(100);
	HmmAlloc(8);
	HmmFree(large);
	HmmFree(small);

	HmmSetFit(BEST_FIT);
	block = HmmAlloc(100);
	printf("best fit took the %s hole\n", block == small ? "small" : "large");
	HmmFree(block);

	HmmSetFit(FIRST_FIT);
	block = HmmAlloc(100);
	printf("first fit took the %s hole\n", block == small ? "small" : "large");

	/* The kernel frees what is left when the process ends. */
	return 0;
}
