/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The temporary log that libhmm-record.so writes and hmmctl record reads: one
 * sparse file for each process, named by its pid.  The process maps it, so the
 * log survives closed descriptors, _exit and SIGKILL.
 */
#ifndef HMM_RECORD_LOG_H
#define HMM_RECORD_LOG_H

#include <stdint.h>

#define LOG_ENV_FOLDER	"HMM_RECORD_FOLDER"
#define LOG_ENV_ONLY	"HMM_RECORD_ONLY"	/* a pid */

/*
 * A block is logged as gone before it is, and as made after it is, so that the
 * order holds when threads race for one address.  A realloc does both.
 */
enum log_kind {
	LOG_START,		/* a new program image: earlier blocks are gone */
	LOG_ALLOC,
	LOG_FREE,
	LOG_REALLOC_BEGIN,
	LOG_REALLOC_END,
	LOG_REALLOC_FAILED,
};

struct log_event {
	uint64_t address;
	uint64_t size;
	uint64_t begin;		/* the place of the LOG_REALLOC_BEGIN */
	uint64_t kind;
};

/* Events follow from this offset on, and are mapped this many bytes at a time. */
#define LOG_WINDOW 65536

struct log_head {
	uint64_t count;
	uint64_t cut_short;
};

#endif /* HMM_RECORD_LOG_H */
