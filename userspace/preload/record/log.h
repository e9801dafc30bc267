/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* This process's part of the log.  No function here calls malloc or changes errno. */
#ifndef HMM_RECORD_LOG_WRITER_H
#define HMM_RECORD_LOG_WRITER_H

#include <stdbool.h>
#include <stddef.h>

#include "record_log.h"

/* Find the log.  Call this once for each program, before anything else here. */
void log_attach(void);

/* Start the image, if this is the first call since an exec or a fork. */
void log_start(void);

/* Returns the event's place among those of the image. */
uint64_t log_block(enum log_kind kind, const void *ptr, size_t size, uint64_t begin);

/* @chunks is what log_chunks() returned before an exec began, or else 0. */
void log_note(enum log_kind kind, pid_t pid, uint64_t chunks, const char *text);
uint64_t log_chunks(void);

#endif /* HMM_RECORD_LOG_WRITER_H */
