/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Why a heap has refused a request.  The module answers ENOMEM for every cause. */
#ifndef HMMCTL_SHORTAGE_H
#define HMMCTL_SHORTAGE_H

#include "cli.h"

enum shortage {
	SHORTAGE_LIMIT,
	SHORTAGE_CAP,
	SHORTAGE_CGROUP,
	SHORTAGE_MACHINE,
	SHORTAGE_KINDS,
};

/* Call right after the heap that @info describes has refused @size bytes. */
enum shortage shortage_find(const struct hmm_info *info, uint64_t size);

/* The bytes of memory that the machine and the cgroup have left. */
uint64_t shortage_room(void);

/* The cause and the remedy in words, for a heap with @config.  The caller frees the text. */
char *shortage_explain(enum shortage shortage, const struct hmm_config *config);

#endif /* HMMCTL_SHORTAGE_H */
