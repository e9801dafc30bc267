// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <unistd.h>

#include "array.h"
#include "samples.h"

void samples_open(struct samples *samples)
{
	/* Offset 0 stands for none. */
	*samples = (struct samples){ .fd = temp_fd(), .size = sizeof(uint64_t) };
}

void samples_close(struct samples *samples)
{
	close(samples->fd);
	ids_clear(&samples->firsts);
}

static struct reading changes_between(const struct reading *old, const struct reading *new)
{
	struct reading changes = {};
	size_t i = 0, j = 0;

	while (i < old->count || j < new->count) {
		const uint64_t before = i < old->count ? old->groups[i].address : UINT64_MAX;
		const uint64_t now = j < new->count ? new->groups[j].address : UINT64_MAX;

		if (before < now)
			APPEND(changes.groups, changes.count,
			       (struct page_group){ .address = before });
		else if (before > now || old->groups[i].resident != new->groups[j].resident)
			APPEND(changes.groups, changes.count, new->groups[j]);
		i += before <= now;
		j += before >= now;
	}
	return changes;
}

static bool write_at(const struct samples *samples, const void *bytes, size_t size, uint64_t offset)
{
	return !size || pwrite(samples->fd, bytes, size, offset) == (ssize_t)size;
}

void samples_add(struct samples *samples, struct series *series, const struct reading *reading,
		 uint64_t place)
{
	const struct reading changes = changes_between(&series->latest, reading);
	const struct stored_sample stored = { 0, place, changes.count, reading->sample };
	const size_t size = changes.count * sizeof(*changes.groups);
	const uint64_t offset = samples->size;

	if (samples->cut_short || !write_at(samples, &stored, sizeof(stored), offset) ||
	    !write_at(samples, changes.groups, size, offset + sizeof(stored)))
		samples->cut_short = true;
	else if (series->offset)
		samples->cut_short = !write_at(samples, &offset, sizeof(offset), series->offset);
	else
		ids_must_put(&samples->firsts, series->image, offset);
	samples->size += sizeof(stored) + size;
	free(changes.groups);
	free(series->latest.groups);
	series->latest = *reading;
	series->offset = offset;
}

uint64_t samples_first(const struct samples *samples, uint32_t image)
{
	uint64_t offset = 0;

	ids_get(&samples->firsts, image, &offset);
	return offset;
}

static void read_at(const struct samples *samples, void *bytes, size_t size, uint64_t offset)
{
	if (pread(samples->fd, bytes, size, offset) != (ssize_t)size)
		err(EXIT_FAILURE, "cannot read the samples back");
}

void samples_read(const struct samples *samples, uint64_t offset, struct stored_sample *stored)
{
	read_at(samples, stored, sizeof(*stored), offset);
}

struct page_group *samples_read_groups(const struct samples *samples, uint64_t offset, size_t count)
{
	struct page_group *groups = xcalloc(count + 1, sizeof(*groups));

	read_at(samples, groups, count * sizeof(*groups), offset + sizeof(struct stored_sample));
	return groups;
}
