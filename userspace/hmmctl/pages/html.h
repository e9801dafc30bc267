/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_HTML_H
#define HMMCTL_HTML_H

#include "output.h"
#include "replay/timeline.h"

extern const struct output_kind page_kind;

/* One page for the trace called @name: @table, and a picture for each of its rows. */
void html_write(FILE *out, const char *name, const struct table *table,
		struct timeline *const *timelines);

#endif /* HMMCTL_HTML_H */
