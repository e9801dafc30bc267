/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* From an address in a program or library to functions and source lines. */
#ifndef HMMCTL_RECORD_SYMBOLS_H
#define HMMCTL_RECORD_SYMBOLS_H

#include "trace/recording.h"

/*
 * NULL if there is no libdw, or if @path is not the file with @build_id, which is in hex and
 * may be empty.  Without @lines, debug information is not read.
 */
struct symbols *symbols_open(const char *path, const char *build_id, bool lines);
void symbols_close(struct symbols *symbols);

/*
 * Fill in the function, file and line of up to @most @frames, and return how many: the
 * code at @offset, and then each call that it has been inlined into.  The caller frees the names.
 */
size_t symbols_find(struct symbols *symbols, uint64_t offset, struct frame *frames, size_t most);

#endif /* HMMCTL_RECORD_SYMBOLS_H */
