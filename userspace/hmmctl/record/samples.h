/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The samples of all images, kept in a file.  Each has only the groups that have changed. */
#ifndef HMMCTL_RECORD_SAMPLES_H
#define HMMCTL_RECORD_SAMPLES_H

#include "probe.h"
#include "trace/ids.h"

/**
 * struct samples - the file
 * @fd: it has no name
 * @size: of what it holds
 * @firsts: the offset of each image's first sample, by the image's number
 * @cut_short: there has been no room for one
 */
struct samples {
	int fd;
	uint64_t size;
	struct ids firsts;
	bool cut_short;
};

/**
 * struct series - the samples of one image, as they are taken; all but @image start as 0
 * @image: its number
 * @latest: the reading before
 * @offset: where that is stored
 */
struct series {
	uint32_t image;
	struct reading latest;
	uint64_t offset;
};

/**
 * struct stored_sample - how one starts in the file
 * @next: the offset of the image's next one, or 0
 * @place: the events that came before it
 * @count: the groups that follow
 * @sample: the figures
 */
struct stored_sample {
	uint64_t next;
	uint64_t place;
	uint64_t count;
	struct sample sample;
};

void samples_open(struct samples *samples);
void samples_close(struct samples *samples);

/* @reading becomes @series->latest, whose groups the caller frees in the end. */
void samples_add(struct samples *samples, struct series *series, const struct reading *reading,
		 uint64_t place);

/* The offset of the first sample of @image, or 0. */
uint64_t samples_first(const struct samples *samples, uint32_t image);
void samples_read(const struct samples *samples, uint64_t offset, struct stored_sample *stored);

/* The @count groups of the sample at @offset, to be freed. */
struct page_group *samples_read_groups(const struct samples *samples, uint64_t offset,
				       size_t count);

#endif /* HMMCTL_RECORD_SAMPLES_H */
