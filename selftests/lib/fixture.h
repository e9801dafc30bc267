/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The fixture of every test in the guest.  The helpers abort the test on an error. */
#ifndef HMM_TEST_FIXTURE_H
#define HMM_TEST_FIXTURE_H

#include "kselftest_harness.h"
#include "util.h"

FIXTURE(hmm) {
	struct hmm *heap;	/* a new classic heap */
};

FIXTURE_SETUP(hmm)
{
	if (access(HMM_DEVICE, R_OK | W_OK))
		SKIP(return, "%s", hmm_strerror(-errno));
	self->heap = new_heap("classic");
}

/* Whatever a test did, the index must be whole. */
FIXTURE_TEARDOWN(hmm)
{
	damaged_tags(self->heap);
	hmm_close(self->heap);
}

/* Long enough for an emulated kernel with KASAN and lockdep. */
#define HMM_TEST_SECONDS 1200
#define HMM_TEST(name) TEST_F_TIMEOUT(hmm, name, HMM_TEST_SECONDS)

#endif /* HMM_TEST_FIXTURE_H */
