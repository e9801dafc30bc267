/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* hmmctl's side of the log that common/record_log.h describes.  Errors here say why and exit. */
#ifndef HMMCTL_RECORD_LOG_H
#define HMMCTL_RECORD_LOG_H

#include "cli.h"
#include "record_log.h"

/**
 * struct image - a process, from a fork or an exec up to its next exec
 * @label: of its first chunk
 * @chunks: the numbers of all of them
 * @chunk_count: how many
 * @events: in all of them
 * @program: what it runs; NULL if it was forked, or has not said
 * @allocator: the library that has its malloc; likewise
 * @next: the image that an exec replaced it with, or NULL
 * @is_later: it is the @next of another
 * @parent: the image that it was forked from, or NULL
 * @first_child: the first that was forked from it, or NULL
 * @sibling: the next that was forked from its parent, or NULL
 */
struct image {
	struct log_label label;
	uint32_t *chunks;
	size_t chunk_count;
	uint64_t events;
	char *program;
	char *allocator;
	struct image *next;
	bool is_later;
	struct image *parent;
	struct image *first_child;
	struct image *sibling;
};

/**
 * struct log - the log of one recording
 * @fd: the file
 * @head: its mapped start
 * @images: all of them, in the order of their start; filled by log_stop()
 * @image_count: how many
 */
struct log {
	int fd;
	struct log_head *head;
	struct image *images;
	size_t image_count;
};

void log_create(struct log *log, bool full);

/* In the child that will become the program.  With @alone, no other process is recorded. */
void log_pass_on(const struct log *log, bool alone);

/* End the recording, though processes may still run, and find the images. */
void log_stop(struct log *log);
void log_close(struct log *log);

/* @image, or if that was forked, the ancestor that knows its program. */
const struct image *image_executed(const struct image *image);

/**
 * struct log_cursor - a place among an image's events; start with { log, image }
 * @log: where they are
 * @image: whose they are
 * @for_notes: chunks that have none may be passed over
 * @place: events so far
 * @chunk: the one being read
 */
struct log_cursor {
	const struct log *log;
	const struct image *image;
	bool for_notes;
	uint64_t place;
	struct log_chunk *chunk;
};

/* The event lasts until the next call.  Go on until this returns NULL, or free @chunk. */
const struct log_event *log_next(struct log_cursor *cursor);

#endif /* HMMCTL_RECORD_LOG_H */
