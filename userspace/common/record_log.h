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
 *
 * In a full recording, hmmctl also samples the memory of each image from outside,
 * while the image makes no call: see struct log_watch.
 */
#ifndef HMM_RECORD_LOG_H
#define HMM_RECORD_LOG_H

#include <pthread.h>
#include <stdint.h>

/* "PID:FD:DEVICE:INODE": hmmctl has the log open as FD, and so has a child that has kept it. */
#define LOG_ENV		"HMM_RECORD_LOG"

#define LOG_CHUNK_SIZE	65536

#define LOG_LIBRARY	"libhmm-record.so"
#define LOG_UNWINDER	"libunwind.so.8"
#define LOG_STACK_DEPTH	64

/*
 * A block is logged as gone before it is, and as made after it is, so that the
 * order holds when threads race for one address.  A realloc does both.
 */
enum log_kind {
	LOG_ALLOC,
	LOG_UNWINDER_ALLOC,	/* no call of the program's, though the program may free it */
	LOG_FREE,
	LOG_DELETE,		/* may name the inside of a block, whose own LOG_FREE follows */
	LOG_REALLOC_BEGIN,
	LOG_REALLOC_END,
	LOG_REALLOC_FAILED,

	LOG_THREAD,		/* the calls that follow are this thread's */
	LOG_THREAD_END,
	LOG_TRIM,

	/* Part of the text of the next event of another kind. */
	LOG_TEXT,

	LOG_STACK,		/* its text is return addresses, the innermost first */
	LOG_OBJECT,		/* a program or library; its text is "BUILD-ID PATH" */

	/* Notes.  Their text is the path of a program or a library. */
	LOG_PROGRAM,		/* the image runs this */
	LOG_ALLOCATOR,		/* and has its malloc from this */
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
 * @address: of a block, or of an object's first byte
 * @size: bytes asked for; those of an object; the frames of a stack
 * @stack: a hash that names a stack, which a LOG_STACK of this image has given; 0 for none
 * @pid: in a note, the process that it is about
 * @chunks: in a note of an exec, the head's count before it; the new image is not below that
 * @bias: what has been added to the addresses in an object's file
 * @thread: 0 for the first, and then counting up
 * @text: of LOG_TEXT
 * @begin: at the end of a realloc, the low bits of its LOG_REALLOC_BEGIN's place in the image
 * @align_shift: the logarithm of the alignment that was asked for, or 0
 * @kind: enum log_kind
 */
struct log_event {
	union {
		struct {
			uint64_t address;
			uint64_t size;
			uint64_t stack;
		};
		struct {
			uint64_t pid;
			uint64_t chunks;
			uint64_t bias;
		};
		uint64_t thread;
		char text[LOG_TEXT_SIZE];
	};
	uint32_t begin;
	uint16_t align_shift;
	uint16_t kind;
};

/**
 * struct log_label - the start of a chunk
 * @image: whose chunk it is; written last, so 0 if the rest is not valid
 * @count: events in the chunk
 * @has_notes: or a part of one
 * @pid: of the image's process
 * @parent: the image that it was forked from, or 0 after an exec
 * @inherited: the events that @parent had by then
 * @birth: when the process started, which tells it from others with its pid; 0 if unknown
 */
struct log_label {
	uint32_t image;
	uint16_t count;
	uint16_t has_notes;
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

/* Why an image waits for hmmctl, which sets it free again. */
enum log_hold {
	HOLD_NONE,
	HOLD_TIMER,		/* set by hmmctl */
	HOLD_DUE,		/* the image has allocated enough */
	HOLD_FALL,		/* or has freed enough, and may be at the start of a new phase */
	HOLD_EDGE,		/* the image starts or ends */
};

/**
 * struct log_watch - where an image and hmmctl agree on samples of its memory
 * @taken: an image has claimed this; hmmctl clears all of it once the image is gone
 * @muted: enum log_hold; hmmctl has no time now for this reason to ask, or an earlier one
 * @image: which; written before the first @hold
 * @pid: of its process
 * @hold: enum log_hold, and a futex; the image logs no call while this is set
 * @events: that it has logged
 * @blocks: its allocations less its frees
 * @highest: the most of those since its latest HOLD_FALL
 * @sampled: @highest when it last asked
 * @allocations_left: it asks when this has counted down to 0
 * @bytes_left: and likewise for the bytes in them
 * @own_pages: that libunwind has for its threads, and that are not the program's
 */
struct log_watch {
	uint16_t taken;
	uint16_t muted;
	uint32_t image;
	uint32_t pid;
	uint32_t hold;
	uint64_t events;
	int64_t blocks, highest, sampled;
	int64_t bytes_left;
	int32_t allocations_left;
	uint32_t own_pages;
} __attribute__((aligned(64)));

#define LOG_WATCHES 1000

/**
 * struct log_head - what all processes share
 * @recorder: a robust mutex that hmmctl holds, so that its death shows
 * @chunks: claimed so far, with the head's own
 * @room: the chunks that the file has
 * @only: if not 0, the one process to record
 * @stopped: the recording is over
 * @cut_short: some process has found no room for its events
 * @full: stacks and samples are wanted
 * @no_unwinder: some process could not load LOG_UNWINDER
 * @bell: a futex that an image counts up when it asks for a sample
 * @watches: for the images that are running
 */
struct log_head {
	pthread_mutex_t recorder;
	uint64_t chunks;
	uint64_t room;
	uint32_t only;
	uint32_t stopped;
	uint32_t cut_short;
	uint32_t full;
	uint32_t no_unwinder;
	uint32_t bell;
	struct log_watch watches[LOG_WATCHES];
};

_Static_assert(sizeof(struct log_head) <= LOG_CHUNK_SIZE, "the head has one chunk");

#endif /* HMM_RECORD_LOG_H */
