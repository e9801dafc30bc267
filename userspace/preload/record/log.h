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
uint64_t log_call(const struct log_event *call, uint64_t thread);

/* False if a signal handler has got here while its thread was logging. */
bool log_with_text(const struct log_event *event, const void *text, size_t length);

/* @chunks is what log_chunks() returned before an exec began, or else 0. */
void log_note(enum log_kind kind, pid_t pid, uint64_t chunks, const char *text);
uint64_t log_chunks(void);

/* The number of this image, if a full recording is being made of it; otherwise 0. */
uint32_t log_full_image(void);
void log_no_unwinder(void);

/* Leave so many @more pages out of the samples, as the recorder's own. */
void log_own_pages(int32_t more);

/* Have the memory sampled, since the image may be about to end. */
void log_last_sample(void);

#endif /* HMM_RECORD_LOG_WRITER_H */
