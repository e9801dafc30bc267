/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The distinct call stacks of a recording, whichever process had them, and at whatever address. */
#ifndef HMMCTL_RECORD_STACKS_H
#define HMMCTL_RECORD_STACKS_H

#include <limits.h>

#include "log.h"
#include "trace/ids.h"
#include "trace/recording.h"

/**
 * struct place - a return address
 * @object: the index of the file that it lies in
 * @offset: the address as that file has it
 * @frames: the calls that it stands for, the innermost first; NULL until they are asked for
 * @frame_count: how many
 */
struct place {
	size_t object;
	uint64_t offset;
	struct frame *frames;
	size_t frame_count;
};

/* @places are indexes, the innermost first. */
struct stack {
	uint32_t *places;
	size_t depth;
};

/**
 * struct stacks - all that the log has named so far; all zeroes at first
 * @objects: programs and libraries
 * @object_count: how many
 * @places: every return address in a stack, once
 * @place_count: how many
 * @place_indexes: by object and offset
 * @list: the stacks; number N is at index N - 1, and 0 stands for none
 * @count: how many
 * @numbers: by a hash of their places
 */
struct stacks {
	struct object *objects;
	size_t object_count;
	struct place *places;
	size_t place_count;
	struct ids place_indexes;
	struct stack *list;
	size_t count;
	struct ids numbers;
};

/**
 * struct image_stacks - what the hashes of one image stand for; all zeroes at first
 * @loaded: its objects
 * @loaded_count: how many
 * @numbers: of stacks, by hash
 * @text: of the event to come
 * @length: of that
 */
struct image_stacks {
	struct loaded_object *loaded;
	size_t loaded_count;
	struct ids numbers;
	char text[2 * PATH_MAX];
	size_t length;
};

/* Take in an event of the kind LOG_TEXT, or a later one. */
void stacks_take(struct stacks *stacks, struct image_stacks *image, const struct log_event *event);
void stacks_forget_image(struct image_stacks *image);

/* The place at @index, with its frames. */
const struct place *stacks_place(struct stacks *stacks, size_t index);

void stacks_clear(struct stacks *stacks);

#endif /* HMMCTL_RECORD_STACKS_H */
