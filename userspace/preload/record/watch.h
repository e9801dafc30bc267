/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* This image's side of struct log_watch.  The caller holds the log's lock. */
#ifndef HMM_RECORD_WATCH_H
#define HMM_RECORD_WATCH_H

#include <stdbool.h>

#include "record_log.h"

/* If hmmctl has been killed, this stops the recording. */
bool recorder_is_alive(struct log_head *head);

/* NULL if all are taken; the image then goes without samples. */
struct log_watch *watch_claim(struct log_head *head, uint32_t image, uint32_t pid,
			      uint32_t own_pages);

/* Have a sample taken now. */
void watch_ask(struct log_head *head, struct log_watch *watch, enum log_hold why);

/* Before each call is logged: let a sample be taken, if one is due or under way. */
void watch_pause(struct log_head *head, struct log_watch *watch);

/* After that: @call has been logged, which makes so many @events. */
void watch_count(struct log_watch *watch, const struct log_event *call, uint64_t events);

#endif /* HMM_RECORD_WATCH_H */
