/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Random operations through /dev/hmm, mirrored on the plain list walk.  A difference aborts. */
#ifndef HMM_TEST_MIRROR_H
#define HMM_TEST_MIRROR_H

#include "dice.h"
#include "model.h"
#include "util.h"

#define MIRROR_SLOTS 256

struct mirror {
	struct hmm *clients[2];
	struct model model;
	struct dice dice;
	struct span blocks[MIRROR_SLOTS];
};

void mirror_start(struct mirror *m, const struct hmm_config *config, uint64_t seed);
void mirror_run(struct mirror *m, unsigned int steps);
void mirror_end(struct mirror *m);

#endif /* HMM_TEST_MIRROR_H */
