// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "cli.h"
#include "ledger.h"

static bool remove_block(struct ledger *ledger, uint64_t id)
{
	struct live_block *block;
	uint64_t index, last;

	if (!ids_take(&ledger->indexes, id, &index))
		return false;
	block = &ledger->blocks[index];
	pages_remove_block(&ledger->pages, block->address, block->size);
	ledger->now.requested -= block->size;
	*block = ledger->blocks[--ledger->now.blocks];
	if (ids_take(&ledger->indexes, block->id, &last))
		ids_must_put(&ledger->indexes, block->id, index);
	return true;
}

static void add_block(struct ledger *ledger, const struct line *line)
{
	if (ledger->now.blocks == ledger->room) {
		ledger->room = 2 * ledger->room ?: 64;
		ledger->blocks = xreallocarray(ledger->blocks, ledger->room,
					       sizeof(*ledger->blocks));
	}
	ids_must_put(&ledger->indexes, line->id, ledger->now.blocks);
	ledger->blocks[ledger->now.blocks++] =
		(struct live_block){ line->id, line->address, line->size, line->stack };
	pages_add_block(&ledger->pages, line->address, line->size);
	ledger->now.requested += line->size;
	ledger->now.allocations++;
}

static bool take_call(struct ledger *ledger, const struct line *line)
{
	const bool was_live = remove_block(ledger, line->id);

	if (line->kind != LINE_FREE)
		add_block(ledger, line);
	ledger->now.calls++;
	return was_live == (line->kind != LINE_ALLOC);
}

static void take_sample(struct ledger *ledger, const struct sample *sample)
{
	ledger->now.sample = ledger->samples++;
	ledger->now.time = sample->time;
	ledger->now.parts = pages_measure(&ledger->pages, sample->resident);
}

bool ledger_take(struct ledger *ledger, const struct recording *recording, const struct line *line)
{
	ledger->pages.size = recording->page_size;
	switch (line->kind) {
	case LINE_ALLOC:
	case LINE_REALLOC:
	case LINE_FREE:
		return take_call(ledger, line);
	case LINE_PAGES:
		pages_set_resident(&ledger->pages, &line->group);
		break;
	case LINE_SAMPLE:
		take_sample(ledger, &line->sample);
		break;
	case LINE_EXEC:
		ids_clear(&ledger->indexes);
		pages_clear(&ledger->pages);
		ledger->now.blocks = 0;
		ledger->now.requested = 0;
		break;
	default:
		break;
	}
	return true;
}

void ledger_estimate(struct ledger *ledger)
{
	ledger->pages.is_measured = false;
	take_sample(ledger, &(struct sample){ .resident = INT64_MAX });
	ledger->now.parts.kept = 0;
	ledger->now.parts.other = 0;
}

void ledger_clear(struct ledger *ledger)
{
	free(ledger->blocks);
	ids_clear(&ledger->indexes);
	pages_clear(&ledger->pages);
	*ledger = (struct ledger){};
}
