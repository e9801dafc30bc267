// SPDX-License-Identifier: GPL-2.0 OR MIT
/* In the guest: how cost and bookkeeping grow with the number of blocks. */
#include "dice.h"
#include "measure.h"
#include "util.h"

#define BATCH	64
#define MILLION	1000000

static const char *const fits[] = { HMM_FIT_NAMES };

static const struct design {
	const char *name;
	uint32_t order;
	uint32_t merge;
} designs[] = {
	{ "address", HMM_ORDER_ADDRESS, HMM_MERGE_NEIGHBOURS },
	{ "lifo", HMM_ORDER_LIFO, HMM_MERGE_NEIGHBOURS },
	{ "fifo", HMM_ORDER_FIFO, HMM_MERGE_NEIGHBOURS },
	{ "never", HMM_ORDER_ADDRESS, HMM_MERGE_NEVER },
	{ "buddy", HMM_ORDER_ADDRESS, HMM_MERGE_BUDDY },
};

/* One in eight is large enough for the fit tree, even in address order. */
static uint64_t any_size(struct dice *dice)
{
	return roll(dice, 8) ? 8 + roll(dice, 200) : 1010 + roll(dice, 600);
}

static void run(struct hmm *heap, struct hmm_op *ops, size_t count)
{
	require(!hmm_batch(heap, ops, count));
	for (size_t i = 0; i < count; i++)
		require(!ops[i].result.error);
}

/* Free every other one of the blocks that @ops made, in random order. */
static void punch(struct hmm *heap, struct hmm_op *ops, size_t holes, struct dice *dice)
{
	for (size_t i = 0; i < holes; i++) {
		size_t other = roll(dice, i + 1);
		uint64_t offset = ops[2 * i].result.offset;

		ops[i] = ops[other];
		ops[other] = (struct hmm_op){ .code = HMM_OP_FREE, .offset = offset };
	}
	run(heap, ops, holes);
}

static struct hmm *heap_with_holes(const struct design *design, size_t holes, struct hmm_op *ops)
{
	struct hmm_config config = preset("classic");
	struct dice dice = {};
	struct hmm *heap;

	config.order = design->order;
	config.merge = design->merge;
	config.grow_factor = 0;
	config.limit = GiB;
	heap = heap_with(&config);
	/* What keeps a hole from merging is a small block after it, or else its buddy. */
	for (size_t i = 0; i < 2 * holes; i += 2) {
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = any_size(&dice) };
		ops[i + 1] = ops[i];
		if (design->merge != HMM_MERGE_BUDDY)
			ops[i + 1].size = 8;
	}
	run(heap, ops, 2 * holes);
	punch(heap, ops, holes, &dice);
	/* A free block at the break, so that nothing has to be committed later. */
	hmm_free(heap, alloc(heap, MiB));
	require(info_of(heap).free.blocks > holes);
	return heap;
}

static double cost(struct hmm *heap, uint64_t align)
{
	struct hmm_op ops[BATCH];
	double best = 0;

	for (int round = 0; round < 3; round++) {
		struct dice dice = { .seed = 1ULL << 40 };
		uint64_t time = 0;

		for (int pass = 0; pass < 40; pass++) {
			for (int i = 0; i < BATCH; i++)
				ops[i] = pass % 2 ?
						 (struct hmm_op){ HMM_OP_FREE,
								  .offset = ops[i].result.offset } :
						 (struct hmm_op){ HMM_OP_ALLOC,
								  .size = any_size(&dice),
								  .arg = align };
			time -= now();
			run(heap, ops, BATCH);
			time += now();
		}
		best = least(best, time / (40.0 * BATCH));
	}
	return best;
}

static double cost_of_listing(const struct hmm *heap)
{
	static char buffer[65536];
	uint64_t start = now();
	int fd;

	snprintf(buffer, sizeof(buffer), DEBUGFS "/heap-%llu/free_list", info_of(heap).heap);
	fd = open(buffer, O_RDONLY);
	require(fd >= 0);
	while (read(fd, buffer, sizeof(buffer)) > 0)
		;
	close(fd);
	return (double)(now() - start) / info_of(heap).free.blocks;
}

static void time_holes(const struct design *design, size_t holes, struct hmm_op *ops)
{
	static const uint64_t aligns[] = { 0, 64, 4096 };
	const size_t nr_aligns = design->merge == HMM_MERGE_BUDDY ? 1 : 3;
	const char *group = holes == MILLION ? "holes-1M" : "holes-1k";
	struct hmm *heap = heap_with_holes(design, holes, ops);
	char name[64];

	for (uint32_t fit = 0; fit <= HMM_FIT_SEGREGATED; fit++) {
		if (hmm_set_fit(heap, fit) == -EINVAL)
			continue;
		for (size_t i = 0; i < nr_aligns; i++) {
			snprintf(name, sizeof(name), "%s,%s,%lu", design->name, fits[fit],
				 aligns[i]);
			figure(group, name, cost(heap, aligns[i]), "instructions");
		}
	}
	if (design == designs)
		figure("debugfs-line", group, cost_of_listing(heap), "instructions");
	hmm_close(heap);
}

static void weigh(const char *name, struct hmm_op *ops)
{
	struct hmm *heap = new_heap(name);

	for (size_t i = 0; i < MILLION; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 64 };
	run(heap, ops, MILLION);
	figure("bookkeeping", name, (double)info_of(heap).bookkeeping / MILLION,
	       "bytes a live block");
	hmm_close(heap);
}

int main(void)
{
	struct hmm_op *ops = calloc(2 * MILLION, sizeof(*ops));

	require(ops);
	for (size_t i = 0; i < sizeof(designs) / sizeof(*designs); i++) {
		time_holes(&designs[i], 1000, ops);
		time_holes(&designs[i], MILLION, ops);
	}
	weigh("compact", ops);
	weigh("classic", ops);
	weigh("explicit", ops);
	weigh("buddy", ops);
	free(ops);
	return 0;
}
