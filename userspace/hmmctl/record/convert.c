// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Each process takes two passes, since a trace's header comes first: one that
 * measures, and one that writes.  When the measuring pass comes to a fork, it
 * converts the child, which starts with the blocks that are live at that moment.
 */
#include <sys/param.h>

#include "convert.h"
#include "trace/ids.h"

/**
 * struct blocks - those that are live in a process
 * @ids: id by address
 * @sizes: size by id
 */
struct blocks {
	struct ids ids, sizes;
};

/**
 * struct pass - one pass over a process
 * @totals: so far; ids are never used again
 * @out: where operations go; NULL while they are only measured
 * @each: as for convert_all(); NULL in the pass that writes
 * @context: for it
 * @unclaimed: inherited blocks, until the process makes a call and they enter its trace
 * @live: the blocks in the trace
 * @moving: id by the place of its LOG_REALLOC_BEGIN, until the realloc ends
 * @bytes: in the live blocks
 */
struct pass {
	struct conversion totals;
	FILE *out;
	conversion_fn *each;
	void *context;
	const struct blocks *unclaimed;
	struct blocks live;
	struct ids moving;
	uint64_t bytes;
};

static void emit(struct pass *pass, char mark, uint64_t id, uint64_t size)
{
	uint64_t old = 0;

	ids_take(&pass->live.sizes, id, &old);
	if (mark != 'f')
		ids_must_put(&pass->live.sizes, id, size);
	pass->bytes += size - old;
	pass->totals.peak = MAX(pass->totals.peak, pass->bytes);
	pass->totals.ops++;
	if (pass->out && mark == 'f')
		fprintf(pass->out, "f %" PRIu64 "\n", id);
	else if (pass->out)
		fprintf(pass->out, "%c %" PRIu64 " %" PRIu64 "\n", mark, id, size);
}

static bool forget(struct pass *pass, uint64_t address)
{
	uint64_t id;

	if (!ids_take(&pass->live.ids, address, &id))
		return false;
	emit(pass, 'f', id, 0);
	return true;
}

static void place_block(struct pass *pass, char mark, uint64_t id, uint64_t address, uint64_t size)
{
	pass->totals.strays += forget(pass, address);
	ids_must_put(&pass->live.ids, address, id);
	emit(pass, mark, id, size);
}

struct block {
	uint64_t id, address;
};

static int by_id(const void *a, const void *b)
{
	const uint64_t one = ((const struct block *)a)->id, other = ((const struct block *)b)->id;

	return (one > other) - (one < other);
}

/* In the order in which they were made.  The caller frees the array. */
static struct block *list_blocks(const struct blocks *blocks)
{
	struct block *list = xcalloc(blocks->ids.count + 1, sizeof(*list)), *block = list;
	size_t cursor = 0;

	while (ids_next(&blocks->ids, &cursor, &block->address, &block->id))
		block++;
	qsort(list, blocks->ids.count, sizeof(*list), by_id);
	return list;
}

/* A child that goes straight to an exec has not used its parent's heap, and so leaves it out. */
static void claim_inherited(struct pass *pass)
{
	const struct blocks *blocks = pass->unclaimed;
	struct block *list = list_blocks(blocks);

	for (size_t i = 0; i < blocks->ids.count; i++) {
		uint64_t size = 0;

		ids_get(&blocks->sizes, list[i].id, &size);
		place_block(pass, 'a', pass->totals.ids++, list[i].address, size);
	}
	free(list);
	pass->unclaimed = NULL;
}

static void free_all(struct pass *pass)
{
	struct block *list = list_blocks(&pass->live);
	size_t cursor = 0;
	uint64_t place, id;

	for (size_t i = 0, count = pass->live.ids.count; i < count; i++)
		forget(pass, list[i].address);
	while (ids_next(&pass->moving, &cursor, &place, &id))
		emit(pass, 'f', id, 0);
	ids_clear(&pass->moving);
	free(list);
	pass->unclaimed = NULL;
}

static void take_event(struct pass *pass, const struct log_event *event, uint64_t place)
{
	uint64_t id;

	if (event->kind >= LOG_TEXT)
		return;
	if (pass->unclaimed)
		claim_inherited(pass);

	switch (event->kind) {
	case LOG_ALLOC:
		place_block(pass, 'a', pass->totals.ids++, event->address, event->size);
		break;
	case LOG_FREE:
		pass->totals.strays += !forget(pass, event->address);
		break;
	case LOG_DELETE:
		forget(pass, event->address);
		break;
	case LOG_REALLOC_BEGIN:
		if (ids_take(&pass->live.ids, event->address, &id))
			ids_must_put(&pass->moving, place, id);
		else
			pass->totals.strays++;
		break;
	case LOG_REALLOC_FAILED:
		if (ids_take(&pass->moving, event->begin, &id))
			ids_must_put(&pass->live.ids, event->address, id);
		break;
	case LOG_REALLOC_END:
		if (ids_take(&pass->moving, event->begin, &id))
			place_block(pass, 'r', id, event->address, event->size);
		else
			place_block(pass, 'a', pass->totals.ids++, event->address, event->size);
		break;
	}
}

static void convert(const struct conversion *process, conversion_fn *each, void *context);

/* Convert @child and its siblings, as far as they were forked by @place.  Returns the next. */
static const struct image *convert_children(const struct pass *pass, const struct image *child,
					    uint64_t place)
{
	for (; child && child->label.inherited <= place; child = child->sibling) {
		const struct conversion process = {
			.log = pass->totals.log,
			.first = child,
			.inherited = pass->unclaimed ?: &pass->live,
		};

		convert(&process, pass->each, pass->context);
	}
	return child;
}

static void take_image(struct pass *pass, const struct image *image)
{
	struct log_cursor cursor = { .log = pass->totals.log, .image = image };
	const struct image *child = pass->each ? image->first_child : NULL;
	const struct log_event *event;

	while ((event = log_next(&cursor))) {
		child = convert_children(pass, child, cursor.place - 1);
		take_event(pass, event, cursor.place - 1);
	}
	convert_children(pass, child, UINT64_MAX);
}

static void run_pass(struct pass *pass, const struct conversion *process)
{
	pass->totals = (struct conversion){
		.log = process->log, .first = process->first, .inherited = process->inherited
	};
	pass->unclaimed = process->inherited;
	for (const struct image *image = process->first; image; image = image->next) {
		take_image(pass, image);
		if (image->next)
			free_all(pass);
	}
	ids_clear(&pass->live.ids);
	ids_clear(&pass->live.sizes);
	ids_clear(&pass->moving);
}

static void convert(const struct conversion *process, conversion_fn *each, void *context)
{
	struct pass pass = { .each = each, .context = context };

	run_pass(&pass, process);
	each(&pass.totals, context);
}

void convert_all(const struct log *log, conversion_fn *each, void *context)
{
	for (size_t i = 0; i < log->image_count; i++) {
		const struct image *image = &log->images[i];

		if (!image->parent && !image->is_later)
			convert(&(struct conversion){ .log = log, .first = image }, each, context);
	}
}

void convert_write(const struct conversion *conversion, FILE *out)
{
	struct pass pass = { .out = out };

	fprintf(out, "1\n%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n", conversion->ids, conversion->ops,
		conversion->peak);
	run_pass(&pass, conversion);
}
