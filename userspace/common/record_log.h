/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The log that libhmm-record.so writes and hmmctl record reads.
 *
 * All processes share one sparse file.  It has no name, so nothing is left of it
 * however the recording ends.  They map it, so it survives closed descriptors,
 * _exit and SIGKILL.  The file is a row of chunks, of which number 0 holds the
 * head.  An image, which is a process from a fork or an exec up to its next exec,
 * claims chunks for its events as it needs them, and is known by the number of
 * its first.
 */
#ifndef HMM_RECORD_LOG_H
#define HMM_RECORD_LOG_H

#include <pthread.h>
#include <stdint.h>

/* "PID:FD:DEVICE:INODE": hmmctl has the log open as FD, and so has a child that has kept it. */
#define LOG_ENV		"HMM_RECORD_LOG"

#define LOG_CHUNK_SIZE	65536

/*
 * A block is logged as gone before it is, and as made after it is, so that the
 * order holds when threads race for one address.  A realloc does both.
 */
enum log_kind {
	LOG_ALLOC,
	LOG_FREE,
	LOG_DELETE,		/* may name the inside of a block, whose own LOG_FREE follows */
	LOG_REALLOC_BEGIN,
	LOG_REALLOC_END,
	LOG_REALLOC_FAILED,

	/* Part of the text of the next note. */
	LOG_TEXT,

	/* Notes.  Their text is the path of a program or a library. */
	LOG_PROGRAM,		/* the image runs this */
	LOG_EXEC,		/* a process, perhaps a child, is about to run this */
	LOG_EXEC_UNPRELOADED,	/* the same, with an environment that lacks the recorder */
	LOG_EXEC_FAILED,
	LOG_OWN_MALLOC,
	LOG_OWN_NEW,
	LOG_SANITIZER,
	LOG_DEEPBIND,
	LOG_NAMESPACE,
};

#define LOG_TEXT_SIZE 24

/**
 * struct log_event - one thing that happened
 * @address: of a block
 * @size: bytes asked for
 * @begin: at the end of a realloc, the place of its LOG_REALLOC_BEGIN among the image's events
 * @pid: in a note, the process that it is about
 * @chunks: in a note of an exec, the head's count before it; the new image is not below that
 * @text: of LOG_TEXT
 * @kind: enum log_kind
 */
struct log_event {
	union {
		struct {
			uint64_t address;
			uint64_t size;
			uint64_t begin;
		};
		struct {
			uint64_t pid;
			uint64_t chunks;
		};
		char text[LOG_TEXT_SIZE];
	};
	uint64_t kind;
};

/**
 * struct log_label - the start of a chunk
 * @image: whose chunk it is; written last, so 0 if the rest is not valid
 * @count: events in the chunk
 * @pid: of the image's process
 * @parent: the image that it was forked from, or 0 after an exec
 * @inherited: the events that @parent had by then
 * @birth: when the process started, which tells it from others with its pid; 0 if unknown
 */
struct log_label {
	uint32_t image;
	uint32_t count;
	uint32_t pid;
	uint32_t parent;
	uint64_t inherited;
	uint64_t birth;
};

#define LOG_CHUNK_EVENTS ((LOG_CHUNK_SIZE - sizeof(struct log_label)) / sizeof(struct log_event))

struct log_chunk {
	struct log_label label;
	struct log_event events[LOG_CHUNK_EVENTS];
};

/**
 * struct log_head - what all processes share
 * @recorder: a robust mutex that hmmctl holds, so that its death shows
 * @chunks: claimed so far, with the head's own
 * @room: the chunks that the file has
 * @only: if not 0, the one process to record
 * @stopped: the recording is over
 * @cut_short: some process has found no room for its events
 */
struct log_head {
	pthread_mutex_t recorder;
	uint64_t chunks;
	uint64_t room;
	uint32_t only;
	uint32_t stopped;
	uint32_t cut_short;
};

#endif /* HMM_RECORD_LOG_H */
