// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Each process takes two passes, since a trace's header comes first: one that
 * measures, and one that writes.  When the measuring pass comes to a fork, it
 * converts the child, which starts with the blocks that are live at that moment.
 * Format 2 has no header, so there the first pass goes only as far as it must.
 */
#include <stddef.h>
#include <sys/param.h>

#include "array.h"
#include "convert.h"
#include "writer.h"

/* The id of a block that libunwind has allocated, and that no trace has. */
#define UNWINDERS UINT64_MAX

/* A child that makes no call gets a full recording all the same, after so many microseconds. */
#define IDLE_CHILD 1000000

/**
 * struct blocks - those that are live in a process
 * @slots: the index in @list, by address
 * @list: an entry that is not in use has the index of the next such, plus 1, as its id
 * @count: its entries
 * @unused: the index of the first such, plus 1
 */
struct blocks {
	struct ids slots;
	struct recorded_block *list;
	size_t count, unused;
};

/**
 * struct pass - one pass over a process
 * @totals: so far; ids are never used again
 * @writer: where operations go; NULL while they are only measured
 * @each: as for convert_all(); NULL in the pass that writes
 * @context: for it
 * @unclaimed: inherited blocks, until the process makes a call and they enter its trace
 * @live: the blocks in the trace
 * @moving: a block's slot by the place of its LOG_REALLOC_BEGIN, until the realloc ends
 * @bytes: in the live blocks
 * @thread: whose calls these are
 * @stacks: of the image
 * @sample_offset: of its next sample that is to be written, or 0
 * @sample: that one
 */
struct pass {
	struct conversion totals;
	struct writer *writer;
	conversion_fn *each;
	void *context;
	const struct blocks *unclaimed;
	struct blocks live;
	struct ids moving;
	uint64_t bytes;
	uint64_t thread;
	struct image_stacks *stacks;
	uint64_t sample_offset;
	struct stored_sample sample;
};

static void emit(struct pass *pass, char mark, const struct recorded_block *block)
{
	if (mark != 'f')
		pass->bytes += block->size;
	pass->totals.peak = MAX(pass->totals.peak, pass->bytes);
	pass->totals.ops++;
	if (pass->writer)
		write_call(pass->writer, mark, block);
}

/* Take the block out of @slot, which no address names any more. */
static struct recorded_block vacate(struct pass *pass, uint64_t slot)
{
	const struct recorded_block block = pass->live.list[slot];

	pass->live.list[slot].id = pass->live.unused;
	pass->live.unused = slot + 1;
	if (block.id != UNWINDERS)
		pass->bytes -= block.size;
	return block;
}

static void free_slot(struct pass *pass, uint64_t slot)
{
	const struct recorded_block block = vacate(pass, slot);

	if (block.id != UNWINDERS)
		emit(pass, 'f', &block);
}

static bool forget(struct pass *pass, uint64_t address)
{
	uint64_t slot;

	if (!ids_take(&pass->live.slots, address, &slot))
		return false;
	free_slot(pass, slot);
	return true;
}

static void place_block(struct pass *pass, char mark, const struct recorded_block *block)
{
	struct blocks *live = &pass->live;
	size_t slot = live->count;
	uint64_t old;

	if (live->unused) {
		slot = live->unused - 1;
		live->unused = live->list[slot].id;
		live->list[slot] = *block;
	} else {
		APPEND(live->list, live->count, *block);
	}
	if (ids_replace(&live->slots, block->address, slot, &old)) {
		pass->totals.strays++;
		free_slot(pass, old);
	}
	if (block->id != UNWINDERS)
		emit(pass, mark, block);
}

static int by_id(const void *a, const void *b)
{
	const struct recorded_block *one = a, *other = b;

	return COMPARE(one->id, other->id);
}

/* In the order in which they were made.  The caller frees the array. */
static struct recorded_block *list_blocks(const struct blocks *blocks)
{
	struct recorded_block *list = xcalloc(blocks->slots.count + 1, sizeof(*list));
	size_t cursor = 0, count = 0;
	uint64_t address, slot;

	while (ids_next(&blocks->slots, &cursor, &address, &slot))
		list[count++] = blocks->list[slot];
	qsort(list, count, sizeof(*list), by_id);
	return list;
}

/* A child that goes straight to an exec has not used its parent's heap, and so leaves it out. */
static void claim_inherited(struct pass *pass)
{
	struct recorded_block *list = list_blocks(pass->unclaimed);

	for (size_t i = 0; i < pass->unclaimed->slots.count; i++) {
		if (list[i].id != UNWINDERS)
			list[i].id = pass->totals.ids++;
		place_block(pass, 'a', &list[i]);
	}
	free(list);
	pass->unclaimed = NULL;
}

static void free_all(struct pass *pass)
{
	struct recorded_block *list = list_blocks(&pass->live);
	size_t cursor = 0;
	uint64_t place, slot;

	for (size_t i = 0, count = pass->live.slots.count; i < count; i++)
		forget(pass, list[i].address);
	while (ids_next(&pass->moving, &cursor, &place, &slot))
		free_slot(pass, slot);
	ids_clear(&pass->moving);
	free(list);
	pass->unclaimed = NULL;
}

static void take_allocation(struct pass *pass, const struct log_event *event)
{
	const uint64_t align = 1ULL << event->align_shift % 64;
	struct recorded_block block = {
		.address = event->address,
		.size = event->size,
		.align_shift = event->align_shift % 64,
	};
	uint64_t slot, stack = 0;
	char mark = 'a';

	ids_get(&pass->stacks->numbers, event->stack, &stack);
	block.stack = stack;
	if (event->kind == LOG_UNWINDER_ALLOC) {
		block.id = UNWINDERS;
	} else if (event->kind == LOG_REALLOC_END && ids_take(&pass->moving, event->begin, &slot)) {
		block.id = vacate(pass, slot).id;
		mark = 'r';
	} else {
		block.id = pass->totals.ids++;
	}
	place_block(pass, mark, &block);
	if (align > _Alignof(max_align_t))
		pass->totals.aligned += block.size + align;
	if (pass->thread)
		pass->totals.threaded += block.size;
}

static void take_call(struct pass *pass, const struct log_event *event, uint64_t place)
{
	uint64_t slot;

	switch (event->kind) {
	case LOG_ALLOC:
	case LOG_UNWINDER_ALLOC:
	case LOG_REALLOC_END:
		take_allocation(pass, event);
		break;
	case LOG_FREE:
		pass->totals.strays += !forget(pass, event->address);
		break;
	case LOG_DELETE:
		forget(pass, event->address);
		break;
	case LOG_REALLOC_BEGIN:
		if (ids_take(&pass->live.slots, event->address, &slot))
			ids_must_put(&pass->moving, (uint32_t)place, slot);
		else
			pass->totals.strays++;
		break;
	case LOG_REALLOC_FAILED:
		if (ids_take(&pass->moving, event->begin, &slot))
			ids_must_put(&pass->live.slots, event->address, slot);
		break;
	}
}

static void go_to_sample(struct pass *pass, uint64_t offset)
{
	pass->sample_offset = offset;
	if (offset)
		samples_read(pass->totals.material->samples, offset, &pass->sample);
}

/* Write the samples that were taken before the event at @place. */
static void write_samples(struct pass *pass, uint64_t place)
{
	while (pass->writer && pass->sample_offset && pass->sample.place <= place) {
		struct page_group *groups = samples_read_groups(pass->totals.material->samples,
								pass->sample_offset,
								pass->sample.count);

		write_sample(pass->writer, &pass->sample.sample, groups, pass->sample.count);
		free(groups);
		go_to_sample(pass, pass->sample.next);
	}
}

/* Whether the samples that are still to be written span IDLE_CHILD. */
static bool has_lasted(const struct pass *pass)
{
	struct stored_sample later = pass->sample;

	while (pass->sample_offset && later.next) {
		samples_read(pass->totals.material->samples, later.next, &later);
		if (later.sample.time - pass->sample.sample.time >= IDLE_CHILD)
			return true;
	}
	return false;
}

static void take_event(struct pass *pass, const struct log_event *event, uint64_t place)
{
	struct stacks *stacks = pass->totals.material->stacks;

	if (event->kind >= LOG_TEXT) {
		if (stacks)
			stacks_take(stacks, pass->stacks, event);
		return;
	}
	if (pass->unclaimed && event->kind < LOG_THREAD)
		claim_inherited(pass);
	if (!pass->unclaimed)
		write_samples(pass, place);
	if (event->kind == LOG_THREAD)
		pass->thread = event->thread;
	if (event->kind < LOG_THREAD)
		take_call(pass, event, place);
	else if (pass->writer)
		write_other(pass->writer, event, pass->thread);
}

static void convert(const struct conversion *process, conversion_fn *each, void *context);

/* Convert @child and its siblings, as far as they were forked by @place.  Returns the next. */
static const struct image *convert_children(const struct pass *pass, const struct image *child,
					    uint64_t place)
{
	for (; child && child->label.inherited <= place; child = child->sibling) {
		const struct conversion process = {
			.material = pass->totals.material,
			.first = child,
			.inherited = pass->unclaimed ?: &pass->live,
		};

		convert(&process, pass->each, pass->context);
	}
	return child;
}

static bool has_seen_enough(const struct pass *pass, const struct image *image,
			    const struct image *child)
{
	return !pass->writer && pass->totals.material->stacks && pass->totals.ops && !child &&
	       !image->next;
}

static void take_image(struct pass *pass, const struct image *image)
{
	const struct material *material = pass->totals.material;
	struct log_cursor cursor = { .log = &material->log, .image = image };
	const struct image *child = pass->each ? image->first_child : NULL;
	const struct log_event *event;

	pass->thread = 0;
	if (pass->writer)
		write_program(pass->writer, image);
	if (material->samples)
		go_to_sample(pass, samples_first(material->samples, image->label.image));
	while (!has_seen_enough(pass, image, child) && (event = log_next(&cursor))) {
		child = convert_children(pass, child, cursor.place - 1);
		take_event(pass, event, cursor.place - 1);
	}
	free(cursor.chunk);
	convert_children(pass, child, UINT64_MAX);
	if (pass->unclaimed && has_lasted(pass))
		claim_inherited(pass);
	if (!pass->unclaimed)
		write_samples(pass, UINT64_MAX);
	stacks_forget_image(pass->stacks);
}

static void run_pass(struct pass *pass, const struct conversion *process)
{
	pass->totals = (struct conversion){
		.material = process->material,
		.first = process->first,
		.inherited = process->inherited,
	};
	pass->unclaimed = process->inherited;
	pass->stacks = xcalloc(1, sizeof(*pass->stacks));
	for (const struct image *image = process->first; image; image = image->next) {
		take_image(pass, image);
		if (image->next)
			free_all(pass);
	}
	free(pass->stacks);
	free(pass->live.list);
	ids_clear(&pass->live.slots);
	ids_clear(&pass->moving);
}

static void convert(const struct conversion *process, conversion_fn *each, void *context)
{
	struct pass pass = { .each = each, .context = context };

	run_pass(&pass, process);
	each(&pass.totals, context);
}

void convert_all(const struct material *material, conversion_fn *each, void *context)
{
	for (size_t i = 0; i < material->log.image_count; i++) {
		const struct image *image = &material->log.images[i];

		if (!image->parent && !image->is_later)
			convert(&(struct conversion){ material, .first = image }, each, context);
	}
}

void convert_write(struct conversion *conversion, FILE *out)
{
	struct writer writer = { .out = out, .stacks = conversion->material->stacks };
	struct pass pass = { .writer = &writer };

	write_start(&writer, conversion->ids, conversion->ops, conversion->peak);
	run_pass(&pass, conversion);
	write_end(&writer);
	*conversion = pass.totals;
}

const char *convert_program(const struct conversion *conversion)
{
	const struct image *image = conversion->first;

	while (image->next)
		image = image->next;
	return image_executed(image)->program ?: "?";
}
