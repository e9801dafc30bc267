// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>

#include "array.h"
#include "sites.h"

#define FUNCTION_SHOWN 120

/* Code that allocates on the program's behalf.  Each list ends with NULL. */
static const char *const system_libraries[] = {
	"libstdc++.so", "libc++.so", "libc++abi.so", "libjemalloc.so", "libmimalloc", "libtcmalloc",
	NULL
};
static const char *const system_folders[] = {
	"/usr/include/", "/usr/local/include/", "/usr/lib/gcc/", "/rustc/", NULL
};
static const char *const standard_names[] = { "std::", "__gnu_cxx::", NULL };
static const char *const starters[] = { "__libc_start_", "start_thread", NULL };

static bool starts_with_one_of(const char *text, const char *const *starts)
{
	for (; text && *starts; starts++)
		if (!strncmp(text, *starts, strlen(*starts)))
			return true;
	return false;
}

/* A template function's name comes after the type that it returns. */
static const char *past_return_type(const char *function)
{
	const char *name = function;
	int depth = 0;

	for (const char *c = function; *c && (depth || *c != '('); c++) {
		depth += (*c == '<') - (*c == '>');
		if (!depth && !strncmp(c, "::operator", 10))
			break;
		if (!depth && *c == ' ')
			name = c + 1;
	}
	return name;
}

static bool is_system(const struct frame *frame)
{
	if (frame->object && (is_c_library(frame->object) ||
			      starts_with_one_of(basename(frame->object), system_libraries)))
		return true;
	if (frame->function && !strncmp(frame->function, "operator new", 12))
		return true;
	if (frame->file)
		return starts_with_one_of(frame->file, system_folders) ||
		       strstr(frame->file, "/include/c++/");
	return frame->function &&
	       starts_with_one_of(past_return_type(frame->function), standard_names);
}

size_t stack_depth(const struct recording *recording, const struct frame_stack *stack)
{
	for (size_t i = 1; i < stack->depth; i++)
		if (starts_with_one_of(recording->frames[stack->frames[i]].function, starters))
			return i;
	return stack->depth;
}

/* Fill in the first @most frames of stack @id that are the program's own, or else its first. */
static void own_frames(const struct recording *recording, uint64_t id, const struct frame **frames,
		       size_t most)
{
	const struct frame_stack *stack = id ? &recording->stacks[id - 1] : NULL;
	const size_t depth = stack ? stack_depth(recording, stack) : 0;
	size_t count = 0;

	for (size_t i = 0; i < depth && count < most; i++)
		if (!is_system(&recording->frames[stack->frames[i]]))
			frames[count++] = &recording->frames[stack->frames[i]];
	if (!count && depth)
		frames[0] = &recording->frames[stack->frames[0]];
}

static uint64_t mix_text(uint64_t key, const char *text)
{
	for (; text && *text; text++)
		key = ids_mix(key, *text);
	return ids_mix(key, 0);
}

/* A line that has been inlined in several places is one site. */
static uint64_t mix_frame(uint64_t key, const struct frame *frame)
{
	if (!frame)
		return key;
	if (frame->file)
		return ids_mix(mix_text(mix_text(key, frame->file), frame->function), frame->line);
	return ids_mix(mix_text(key, frame->object), frame->offset);
}

bool site_has_stack(const struct site *site, const struct recording *recording, uint64_t id)
{
	const struct frame *frame = NULL;

	own_frames(recording, id, &frame, 1);
	return mix_frame(1, frame) == mix_frame(1, site->frame);
}

static void add_tally(struct tally *sum, const struct tally *more)
{
	sum->blocks += more->blocks;
	sum->live += more->live;
	sum->touched += more->touched;
	sum->pins += more->pins;
	sum->loose += more->loose;
}

/* @indexes has those of the sites, and of the callers within their sites, by their keys. */
static void add_stack(struct sites *sites, struct ids indexes[2],
		      const struct recording *recording, uint64_t id)
{
	const struct frame *frames[1 + CALLER_FRAMES] = {};
	uint64_t key, index = sites->count;
	struct caller caller = {};
	struct site *site;

	own_frames(recording, id, frames, ARRAY_SIZE(frames));
	key = mix_frame(1, frames[0]);
	if (!ids_get(&indexes[0], key, &index)) {
		ids_must_put(&indexes[0], key, index);
		APPEND(sites->list, sites->count, (struct site){ .frame = frames[0] });
	}
	site = &sites->list[index];
	add_tally(&site->tally, &sites->by_stack[id]);
	if (!frames[1])
		return;

	for (size_t i = 0; i < CALLER_FRAMES; i++) {
		caller.frames[i] = frames[i + 1];
		key = mix_frame(key, frames[i + 1]);
	}
	index = site->caller_count;
	if (!ids_get(&indexes[1], key, &index) || index >= site->caller_count) {
		index = site->caller_count;
		ids_must_put(&indexes[1], key, index);
		APPEND(site->callers, site->caller_count, caller);
	}
	add_tally(&site->callers[index].tally, &sites->by_stack[id]);
}

/* Sites and callers both start with their tally.  Without pins, this is the order by live bytes. */
static int by_weight(const void *a, const void *b)
{
	const struct tally *one = a, *other = b;

	return COMPARE(other->pins, one->pins) ?: COMPARE(other->live, one->live);
}

static void sort(void *list, size_t count, size_t size)
{
	if (count)
		qsort(list, count, size, by_weight);
}

void sites_gather(struct sites *sites, const struct ledger *ledger,
		  const struct recording *recording, enum site_order order)
{
	struct ids indexes[2] = {};

	*sites = (struct sites){ .stack_count = recording->stack_count + 1 };
	sites->by_stack = xcalloc(sites->stack_count, sizeof(*sites->by_stack));
	for (size_t i = 0; i < ledger->now.blocks; i++) {
		const struct live_block *block = &ledger->blocks[i];
		struct share share = {};

		if (order == BY_PINS)
			share = pages_share(&ledger->pages, block->address, block->size);
		add_tally(&sites->by_stack[block->stack],
			  &(struct tally){ 1, block->size, share.touched,
					   share.pins[0] + share.pins[1], share.loose });
	}
	for (size_t id = 0; id < sites->stack_count; id++)
		if (sites->by_stack[id].blocks)
			add_stack(sites, indexes, recording, id);
	sort(sites->list, sites->count, sizeof(*sites->list));
	for (size_t i = 0; i < sites->count; i++)
		sort(sites->list[i].callers, sites->list[i].caller_count, sizeof(struct caller));
	ids_clear(&indexes[0]);
	ids_clear(&indexes[1]);
}

void sites_clear(struct sites *sites)
{
	for (size_t i = 0; i < sites->count; i++)
		free(sites->list[i].callers);
	free(sites->list);
	free(sites->by_stack);
	*sites = (struct sites){};
}

char *printable(const char *name, const char *banned)
{
	char *copy = xasprintf("%s", name);

	for (char *c = copy; *c; c++)
		if ((unsigned char)*c < ' ' || *c == 0x7f || strchr(banned, *c))
			*c = '?';
	return copy;
}

char *frame_label(const struct frame *frame)
{
	char *place, *label, *safe;

	if (!frame)
		return xasprintf("code without a stack");
	if (frame->file)
		place = xasprintf("%.255s:%" PRIu64, basename(frame->file), frame->line);
	else if (frame->object)
		place = xasprintf("%.255s+0x%" PRIx64, basename(frame->object), frame->offset);
	else
		place = xasprintf("0x%" PRIx64, frame->offset);
	if (frame->function)
		label = xasprintf("%s (%.*s%s)", place, FUNCTION_SHOWN, frame->function,
				  strlen(frame->function) > FUNCTION_SHOWN ? "..." : "");
	else
		label = xasprintf("%s", place);
	safe = printable(label, "");
	free(label);
	free(place);
	return safe;
}
