// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/param.h>

#include "timeline.h"

struct timeline *timeline_new(void)
{
	struct timeline *timeline = xcalloc(1, sizeof(*timeline));

	timeline->row_bytes = 4;
	return timeline;
}

/* Coarsen the rows until they reach @offset. */
static void cover(struct timeline *t, uint64_t offset)
{
	for (; offset > t->row_bytes * TIMELINE_ROWS; t->row_bytes *= 2) {
		for (unsigned int row = 0; row < TIMELINE_ROWS; row++) {
			bool kept = row < TIMELINE_ROWS / 2;

			t->now[row] = kept ? t->now[2 * row] + t->now[2 * row + 1] : 0;
			for (unsigned int i = 0; i < t->columns; i++) {
				uint8_t *filled = t->filled[i];

				filled[row] =
					kept ? (filled[2 * row] + filled[2 * row + 1] + 1) / 2 : 0;
			}
		}
	}
}

static void paint(struct timeline *t, const struct hmm_format *format, const struct slot *block,
		  int sign)
{
	uint64_t at = block->offset - format->header;
	uint64_t end = block->offset + block->usable + format->footer;

	if (!block->offset)
		return;
	cover(t, end);
	for (uint64_t row = at / t->row_bytes; at < end; at = ++row * t->row_bytes)
		t->now[row] += sign * (MIN(end, (row + 1) * t->row_bytes) - at);
}

void timeline_step(struct timeline *t, const struct hmm_format *format, const struct change *change)
{
	paint(t, format, &change->before, -1);
	paint(t, format, &change->after, 1);
}

void timeline_add_moment(struct timeline *t, uint64_t live, uint64_t brk)
{
	t->brk[t->columns] = brk;
	t->live[t->columns] = live;
	for (unsigned int row = 0; row < TIMELINE_ROWS; row++)
		t->filled[t->columns][row] = howmany(255 * t->now[row], t->row_bytes);
	t->columns++;
}
