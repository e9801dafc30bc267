// SPDX-License-Identifier: GPL-2.0 OR MIT
/* native TRACE...: wall time on the host of the engine, of glibc, and of the plain list walk. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "engine_replay.h"
#include "host.h"
#include "measure.h"
#include "model.h"

#define ROUNDS 31

static double time_engine(struct host *host, const struct workload *w, u64 *offsets)
{
	u64 start;

	memset(offsets, 0, w->count * sizeof(*offsets));
	host_restart(host);
	start = now();
	if (engine_replay(&host->engine, w->ops, w->count, offsets))
		abort();
	return (double)(now() - start) / w->count;
}

/* Reallocates as the engine does here: not at all if the block is large enough, and no copy. */
static double time_glibc(const struct workload *w, void **blocks)
{
	u64 start, time;

	memset(blocks, 0, w->count * sizeof(*blocks));
	start = now();
	for (const struct bench_op *op = w->ops; op < w->ops + w->count; op++) {
		void *old = blocks[op->slot];

		if (op->size && old && op->size <= malloc_usable_size(old))
			continue;
		blocks[op->slot] = op->size ? malloc(op->size) : NULL;
		if (old)
			free(old);
	}
	time = now() - start;
	for (u32 slot = 0; slot < w->count; slot++)
		free(blocks[slot]);
	/* Has glibc merge what it holds, so that each round starts from an empty heap. */
	free(malloc(100000));
	return (double)time / w->count;
}

static double time_walk(const struct hmm_config *config, const struct workload *w)
{
	struct span *blocks = calloc(w->count, sizeof(*blocks));
	u64 time, start = now();
	struct model m;

	model_init(&m, config);
	for (const struct bench_op *op = w->ops; op < w->ops + w->count; op++) {
		struct span old = blocks[op->slot];

		blocks[op->slot] = (struct span){};
		if (op->size && old.size)
			blocks[op->slot] = model_realloc(&m, old, op->size);
		else if (op->size)
			blocks[op->slot] = model_alloc(&m, op->size, 0);
		else if (old.size)
			model_free(&m, old);
	}
	time = now() - start;
	model_destroy(&m);
	free(blocks);
	return (double)time / w->count;
}

int main(int argc, char **argv)
{
	struct hmm_config first = hmm_preset_get(0)->config, best = first;
	struct host *hosts[2];

	/* Neither side pays for pages after its first round. */
	mallopt(M_TRIM_THRESHOLD, 1 << 30);
	mallopt(M_MMAP_MAX, 0);
	best.fit = HMM_FIT_BEST;
	hosts[0] = host_create(&first);
	hosts[1] = host_create(&best);
	for (int i = 0; i < 2; i++)
		host_commit(hosts[i], 0, first.limit);

	for (int i = 1; i < argc; i++) {
		struct workload w = workload_load(argv[i]);
		void *slots = calloc(w.count, sizeof(u64));
		double ns[5] = {};

		for (int round = 0; round < ROUNDS; round++) {
			ns[0] = least(ns[0], time_engine(hosts[0], &w, slots));
			ns[1] = least(ns[1], time_engine(hosts[1], &w, slots));
			ns[2] = least(ns[2], time_glibc(&w, slots));
		}
		for (int round = 0; round < 3; round++) {
			ns[3] = least(ns[3], time_walk(&first, &w));
			ns[4] = least(ns[4], time_walk(&best, &w));
		}
		figure("native-first", w.name, ns[0], "ns");
		figure("native-best", w.name, ns[1], "ns");
		figure("native-glibc", w.name, ns[2], "ns");
		figure("walk-first", w.name, ns[3], "ns");
		figure("walk-best", w.name, ns[4], "ns");
		free(slots);
		free(w.ops);
	}
	return 0;
}
