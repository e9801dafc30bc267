/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * The ABI of /dev/hmm.
 *
 * An open file is a client of one heap; opening the device makes a client of
 * MyHeap.  A block is named by the offset of its payload, and 0 is null.  To
 * reach the payload, mmap the file with MAP_SHARED, for at most
 * hmm_info.map_size bytes.  Touching the mapping above the break may raise
 * SIGBUS.  So may touching free space, under release_at or at the module's cap.
 *
 * Every struct has one layout for 32-bit and 64-bit callers.  Fields named pad
 * or reserved must be zero on the way in and are zero on the way out.
 *
 * A refused call leaves the heap as it was, except that one that runs short may have
 * taken published messages back:
 *
 *   EINVAL  an offset that is not a live block's, or is that of one that another
 *           call is still working on; a size of 0, an unknown flag, non-zero
 *           padding, an impossible configuration
 *   EPERM   another client's block
 *   EBUSY   a job, or a block that has other holds on it, which can only be freed
 *   EDQUOT  past a client's quota
 *   ESRCH   a client that is gone
 *   ENOMEM  too large for the heap, the module's cap, the cgroup or the machine
 *   EFAULT  a bad pointer
 *   EACCES  a read-only file, which may only look, receive, and free, hold or answer
 *           what it has received
 *   ENOTTY  an unknown ioctl
 */
#ifndef _UAPI_HMM_IOCTL_H
#define _UAPI_HMM_IOCTL_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define HMM_DEVICE		"/dev/hmm"

/* Rises when something is added; nothing is ever changed or taken away. */
#define HMM_ABI_VERSION		3

#define HMM_ALIGN_MAX		(1U << 21)	/* of one request */
#define HMM_BATCH_MAX		1024		/* operations in one batch */
#define HMM_PAGE_MAX		256		/* records returned by one call */
#define HMM_DEPTH_DEFAULT	16		/* messages in an inbox */
#define HMM_DEPTH_MAX		65536
#define HMM_SUBSCRIBERS_MAX	1024		/* of one heap */
#define HMM_ATTEMPTS		3		/* at a job, before it has failed */

/* Which of the free blocks that are large enough serves a request. */
#define HMM_FIT_FIRST		0
#define HMM_FIT_BEST		1
#define HMM_FIT_WORST		2
#define HMM_FIT_NEXT		3	/* with HMM_ORDER_ADDRESS only */
#define HMM_FIT_SEGREGATED	4	/* the first of the lowest power of two that has one */
#define HMM_FIT_NAMES		"first", "best", "worst", "next", "segregated"

/* How tags stand in the heap; see struct hmm_format. */
#define HMM_LAYOUT_WORD			0
#define HMM_LAYOUT_RING			1
#define HMM_LAYOUT_WIDE			2
#define HMM_LAYOUT_TAGGED		3
#define HMM_LAYOUT_TAGGED_LINKED	4
#define HMM_LAYOUT_NAMES	"word", "ring", "wide", "tagged", "tagged-linked"

/* Where a freed block goes in the list. */
#define HMM_ORDER_ADDRESS	0
#define HMM_ORDER_LIFO		1
#define HMM_ORDER_FIFO		2
#define HMM_ORDER_NAMES		"address", "lifo", "fifo"

/*
 * What a freed block is joined with.  A buddy heap needs HMM_ORDER_ADDRESS,
 * HMM_SPLIT_LOW, HMM_REALLOC_MOVE, no trim_at, and an initial size of 0 or a power
 * of two.  It grows by a rule of its own, its break never falls, and a request
 * for more than its own alignment is EINVAL.
 */
#define HMM_MERGE_NEIGHBOURS	0
#define HMM_MERGE_NEVER		1
#define HMM_MERGE_BUDDY		2
#define HMM_MERGE_NAMES		"neighbours", "never", "buddy"

/* Which end of a free block is handed out. */
#define HMM_SPLIT_LOW		0
#define HMM_SPLIT_HIGH		1
#define HMM_SPLIT_NAMES		"low", "high"

/* Whether realloc changes a block where it stands, when it can. */
#define HMM_REALLOC_MOVE	0
#define HMM_REALLOC_IN_PLACE	1
#define HMM_REALLOC_NAMES	"move", "in-place"

/* Growth counts the free block at the break, and adds only the shortfall. */
#define HMM_CONFIG_EXTEND	(1U << 0)
/* The free block at the break is used only when no other fits. */
#define HMM_CONFIG_TOP_LAST	(1U << 1)
/*
 * An index-only heap: it places blocks as the other rules say, but has no memory
 * and writes no tags.  Its client keeps the bytes, so HMM_ALLOC_ZERO is EINVAL,
 * and a realloc that moves leaves the old block live, for the client to copy
 * from and then free.  Its mapping is one page, which cannot be touched.
 */
#define HMM_CONFIG_NO_STORE	(1U << 2)

/**
 * struct hmm_config - the rules of a heap; only @fit can change later
 * @layout: HMM_LAYOUT_*
 * @order: HMM_ORDER_*
 * @split: HMM_SPLIT_*
 * @fit: HMM_FIT_*
 * @realloc: HMM_REALLOC_*
 * @align: alignment of every payload, a power of two from 4 to 64
 * @flags: HMM_CONFIG_*
 * @grow_factor: the break rises by at least this many times the request
 * @grow_step: the break moves in multiples of this, itself a multiple of
 *	@align; 0 means @align
 * @initial: bytes in the first free block: 0, or a multiple of @align that is
 *	at least the smallest block
 * @trim_at: a free lowers the break when the free block there has this many
 *	bytes; 0 means never
 * @release_at: a free block of this many bytes gives the memory inside it back
 *	to the system at once; 0 means only when it has lain unused.  Not for
 *	layouts with footers.
 * @limit: bound on the break: up to 4 GiB, or 2^32 * @align if the layout is wide
 * @merge: HMM_MERGE_*
 * @pad: zero
 * @reserved: zero
 */
struct hmm_config {
	__u32 layout;
	__u32 order;
	__u32 split;
	__u32 fit;
	__u32 realloc;
	__u32 align;
	__u32 flags;
	__u32 grow_factor;
	__aligned_u64 grow_step;
	__aligned_u64 initial;
	__aligned_u64 trim_at;
	__aligned_u64 release_at;
	__aligned_u64 limit;
	__u32 merge;
	__u32 pad;
	__aligned_u64 reserved[6];
};

/* Also list the presets whose rules a program of ABI version 1 has no names for. */
#define HMM_PRESET_V2		(1U << 31)

/**
 * struct hmm_preset - a named configuration
 * @index: in: 0, 1, 2 and so on, until the answer is ENOENT; with HMM_PRESET_V2 or without
 * @pad: zero
 * @name: out: ends with a NUL
 * @config: out
 */
struct hmm_preset {
	__u32 index;
	__u32 pad;
	char name[24];
	struct hmm_config config;
};

/* A tag counts the whole block's bytes, not the payload's. */
#define HMM_FORMAT_BLOCK_SIZE	(1U << 0)
/* Bit 0 of a tag means free, not in use. */
#define HMM_FORMAT_FREE_BIT	(1U << 1)
/* The list's ends link to each other, not to 0. */
#define HMM_FORMAT_CIRCULAR	(1U << 2)
/* The 4-byte words before the base and at the break hold 1. */
#define HMM_FORMAT_SENTINELS	(1U << 3)

/**
 * struct hmm_format - all that is needed to read a heap's tags from its mapping
 * @header: bytes in a header
 * @footer: bytes in a footer, which repeats the header; may be 0
 * @link: bytes in each of prev and next, which follow a free block's header;
 *	may be 0
 * @link_shift: a link is the offset of a header, shifted right by this
 * @flags: HMM_FORMAT_*
 * @base: offset of the first block
 * @smallest: bytes in the smallest block
 * @pad: zero
 *
 * Tags and links are in the machine's byte order.
 */
struct hmm_format {
	__u32 header;
	__u32 footer;
	__u32 link;
	__u32 link_shift;
	__u32 flags;
	__u32 base;
	__u32 smallest;
	__u32 pad;
};

/**
 * struct hmm_usage - an amount of blocks
 * @blocks: how many
 * @bytes: their sizes added up, tags included
 */
struct hmm_usage {
	__aligned_u64 blocks;
	__aligned_u64 bytes;
};

/**
 * struct hmm_info - a heap's state at one moment
 * @abi_version: HMM_ABI_VERSION of the module
 * @clients: how many the heap has
 * @heap: 0 for MyHeap; otherwise N, as in the debugfs folder heap-N
 * @client: the caller's id, as HMM_IOC_GIVE takes it; never 0, never used again
 * @config: the rules, with the present fit
 * @format: how tags are written
 * @map_size: the longest mapping, a whole number of pages
 * @head: offset of the first header in the free list, or 0
 * @rover: end of the latest allocation, where next fit starts
 * @brk: the break
 * @peak_brk: the highest that the break has been
 * @largest_free: bytes in the largest free block
 * @free: the free blocks
 * @live: the allocated blocks
 * @persistent: those of them that belong to nobody
 * @own: those that belong to the caller
 * @allocs: successful allocations
 * @frees: blocks freed, also by a client's end
 * @reallocs: successful reallocations from one non-zero size to another
 * @failed: requests answered with ENOMEM
 * @damaged: overwritten tags that operations have come across
 * @committed: bytes of memory behind the heap
 * @bookkeeping: bytes of kernel memory that describe it
 * @failed_forks: children whose copy of the heap could not be made
 * @messages: the live blocks that wait as messages or jobs, or are held but not owned
 * @subscribers: clients that have subscribed
 * @workers: clients that serve
 * @jobs: jobs that wait for a worker
 * @keep: as set by HMM_IOC_KEEP
 * @reserved: zero
 */
struct hmm_info {
	__u32 abi_version;
	__u32 clients;
	__aligned_u64 heap;
	__aligned_u64 client;
	struct hmm_config config;
	struct hmm_format format;
	__aligned_u64 map_size;
	__aligned_u64 head;
	__aligned_u64 rover;
	__aligned_u64 brk;
	__aligned_u64 peak_brk;
	__aligned_u64 largest_free;
	struct hmm_usage free;
	struct hmm_usage live;
	struct hmm_usage persistent;
	struct hmm_usage own;
	__aligned_u64 allocs;
	__aligned_u64 frees;
	__aligned_u64 reallocs;
	__aligned_u64 failed;
	__aligned_u64 damaged;
	__aligned_u64 committed;
	__aligned_u64 bookkeeping;
	__aligned_u64 failed_forks;
	struct hmm_usage messages;
	__aligned_u64 subscribers;
	__aligned_u64 workers;
	__aligned_u64 jobs;
	__aligned_u64 keep;
	__aligned_u64 reserved[5];
};

/* The call succeeded, and found that a tag had been overwritten. */
#define HMM_RESULT_DAMAGED	(1U << 0)

/**
 * struct hmm_result - the outcome of one operation
 * @offset: the payload, from alloc, realloc and take; otherwise 0
 * @size: its usable bytes, at least as many as were asked for
 * @error: 0 or a positive errno value
 * @flags: HMM_RESULT_*
 */
struct hmm_result {
	__aligned_u64 offset;
	__aligned_u64 size;
	__u32 error;
	__u32 flags;
};

/* Clear the usable bytes; in realloc, those that the block gains. */
#define HMM_ALLOC_ZERO		(1U << 0)
/* The new block belongs to nobody: it outlives the caller, and anyone may free it. */
#define HMM_ALLOC_PERSIST	(1U << 1)

/**
 * struct hmm_alloc_args - allocate a block
 * @size: bytes wanted, not 0
 * @align: 0, or a power of two up to HMM_ALIGN_MAX that the offset is a multiple of
 * @flags: HMM_ALLOC_*
 * @pad: zero
 * @result: out
 */
struct hmm_alloc_args {
	__aligned_u64 size;
	__aligned_u64 align;
	__u32 flags;
	__u32 pad;
	struct hmm_result result;
};

/**
 * struct hmm_realloc_args - resize a block, keeping its contents and its owner
 * @offset: the caller's block or a persistent one; 0 allocates
 * @size: bytes wanted; 0 frees
 * @flags: HMM_ALLOC_*; HMM_ALLOC_PERSIST only with @offset 0
 * @pad: zero
 * @result: out
 *
 * A block that moves has the heap's own alignment.
 */
struct hmm_realloc_args {
	__aligned_u64 offset;
	__aligned_u64 size;
	__u32 flags;
	__u32 pad;
	struct hmm_result result;
};

/* HMM_IOC_HOLD: free the block, or let go of it once, but keep a job that is on it. */
#define HMM_HOLD_DROP		(1U << 0)

/**
 * struct hmm_free_args - free a block
 * @offset: the caller's block or a persistent one; 0 does nothing.  Of a block
 *	that the caller only holds, this lets go once, and the last holder frees it
 * @flags: zero, or for HMM_IOC_HOLD, HMM_HOLD_DROP
 * @pad: zero
 *
 * The ioctl returns the HMM_RESULT_* flags and writes nothing, so this struct
 * may lie in the block itself.
 *
 * HMM_IOC_HOLD takes this struct too.  The caller, which owns or holds the block,
 * then holds it once more: so it can send the block, or answer the job, and still
 * read it until it frees it.
 */
struct hmm_free_args {
	__aligned_u64 offset;
	__u32 flags;
	__u32 pad;
};

/**
 * struct hmm_give_args - hand one of the caller's blocks over
 * @offset: the block
 * @client: hmm_info.client of a writable client of this heap; 0 makes it persistent
 * @flags: zero
 * @pad: zero
 */
struct hmm_give_args {
	__aligned_u64 offset;
	__aligned_u64 client;
	__u32 flags;
	__u32 pad;
};

/**
 * struct hmm_take_args - make a persistent block the caller's
 * @offset: the block; one that is already the caller's stays so
 * @flags: zero
 * @pad: zero
 * @result: out
 */
struct hmm_take_args {
	__aligned_u64 offset;
	__u32 flags;
	__u32 pad;
	struct hmm_result result;
};

/**
 * struct hmm_fit_args - change the fit of a live heap
 * @fit: HMM_FIT_*
 * @flags: zero
 */
struct hmm_fit_args {
	__u32 fit;
	__u32 flags;
};

/* Operations of a batch, with the fields that each reads; the others must be zero. */
#define HMM_OP_ALLOC		1	/* size, flags, arg: the alignment */
#define HMM_OP_FREE		2	/* offset */
#define HMM_OP_REALLOC		3	/* offset, size, flags */
#define HMM_OP_GIVE		4	/* offset, arg: the client */
#define HMM_OP_TAKE		5	/* offset */
#define HMM_OP_SET_FIT		6	/* arg: the fit */

/**
 * struct hmm_op - one operation of a batch
 * @code: HMM_OP_*
 * @flags: as for the ioctl of the same name
 * @offset: likewise
 * @size: likewise
 * @arg: see HMM_OP_*
 * @result: out
 */
struct hmm_op {
	__u32 code;
	__u32 flags;
	__aligned_u64 offset;
	__aligned_u64 size;
	__aligned_u64 arg;
	struct hmm_result result;
};

/**
 * struct hmm_batch_args - run operations in order
 * @ops: address of an array of struct hmm_op
 * @count: its length, at most HMM_BATCH_MAX
 * @done: in: the first operation to run; out: the first that has not run
 * @flags: zero
 * @pad: zero
 *
 * An operation that fails says so in its result, and the batch goes on.  Other
 * clients may act between two operations.  After EINTR, repeating the call with
 * the same struct runs exactly the rest.  After EFAULT, every block whose
 * result could not be written has been freed again.
 */
struct hmm_batch_args {
	__aligned_u64 ops;
	__u32 count;
	__u32 done;
	__u32 flags;
	__u32 pad;
};

/**
 * struct hmm_strip - blocks that lie side by side
 * @offset: the payload of the first
 * @size: the bytes of all, tags included
 * @blocks: from HMM_IOC_ALLOC_STRIPS, how many there are, all of one size; otherwise zero
 */
struct hmm_strip {
	__aligned_u64 offset;
	__aligned_u64 size;
	__aligned_u64 blocks;
};

/**
 * struct hmm_strips_args - allocate or free many blocks; on an index-only heap, faster than a batch
 * @strips: address of an array of @count struct hmm_strip
 * @size: to allocate, the bytes wanted in each block; to free, zero
 * @count: blocks to allocate, or strips to free; at most HMM_PAGE_MAX
 * @flags: zero
 *
 * The blocks go where as many HMM_IOC_ALLOC would put them.  A strip is freed from
 * its start until at least its size has gone; neighbours that merge may go as one
 * block.  Other clients may act in between.  A published block is EBUSY here even
 * to its holders, and damaged tags show only in hmm_info.damaged.
 *
 * Each ioctl returns the number of strips that it has written, or freed whole.  It
 * stops at a block that is refused, and fails only if that number is then 0.  What
 * it has done before stands.
 */
struct hmm_strips_args {
	__aligned_u64 strips;
	__aligned_u64 size;
	__u32 count;
	__u32 flags;
};

#define HMM_BLOCK_FREE		(1U << 0)
/* The block is in an inbox or held by its readers, and has no owner. */
#define HMM_BLOCK_MESSAGE	(1U << 1)

/**
 * struct hmm_block - a record of HMM_IOC_WALK
 * @start: offset of the header
 * @size: bytes, tags included
 * @prev: of a free block, the header before it in the list, or 0
 * @next: of a free block, the header after it in the list, or 0
 * @owner: of a live block, its client's id, or 0 if it is persistent
 * @flags: HMM_BLOCK_*
 * @pad: zero
 *
 * In a circular list, @prev and @next wrap around as the links do.
 */
struct hmm_block {
	__aligned_u64 start;
	__aligned_u64 size;
	__aligned_u64 prev;
	__aligned_u64 next;
	__aligned_u64 owner;
	__u32 flags;
	__u32 pad;
};

/**
 * struct hmm_client_info - a record of HMM_IOC_CLIENTS
 * @id: as in hmm_info.client
 * @held: its blocks
 * @pid: the process that last made, mapped or used the client, and still holds it
 *	as far as the module knows; 0 if the caller cannot see that process
 * @pad: zero
 * @comm: that process's name at the time; ends with a NUL
 */
struct hmm_client_info {
	__aligned_u64 id;
	struct hmm_usage held;
	__u32 pid;
	__u32 pad;
	char comm[16];
};

/* HMM_IOC_WALK: all blocks by address, not the free ones in list order. */
#define HMM_WALK_ALL		(1U << 0)

/**
 * struct hmm_walk_args - read the next few blocks, clients or inboxes
 * @records: address of an array of struct hmm_block, hmm_client_info or hmm_inbox_info
 * @cursor: 0 at first, then whatever the last call left here
 * @count: in: the array's length, not 0; out: records written, 0 at the end
 * @flags: HMM_WALK_*
 *
 * The records of one call are consistent; the heap may change between calls.
 */
struct hmm_walk_args {
	__aligned_u64 records;
	__aligned_u64 cursor;
	__u32 count;
	__u32 flags;
};

#define HMM_TAG_HEADER		0
#define HMM_TAG_FOOTER		1
#define HMM_TAG_PREV		2
#define HMM_TAG_NEXT		3
#define HMM_TAG_SENTINEL	4
#define HMM_TAG_NAMES		"header", "footer", "prev", "next", "sentinel"

/**
 * struct hmm_damage - a tag that differs from what the kernel wrote
 * @offset: where it stands
 * @expected: what the kernel wrote
 * @found: what is there
 * @tag: HMM_TAG_*
 * @pad: zero
 */
struct hmm_damage {
	__aligned_u64 offset;
	__aligned_u64 expected;
	__aligned_u64 found;
	__u32 tag;
	__u32 pad;
};

/**
 * struct hmm_check_args - verify the index against itself, and the tags against it
 * @records: address of an array of struct hmm_damage
 * @from: name only damage at this offset or above
 * @damaged: out: damaged tags in the whole heap
 * @count: in: the array's length, which may be 0; out: records written, by address
 * @flags: zero
 *
 * Damage is not an error.  EUCLEAN means that the kernel's own index is wrong,
 * which no client can cause.
 */
struct hmm_check_args {
	__aligned_u64 records;
	__aligned_u64 from;
	__aligned_u64 damaged;
	__u32 count;
	__u32 flags;
};

/**
 * struct hmm_trim_args - lower the break as far as the rules allow, and give back unused memory
 * @flags: zero
 * @pad: zero
 * @brk: out: the break afterwards
 */
struct hmm_trim_args {
	__u32 flags;
	__u32 pad;
	__aligned_u64 brk;
};

/**
 * struct hmm_keep_args - keep a heap's memory warm
 * @bytes: so much unused memory stays committed, until a trim or a shortage
 * @flags: zero
 * @pad: zero
 *
 * It holds for the heap, until it is set again.  A client with a quota gets EDQUOT.
 */
struct hmm_keep_args {
	__aligned_u64 bytes;
	__u32 flags;
	__u32 pad;
};

/* The new file may only look. */
#define HMM_FILE_READ_ONLY	(1U << 0)
/*
 * On fork, the child's copy of a mapping of the new file shows a clone of the
 * heap, taken at that instant.  HMM_IOC_REOPEN gives the child the clone's file.
 */
#define HMM_FILE_COPY_ON_FORK	(1U << 1)

/**
 * struct hmm_file_args - how to make a client; the ioctl returns a close-on-exec file
 * @flags: HMM_FILE_*
 * @pad: zero
 */
struct hmm_file_args {
	__u32 flags;
	__u32 pad;
};

/**
 * struct hmm_create_args - make a private heap, which ends with its last client
 * @config: its rules
 * @file: its first client
 */
struct hmm_create_args {
	struct hmm_config config;
	struct hmm_file_args file;
};

/**
 * struct hmm_reopen_args - get a close-on-exec descriptor for a mapping's client
 * @address: anywhere in a mapping of a file made with HMM_FILE_COPY_ON_FORK
 * @flags: zero
 * @pad: zero
 * @length: out: bytes from @address to the end of the mapping, or to a part of
 *	it that has had other protections
 *
 * Any writable client may ask.  In a child, the answer is the clone's client,
 * or ENOMEM if the clone could not be made.  Mapping it over the inherited
 * range lets go of the parent's client.
 */
struct hmm_reopen_args {
	__aligned_u64 address;
	__u32 flags;
	__u32 pad;
	__aligned_u64 length;
};

/* HMM_IOC_ATTACH: only join; ECONNREFUSED if the name has no heap. */
#define HMM_FILE_EXISTING	(1U << 2)

/**
 * struct hmm_attach_args - make a client of a named heap, or one with a quota
 * @config: the rules, if the heap has to be created; otherwise ignored
 * @name: a descriptor of an ordinary file; or -1 for the caller's own heap
 * @flags: HMM_FILE_READ_ONLY, HMM_FILE_EXISTING
 * @quota: the most bytes that the client may hold, tags included; 0 for no quota
 * @joined: out: 1 if the heap was there already, 0 if this call has created it
 * @pad: zero
 *
 * The ioctl returns a close-on-exec file.  A heap's name is the inode of @name,
 * and is free again when its last client has gone.  The file's contents are not
 * touched.  Joining read-only needs @name to be open for reading.  Anything else
 * needs it, and the caller's own file, to be open for reading and writing.
 *
 * Clients of a heap that are made through one with a quota share that quota, and
 * may not ask for another.  They cannot make or enlarge persistent blocks, or give
 * blocks to a client without a quota.  All of these are EDQUOT.
 *
 * EBADFD means that @name is not an ordinary file.
 */
struct hmm_attach_args {
	struct hmm_config config;
	__s32 name;
	__u32 flags;
	__aligned_u64 quota;
	__u32 joined;
	__u32 pad;
};

/* Publishing reaches this inbox. */
#define HMM_INBOX_SUBSCRIBED	(1U << 0)
/* It drops its oldest published message for a new one, and so is never full to a publisher. */
#define HMM_INBOX_LATEST	(1U << 2)
/* The client is a worker: when its inbox is empty, it receives the heap's next job. */
#define HMM_INBOX_SERVES	(1U << 3)
/*
 * For messages, the client ends now, but keeps what it owns or has in hand.  Its calls that
 * send, receive, watch or clear this flag are ESHUTDOWN from then on, those that wait included.
 */
#define HMM_INBOX_SHUT		(1U << 4)

/**
 * struct hmm_inbox_args - set up the caller's inbox
 * @depth: its places, for waiting messages and for the answers to the caller's jobs;
 *	up to HMM_DEPTH_MAX, or 0 for HMM_DEPTH_DEFAULT
 * @flags: HMM_INBOX_*
 *
 * Every client starts with an inbox of the default depth.
 * EUSERS means that the heap has HMM_SUBSCRIBERS_MAX subscribers.
 *
 * A client pins the blocks that it holds, its jobs, and the messages that wait for it
 * and cannot be taken back.  It may pin no more than then remains unpinned of the heap's
 * limit, or of a sender's memory.max if only that cgroup's blocks are counted; but it can
 * always pin one block besides one in hand.  Past that, its inbox is full to messages that
 * cannot be taken back, and receiving another is ENOBUFS.
 */
struct hmm_inbox_args {
	__u32 depth;
	__u32 flags;
};

/* Reach every subscriber, or none, and never be taken back; HMM_INBOX_LATEST comes first. */
#define HMM_PUBLISH_ALL		(1U << 0)
/* The heap keeps the message, in place of the last such, and gives it to each new subscriber. */
#define HMM_PUBLISH_RETAIN	(1U << 2)

/**
 * struct hmm_send_args - move one of the caller's blocks into inboxes
 * @offset: the block, or 0 for a message that is only a tag
 * @length: bytes of it that matter; EMSGSIZE if it has fewer
 * @tag: any value
 * @client: HMM_IOC_SEND: hmm_info.client of the receiver; HMM_IOC_PUBLISH: zero
 * @release: another block, which is freed in the same step, as by HMM_IOC_FREE; or 0
 * @flags: HMM_PUBLISH_*
 * @pad: zero
 *
 * The ioctl returns the number of inboxes reached, and the block is then no longer
 * the caller's: if that number is 0, it has been freed, unless it is retained or held.
 * After an error it still is.
 *
 * A full inbox is EAGAIN, and poll() then withholds POLLOUT until trying again is
 * worthwhile.  A message counts against its receiver's quota, and a sent one also
 * against its sender's until it has been received.  Without HMM_PUBLISH_ALL,
 * publishing skips a subscriber that is full or past its quota, and counts a loss.
 * With it, both are EAGAIN, unless the block is larger than the whole quota.
 * And without it, a message that waits is taken back, as a loss, if its room is needed.
 *
 * To send to a job's submitter, with the job's block as @offset or @release, is to
 * answer it.  There is always room for that; 0 means that the submitter has ended.
 * A read-only client may send only a bare tag, to the sender of the block it releases.
 */
struct hmm_send_args {
	__aligned_u64 offset;
	__aligned_u64 length;
	__aligned_u64 tag;
	__aligned_u64 client;
	__aligned_u64 release;
	__u32 flags;
	__u32 pad;
};

/* For hmm_post_args.client: publish, or submit a job. */
#define HMM_TO_SUBSCRIBERS	(~0ULL)
#define HMM_TO_WORKER		(~1ULL)

#define HMM_FOREVER		(~0ULL)

/**
 * struct hmm_post_args - send, publish or submit; wait for room; and allocate the next block
 * @offset: as in struct hmm_send_args; a job needs a block
 * @length: likewise
 * @tag: likewise
 * @client: the receiver, or HMM_TO_*
 * @release: as in struct hmm_send_args
 * @flags: with HMM_TO_SUBSCRIBERS, HMM_PUBLISH_*; otherwise zero
 * @pad: zero
 * @timeout_ns: how long to wait for room, as in struct hmm_receive_args
 * @next_size: unless 0, the bytes of a block to allocate once the message has gone
 * @next: out, with @next_size: that block, or why there is none; zeroes if the ioctl fails
 *
 * A job waits, in order, until a client that serves receives it.  It gets exactly one
 * answer, for which it keeps a place in the submitter's inbox: with no place left, the
 * inbox is full.  A worker that ends, or frees the job, puts it back at the front, until
 * it has had HMM_ATTEMPTS.  The submitter's end cancels it.
 */
struct hmm_post_args {
	__aligned_u64 offset;
	__aligned_u64 length;
	__aligned_u64 tag;
	__aligned_u64 client;
	__aligned_u64 release;
	__u32 flags;
	__u32 pad;
	__aligned_u64 timeout_ns;
	__aligned_u64 next_size;
	struct hmm_result next;
};

/**
 * struct hmm_watch_args - ask for an HMM_MESSAGE_ENDED when another client ends
 * @client: its id; the notice comes at once if the heap has no such client any more
 * @flags: zero
 * @pad: zero
 *
 * The notice comes after all that the client has sent, and cannot be lost.  The ioctl
 * returns 1, or 0 if the caller has yet to receive such a notice, and so gets no second.
 */
struct hmm_watch_args {
	__aligned_u64 client;
	__u32 flags;
	__u32 pad;
};

/* What HMM_IOC_RECEIVE returns.  A client that does not serve, submit or watch gets only 0. */
#define HMM_MESSAGE_PLAIN	0
#define HMM_MESSAGE_JOB		1
#define HMM_MESSAGE_ANSWER	2	/* a worker's reply to one of the caller's jobs */
#define HMM_MESSAGE_FAILED	3	/* such a job itself, from the last worker that tried */
#define HMM_MESSAGE_ENDED	4	/* the sender has; there is no block */

/**
 * struct hmm_message - what a receiver is told
 * @offset: the block, which the receiver now holds and must free; or 0
 * @length: as it was sent
 * @tag: likewise
 * @sender: hmm_info.client of the sender, which may have gone
 * @lost: published messages that this inbox has lost since the one before this
 * @attempt: of a job, instead: 1, or more if workers have failed at it
 */
struct hmm_message {
	__aligned_u64 offset;
	__aligned_u64 length;
	__aligned_u64 tag;
	__aligned_u64 sender;
	union {
		__aligned_u64 lost;
		__aligned_u64 attempt;
	};
};

/* First free the block at message.offset, and set that to 0, even if no message then comes. */
#define HMM_RECEIVE_RELEASE	(1U << 1)

/**
 * struct hmm_receive_args - take the next message out of the caller's inbox
 * @timeout_ns: how long to wait before ETIMEDOUT; HMM_FOREVER; or 0 for EAGAIN at
 *	once, as on a file with O_NONBLOCK
 * @flags: HMM_RECEIVE_*
 * @pad: zero
 * @message: out
 *
 * After any error, EINTR and EFAULT included, the message is still in the inbox.
 * poll() gives POLLIN while there is one, or for a worker, a job.
 */
struct hmm_receive_args {
	__aligned_u64 timeout_ns;
	__u32 flags;
	__u32 pad;
	struct hmm_message message;
};

/**
 * struct hmm_inbox_info - a record of HMM_IOC_INBOXES
 * @id: the client's
 * @waiting: messages in its inbox, and their blocks' bytes
 * @shared: blocks that it holds, but does not own
 * @lost: published messages that have skipped it or been taken back
 * @quota: in bytes, or 0
 * @depth: of its inbox
 * @flags: HMM_INBOX_*
 */
struct hmm_inbox_info {
	__aligned_u64 id;
	struct hmm_usage waiting;
	struct hmm_usage shared;
	__aligned_u64 lost;
	__aligned_u64 quota;
	__u32 depth;
	__u32 flags;
};

#define HMM_IOC_MAGIC		0xD8

/* These only look. */
#define HMM_IOC_INFO		_IOR(HMM_IOC_MAGIC, 0x00, struct hmm_info)
#define HMM_IOC_PRESET		_IOWR(HMM_IOC_MAGIC, 0x01, struct hmm_preset)
#define HMM_IOC_WALK		_IOWR(HMM_IOC_MAGIC, 0x02, struct hmm_walk_args)
#define HMM_IOC_CLIENTS		_IOWR(HMM_IOC_MAGIC, 0x03, struct hmm_walk_args)
#define HMM_IOC_CHECK		_IOWR(HMM_IOC_MAGIC, 0x04, struct hmm_check_args)
#define HMM_IOC_INBOXES		_IOWR(HMM_IOC_MAGIC, 0x05, struct hmm_walk_args)

/* These change the heap. */
#define HMM_IOC_ALLOC		_IOWR(HMM_IOC_MAGIC, 0x10, struct hmm_alloc_args)
#define HMM_IOC_FREE		_IOW(HMM_IOC_MAGIC, 0x11, struct hmm_free_args)
#define HMM_IOC_REALLOC		_IOWR(HMM_IOC_MAGIC, 0x12, struct hmm_realloc_args)
#define HMM_IOC_GIVE		_IOW(HMM_IOC_MAGIC, 0x13, struct hmm_give_args)
#define HMM_IOC_TAKE		_IOWR(HMM_IOC_MAGIC, 0x14, struct hmm_take_args)
#define HMM_IOC_SET_FIT		_IOW(HMM_IOC_MAGIC, 0x15, struct hmm_fit_args)
#define HMM_IOC_BATCH		_IOWR(HMM_IOC_MAGIC, 0x16, struct hmm_batch_args)
#define HMM_IOC_TRIM		_IOWR(HMM_IOC_MAGIC, 0x17, struct hmm_trim_args)
#define HMM_IOC_ALLOC_STRIPS	_IOW(HMM_IOC_MAGIC, 0x1c, struct hmm_strips_args)
#define HMM_IOC_FREE_STRIPS	_IOW(HMM_IOC_MAGIC, 0x1d, struct hmm_strips_args)
#define HMM_IOC_KEEP		_IOW(HMM_IOC_MAGIC, 0x1e, struct hmm_keep_args)

/* These pass messages. */
#define HMM_IOC_SEND		_IOW(HMM_IOC_MAGIC, 0x18, struct hmm_send_args)
#define HMM_IOC_PUBLISH		_IOW(HMM_IOC_MAGIC, 0x19, struct hmm_send_args)
#define HMM_IOC_RECEIVE		_IOWR(HMM_IOC_MAGIC, 0x1a, struct hmm_receive_args)
#define HMM_IOC_SET_INBOX	_IOW(HMM_IOC_MAGIC, 0x1b, struct hmm_inbox_args)
#define HMM_IOC_POST		_IOWR(HMM_IOC_MAGIC, 0x30, struct hmm_post_args)
#define HMM_IOC_WATCH		_IOW(HMM_IOC_MAGIC, 0x31, struct hmm_watch_args)
#define HMM_IOC_HOLD		_IOW(HMM_IOC_MAGIC, 0x32, struct hmm_free_args)

/*
 * These return a file descriptor.  JOIN makes another client of this heap.
 * CLONE makes a private copy of it, in which every block is the new client's.
 */
#define HMM_IOC_CREATE		_IOW(HMM_IOC_MAGIC, 0x20, struct hmm_create_args)
#define HMM_IOC_JOIN		_IOW(HMM_IOC_MAGIC, 0x21, struct hmm_file_args)
#define HMM_IOC_CLONE		_IOW(HMM_IOC_MAGIC, 0x22, struct hmm_file_args)
#define HMM_IOC_REOPEN		_IOWR(HMM_IOC_MAGIC, 0x23, struct hmm_reopen_args)
#define HMM_IOC_ATTACH		_IOWR(HMM_IOC_MAGIC, 0x24, struct hmm_attach_args)

#endif /* _UAPI_HMM_IOCTL_H */
