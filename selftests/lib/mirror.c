// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "mirror.h"

void mirror_start(struct mirror *m, const struct hmm_config *config, uint64_t seed)
{
	*m = (struct mirror){ .dice.seed = seed << 32 };
	m->clients[0] = heap_with(config);
	m->clients[1] = join(m->clients[0], 0);
	model_init(&m->model, config);
}

static void step(struct mirror *m)
{
	uint32_t slot = roll(&m->dice, MIRROR_SLOTS), choice = roll(&m->dice, 100);
	struct span block = m->blocks[slot], new;
	uint64_t offset = model_payload(&m->model, block), size = roll_size(&m->dice);
	struct hmm *client = m->clients[slot % 2];
	struct hmm_result result;
	bool cannot_pad = false;
	int err;

	if (choice == 0) {
		m->model.config.fit = roll_fit(&m->dice, m->model.config.order);
		require(!hmm_set_fit(client, m->model.config.fit));
		return;
	}
	if (block.size && choice < 75) {
		require(hmm_free(client, offset) >= 0);
		model_free(&m->model, block);
		m->blocks[slot] = (struct span){};
		return;
	}

	if (block.size) {
		new = model_realloc(&m->model, block, size);
		err = hmm_realloc(client, offset, size, 0, &result);
	} else {
		uint64_t align = roll_align(&m->dice);

		cannot_pad = m->model.config.merge == HMM_MERGE_BUDDY &&
			     align > m->model.config.align;
		new = model_alloc(&m->model, size, align);
		err = hmm_alloc(client, size, align, 0, &result);
	}
	require(new.size ? !err : err == -ENOMEM || (err == -EINVAL && cannot_pad));
	require(result.offset == model_payload(&m->model, new));
	require(result.size == model_usable(&m->model, new));
	if (new.size)
		m->blocks[slot] = new;
}

void mirror_run(struct mirror *m, unsigned int steps)
{
	struct hmm_block *list, *b;

	while (steps--)
		step(m);

	list = walk(m->clients[0], 0);
	b = list;
	for (const struct model_node *node = m->model.head; node; node = node->next, b++)
		require(b->size == node->span.size && b->start == node->span.start);
	require(!b->size);
	require(info_of(m->clients[0]).brk == m->model.brk);
	free(list);
}

void mirror_end(struct mirror *m)
{
	hmm_close(m->clients[0]);
	hmm_close(m->clients[1]);
	model_destroy(&m->model);
}
