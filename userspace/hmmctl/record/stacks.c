// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>

#include "array.h"
#include "libdw.h"
#include "stacks.h"
#include "symbols.h"

#define INLINED_MAX	64
#define OFFSET_BITS	47

/**
 * struct object - a program or library
 * @build_id: in hex, and perhaps empty
 * @path: empty for code that lies in no file
 * @symbols: once @is_opened; NULL if there are none to be had
 * @is_opened: its symbols have been looked for
 */
struct object {
	char *build_id, *path;
	struct symbols *symbols;
	bool is_opened;
};

struct loaded_object {
	uint64_t start, size, bias;
	size_t object;
};

static size_t find_object(struct stacks *stacks, const char *build_id, const char *path)
{
	for (size_t i = 0; i < stacks->object_count; i++)
		if (!strcmp(stacks->objects[i].path, path) &&
		    !strcmp(stacks->objects[i].build_id, build_id))
			return i;
	APPEND(stacks->objects, stacks->object_count,
	       (struct object){ xasprintf("%s", build_id), .path = xasprintf("%s", path) });
	return stacks->object_count - 1;
}

static void take_object(struct stacks *stacks, struct image_stacks *image,
			const struct log_event *event)
{
	char *path = image->text;
	const char *build_id = strsep(&path, " ");
	const size_t object = find_object(stacks, build_id, path ?: "");

	APPEND(image->loaded, image->loaded_count,
	       (struct loaded_object){ event->address, event->size, event->bias, object });
}

static struct place locate(struct stacks *stacks, const struct image_stacks *image,
			   uint64_t address)
{
	for (size_t i = image->loaded_count; i--;) {
		const struct loaded_object *loaded = &image->loaded[i];

		if (address - loaded->start < loaded->size)
			return (struct place){ loaded->object, .offset = address - loaded->bias };
	}
	return (struct place){ find_object(stacks, "", ""), .offset = address };
}

static uint32_t index_of(struct stacks *stacks, const struct place *place)
{
	const uint64_t key = (uint64_t)place->object << OFFSET_BITS ^ place->offset;
	uint64_t index = stacks->place_count;

	if (!ids_get(&stacks->place_indexes, key, &index)) {
		ids_must_put(&stacks->place_indexes, key, index);
		APPEND(stacks->places, stacks->place_count, *place);
	}
	return index;
}

static bool is_recorder(const struct object *object)
{
	return !strcmp(basename(object->path), LOG_LIBRARY);
}

static void take_stack(struct stacks *stacks, struct image_stacks *image,
		       const struct log_event *event)
{
	const size_t count = MIN(MIN(event->size, LOG_STACK_DEPTH), image->length / sizeof(void *));
	uint64_t hash = 1, number = stacks->count + 1;
	uint32_t places[LOG_STACK_DEPTH];
	struct stack stack = {};

	if (ids_get(&image->numbers, event->stack, &number))
		return;
	for (size_t i = 0; i < count; i++) {
		struct place place;
		uintptr_t address;

		memcpy(&address, image->text + i * sizeof(address), sizeof(address));
		place = locate(stacks, image, address);
		if (is_recorder(&stacks->objects[place.object]))
			continue;
		places[stack.depth] = index_of(stacks, &place);
		hash = ids_mix(hash, places[stack.depth++]);
	}
	if (!stack.depth)
		return;
	if (!ids_get(&stacks->numbers, hash, &number)) {
		stack.places = xcalloc(stack.depth, sizeof(*places));
		memcpy(stack.places, places, stack.depth * sizeof(*places));
		APPEND(stacks->list, stacks->count, stack);
		ids_must_put(&stacks->numbers, hash, number);
	}
	ids_must_put(&image->numbers, event->stack, number);
}

void stacks_take(struct stacks *stacks, struct image_stacks *image, const struct log_event *event)
{
	if (event->kind == LOG_TEXT) {
		if (image->length + LOG_TEXT_SIZE >= sizeof(image->text))
			return;
		memcpy(image->text + image->length, event->text, LOG_TEXT_SIZE);
		image->length += LOG_TEXT_SIZE;
		return;
	}
	image->text[image->length] = '\0';
	if (event->kind == LOG_OBJECT)
		take_object(stacks, image, event);
	else if (event->kind == LOG_STACK)
		take_stack(stacks, image, event);
	image->length = 0;
}

void stacks_forget_image(struct image_stacks *image)
{
	free(image->loaded);
	ids_clear(&image->numbers);
	*image = (struct image_stacks){};
}

/* No site lies in the C library, and its debug information is slow to unpack. */
static void open_object(struct object *object)
{
	object->is_opened = true;
	if (!*object->path || !libdw_load() || strstr(object->path, "linux-vdso"))
		return;
	object->symbols = symbols_open(object->path, object->build_id, !is_c_library(object->path));
	if (!object->symbols)
		warnx("warning: %s has gone or changed since it was loaded, so its functions have"
		      " no names", object->path);
}

const struct place *stacks_place(struct stacks *stacks, size_t index)
{
	struct place *place = &stacks->places[index];
	struct object *object = &stacks->objects[place->object];
	struct frame frames[INLINED_MAX] = {};

	if (place->frames)
		return place;
	if (!object->is_opened)
		open_object(object);
	/* A return address is the instruction after the call, which may be of the next line. */
	place->frame_count = 1;
	if (object->symbols)
		place->frame_count = symbols_find(object->symbols, place->offset - 1, frames,
						  INLINED_MAX);
	place->frames = xcalloc(place->frame_count, sizeof(*frames));
	for (size_t i = 0; i < place->frame_count; i++) {
		place->frames[i] = frames[i];
		place->frames[i].object = object->path;
		place->frames[i].offset = place->offset - 1;
	}
	return place;
}

void stacks_clear(struct stacks *stacks)
{
	for (size_t i = 0; i < stacks->count; i++)
		free(stacks->list[i].places);
	for (size_t i = 0; i < stacks->place_count; i++) {
		for (size_t j = 0; j < stacks->places[i].frame_count; j++) {
			free(stacks->places[i].frames[j].function);
			free(stacks->places[i].frames[j].file);
		}
		free(stacks->places[i].frames);
	}
	for (size_t i = 0; i < stacks->object_count; i++) {
		if (stacks->objects[i].symbols)
			symbols_close(stacks->objects[i].symbols);
		free(stacks->objects[i].build_id);
		free(stacks->objects[i].path);
	}
	free(stacks->list);
	free(stacks->places);
	free(stacks->objects);
	ids_clear(&stacks->numbers);
	ids_clear(&stacks->place_indexes);
}
