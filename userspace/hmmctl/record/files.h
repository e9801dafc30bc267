/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The files of a recording: FILE for the program, and FILE.PID for each further process. */
#ifndef HMMCTL_RECORD_FILES_H
#define HMMCTL_RECORD_FILES_H

#include "compress.h"

extern const struct output_kind trace_file_kind;

/* Remove the FILE.PID of earlier recordings to @path; with @force, every trace so named. */
void files_remove_old(const char *path, bool force);

/* Write a further process's trace beside @path.  Returns its name, to be freed, or NULL. */
char *files_write_child(const char *path, const struct compressor *compressor,
			struct conversion *process);

#endif /* HMMCTL_RECORD_FILES_H */
