/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Taking a player's operations to the module, many in one system call. */
#ifndef HMMCTL_BATCH_H
#define HMMCTL_BATCH_H

#include "player.h"

/* As player_play(), for at most PLAYER_CHUNK operations, and with nothing but placing them. */
void batch_play(struct player *player, const struct spool_op *ops, size_t count,
		struct change *changes);

#endif /* HMMCTL_BATCH_H */
