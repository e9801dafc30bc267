/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * libhmm: heaps of the hmm kernel module, from C and C++.
 *
 * Calls that return int return 0 or more on success, and otherwise a negative
 * errno value, as listed in hmm_ioctl.h.  Many threads may use one handle.
 */
#ifndef LIBHMM_H
#define LIBHMM_H

#include <stddef.h>
#include <stdint.h>

#include <hmm_ioctl.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* A client of one heap, with the heap mapped. */
struct hmm;

/**
 * hmm_open() - become a client of MyHeap
 * @flags: 0 or HMM_FILE_READ_ONLY
 * @heap: receives the handle
 */
int hmm_open(uint32_t flags, struct hmm **heap);

/**
 * hmm_preset() - get the configuration that a preset stands for
 * @name: such as "classic"
 * @config: receives it
 *
 * Return: -ESRCH if there is no such preset.
 */
int hmm_preset(const char *name, struct hmm_config *config);

/**
 * hmm_preset_at() - list the presets
 * @index: 0, 1, 2 and so on
 * @preset: receives the name and the configuration
 *
 * Return: -ESRCH past the last.
 */
int hmm_preset_at(uint32_t index, struct hmm_preset *preset);
/* A program that is compiled with this header knows the rules of every preset. */
#define hmm_preset_at(index, preset) hmm_preset_at((index) | HMM_PRESET_V2, preset)

/**
 * hmm_create() - make a private heap, which ends with its last client
 * @config: its rules, usually from hmm_preset()
 * @heap: receives the handle
 */
int hmm_create(const struct hmm_config *config, struct hmm **heap);

/**
 * hmm_join() - make another client of the same heap
 * @heap: an existing client
 * @flags: 0 or HMM_FILE_READ_ONLY
 * @joined: receives the handle; hmm_fd() of it can be sent to another process
 */
int hmm_join(const struct hmm *heap, uint32_t flags, struct hmm **joined);

/**
 * hmm_join_quota() - the same, for a client that may hold only so much
 * @heap: an existing client, which has no quota itself
 * @flags: 0 or HMM_FILE_READ_ONLY
 * @quota: bytes, tags included; past it, calls fail with -EDQUOT
 * @joined: receives the handle
 */
int hmm_join_quota(const struct hmm *heap, uint32_t flags, uint64_t quota, struct hmm **joined);

/**
 * hmm_attach() - join the heap that has a name, or create it
 * @name: stands for the file /dev/shm/hmm.NAME, or if it has a slash, is a path
 * @config: the rules, if the heap has to be created; NULL for the preset "shared",
 *	with a limit of 4 GiB if the caller can map that much
 * @flags: HMM_FILE_READ_ONLY, HMM_FILE_EXISTING
 * @quota: as for hmm_join_quota(), or 0 for none
 * @heap: receives the handle
 *
 * The heap ends with its last client.  The file stays, empty, and its permissions
 * say who may join; one that has to be made is for its owner alone.
 *
 * Return: 1 if the heap was there already, and 0 if it has been created.
 */
int hmm_attach(const char *name, const struct hmm_config *config, uint32_t flags, uint64_t quota,
	       struct hmm **heap);

/**
 * hmm_clone() - make a private copy of a heap
 * @heap: the original
 * @copy: receives the handle, which owns every block of the copy
 */
int hmm_clone(const struct hmm *heap, struct hmm **copy);

/**
 * hmm_from_fd() - wrap a client's descriptor, such as one from another process
 * @fd: on success it belongs to the handle
 * @heap: receives the handle
 */
int hmm_from_fd(int fd, struct hmm **heap);

/**
 * hmm_close() - unmap and close; the client's blocks go with its last user
 * @heap: may be NULL
 */
void hmm_close(struct hmm *heap);

/**
 * hmm_close_on_fork() - let no child of fork() keep the client alive
 * @heap: in such a child, its calls fail with -EBADF, and its bytes are zeroes
 */
int hmm_close_on_fork(struct hmm *heap);

/**
 * hmm_fd() - the client's descriptor, which stays the handle's
 * @heap: the client
 */
int hmm_fd(const struct hmm *heap);

/**
 * hmm_id() - the client's id, as hmm_give() takes it
 * @heap: the client
 */
uint64_t hmm_id(const struct hmm *heap);

/**
 * hmm_base() - where the heap is mapped, a multiple of HMM_ALIGN_MAX
 * @heap: the client
 */
void *hmm_base(const struct hmm *heap);

/**
 * hmm_ptr() - turn an offset into a pointer, and 0 into NULL
 * @heap: the client
 * @offset: within the heap
 */
void *hmm_ptr(const struct hmm *heap, uint64_t offset);

/**
 * hmm_offset() - turn a pointer into an offset, and NULL into 0
 * @heap: the client
 * @ptr: one outside the heap gives an offset that every call refuses
 */
uint64_t hmm_offset(const struct hmm *heap, const void *ptr);

/**
 * hmm_alloc() - allocate a block
 * @heap: the client
 * @size: bytes, not 0
 * @align: 0, or a power of two up to HMM_ALIGN_MAX
 * @flags: HMM_ALLOC_*
 * @result: receives the offset and the usable size
 */
int hmm_alloc(struct hmm *heap, uint64_t size, uint64_t align, uint32_t flags,
	      struct hmm_result *result);

/**
 * hmm_realloc() - resize a block; a failure leaves it whole
 * @heap: the client
 * @offset: the block; 0 allocates
 * @size: bytes; 0 frees
 * @flags: HMM_ALLOC_*
 * @result: receives the offset and the usable size
 */
int hmm_realloc(struct hmm *heap, uint64_t offset, uint64_t size, uint32_t flags,
		struct hmm_result *result);

/**
 * hmm_free() - free a block, or let go of one that other readers hold too
 * @heap: the client
 * @offset: the block; 0 does nothing
 *
 * Return: HMM_RESULT_DAMAGED if it was freed but a tag had been overwritten.
 */
int hmm_free(struct hmm *heap, uint64_t offset);

/**
 * hmm_give() - hand a block over in one step
 * @heap: the client that owns it
 * @offset: the block
 * @client: the new owner's hmm_id(), or 0 to make the block persistent
 */
int hmm_give(struct hmm *heap, uint64_t offset, uint64_t client);

/**
 * hmm_take() - claim a persistent block
 * @heap: the client
 * @offset: the block
 * @result: receives the usable size; may be NULL
 */
int hmm_take(struct hmm *heap, uint64_t offset, struct hmm_result *result);

/**
 * hmm_set_inbox() - subscribe, serve, or neither, and say how many messages may wait
 * @heap: the client
 * @depth: up to HMM_DEPTH_MAX; 0 for HMM_DEPTH_DEFAULT
 * @flags: HMM_INBOX_*
 */
int hmm_set_inbox(struct hmm *heap, uint32_t depth, uint32_t flags);

/**
 * hmm_send() - move a block into one client's inbox
 * @heap: the client that owns it, and still does after a failure
 * @client: the receiver's hmm_id()
 * @offset: the block, or 0 to send only @tag
 * @length: bytes of the block that matter
 * @tag: any value
 *
 * Return: -EAGAIN if the inbox is full; then poll hmm_fd() for POLLOUT.
 */
int hmm_send(struct hmm *heap, uint64_t client, uint64_t offset, uint64_t length, uint64_t tag);

/**
 * hmm_reply() - send to the sender of a message, and free that message in the same step
 * @heap: the client that has received it; after a failure, it still has both blocks
 * @request: the message
 * @offset: as for hmm_send(); may be the request's own block, which then goes back
 * @length: likewise
 * @tag: likewise; to a job, usually the job's, so that its submitter can match the two
 */
int hmm_reply(struct hmm *heap, const struct hmm_message *request, uint64_t offset,
	      uint64_t length, uint64_t tag);

/**
 * hmm_publish() - move a block into the inbox of every subscriber that has room
 * @heap: the client that owns it, and still does after a failure
 * @offset: the block, or 0 to publish only @tag
 * @length: bytes of the block that matter
 * @tag: any value
 * @flags: HMM_PUBLISH_ALL for -EAGAIN unless all have room; HMM_PUBLISH_RETAIN
 *
 * Return: how many it has reached; if none, the block has been freed or retained.
 */
int hmm_publish(struct hmm *heap, uint64_t offset, uint64_t length, uint64_t tag, uint32_t flags);

/**
 * hmm_submit() - move a block into the heap's queue of jobs
 * @heap: the client that owns it, which will receive an answer or the failed job
 * @offset: the block
 * @length: bytes of it that matter
 * @tag: any value
 *
 * Return: -EAGAIN if the caller's inbox has no room for the answer; then receive one.
 */
int hmm_submit(struct hmm *heap, uint64_t offset, uint64_t length, uint64_t tag);

/**
 * hmm_post() - send, publish or submit, waiting for room, and get the next block, in one call
 * @heap: the client
 * @args: see hmm_ioctl.h
 *
 * Return: how many it has reached; -EAGAIN, -ETIMEDOUT or -EINTR if it has found no room.
 */
int hmm_post(struct hmm *heap, struct hmm_post_args *args);

/**
 * hmm_receive() - take the next message; hmm_free() its block when done with it
 * @heap: the client
 * @timeout_ms: negative to wait for ever
 * @message: receives it
 *
 * Return: HMM_MESSAGE_*, which is 0 unless the client serves, submits or watches; -EAGAIN
 * if there is none and @timeout_ms is 0; -ETIMEDOUT; -EINTR; -ENOBUFS if it holds too much.
 */
int hmm_receive(struct hmm *heap, int timeout_ms, struct hmm_message *message);

/**
 * hmm_next() - hmm_free() and then hmm_receive(), in one call
 * @heap: the client
 * @release: the block to free, or 0
 * @timeout_ms: negative to wait for ever
 * @message: receives it; after a failure its offset is 0 if @release has been freed
 */
int hmm_next(struct hmm *heap, uint64_t release, int timeout_ms, struct hmm_message *message);

/**
 * hmm_watch() - ask for an HMM_MESSAGE_ENDED when another client ends, or if it has
 * @heap: the client
 * @client: the other's hmm_id()
 *
 * Return: 1, or 0 if it is being watched already.
 */
int hmm_watch(struct hmm *heap, uint64_t client);

/**
 * hmm_hold() - hold a block once more, so that it outlasts one send, reply or free
 * @heap: the client that owns or holds it
 * @offset: the block
 */
int hmm_hold(struct hmm *heap, uint64_t offset);

/**
 * hmm_unhold() - as hmm_free(), but never give back a job that is on the same block
 * @heap: the client that owns or holds it
 * @offset: the block
 */
int hmm_unhold(struct hmm *heap, uint64_t offset);

/**
 * hmm_batch() - run any number of operations, each exactly once despite signals
 * @heap: the client
 * @ops: each receives its own result, which may be an error
 * @count: how many
 */
int hmm_batch(struct hmm *heap, struct hmm_op *ops, size_t count);

/**
 * hmm_set_fit() - change the fit, for every client of the heap
 * @heap: the client
 * @fit: HMM_FIT_*
 */
int hmm_set_fit(struct hmm *heap, uint32_t fit);

/**
 * hmm_trim() - lower the break, and give back unused memory, now
 * @heap: the client
 * @brk: receives the break; may be NULL
 */
int hmm_trim(struct hmm *heap, uint64_t *brk);

/**
 * hmm_keep() - keep unused memory committed, so that the next blocks are quick
 * @heap: a client; this holds for the whole heap
 * @bytes: at most so much stays, until a trim or a shortage
 */
int hmm_keep(struct hmm *heap, uint64_t bytes);

/**
 * hmm_get_info() - read the configuration and the counters
 * @heap: the client
 * @info: receives them
 */
int hmm_get_info(const struct hmm *heap, struct hmm_info *info);

/**
 * hmm_walk() - read the next page of blocks
 * @heap: the client
 * @flags: 0 for the free list in order, HMM_WALK_ALL for all blocks by address
 * @cursor: 0 at first; updated
 * @blocks: receives them
 * @count: room in @blocks
 *
 * Return: how many were read, 0 at the end.
 */
int hmm_walk(const struct hmm *heap, uint32_t flags, uint64_t *cursor, struct hmm_block *blocks,
	     uint32_t count);

/**
 * hmm_clients() - read the next page of clients, and what each holds
 * @heap: the client
 * @cursor: 0 at first; updated
 * @clients: receives them
 * @count: room in @clients
 *
 * Return: how many were read, 0 at the end.
 */
int hmm_clients(const struct hmm *heap, uint64_t *cursor, struct hmm_client_info *clients,
		uint32_t count);

/**
 * hmm_inboxes() - read the next few clients' inboxes: what each awaits, shares and has lost
 * @heap: the client
 * @cursor: 0 at first; updated
 * @inboxes: receives them
 * @count: room in @inboxes
 *
 * Return: how many were read, 0 at the end.
 */
int hmm_inboxes(const struct hmm *heap, uint64_t *cursor, struct hmm_inbox_info *inboxes,
		uint32_t count);

/**
 * hmm_check() - compare every tag with what the kernel wrote
 * @heap: the client
 * @from: name only damage at this offset or above
 * @damage: receives it, by address; may be NULL if @count is 0
 * @count: room in @damage
 * @total: receives the number of damaged tags in the whole heap
 *
 * Return: how many were named.
 */
int hmm_check(const struct hmm *heap, uint64_t from, struct hmm_damage *damage, uint32_t count,
	      uint64_t *total);

/**
 * hmm_strerror() - say what went wrong and, where there is one, the remedy
 * @error: as a call returned it; -EACCES is explained as the last that this thread has met
 */
const char *hmm_strerror(int error);

/*
 * The classic calls.  They work on MyHeap through one client for the process,
 * and report failure through errno.  A forked child shares that client and its
 * memory.
 */

enum HmmFit {
	FIRST_FIT = HMM_FIT_FIRST,
	BEST_FIT = HMM_FIT_BEST,
	WORST_FIT = HMM_FIT_WORST,
	NEXT_FIT = HMM_FIT_NEXT,
	SEGREGATED_FIT = HMM_FIT_SEGREGATED
};

/**
 * Hmm_init() - open MyHeap now, which the first call would otherwise do
 *
 * Return: 0, or -1.
 */
int Hmm_init(void);

/**
 * HmmAlloc() - allocate
 * @size: bytes; 0 gives NULL
 */
void *HmmAlloc(size_t size);

/**
 * HmmCalloc() - allocate a zeroed array
 * @count: elements
 * @size: bytes in each; a product that overflows gives NULL
 */
void *HmmCalloc(size_t count, size_t size);

/**
 * HmmRealloc() - resize; after a failure @ptr is still valid
 * @ptr: NULL allocates
 * @size: bytes; 0 frees and gives NULL
 */
void *HmmRealloc(void *ptr, size_t size);

/**
 * HmmFree() - free
 * @ptr: NULL, or a block that is already free, does nothing
 */
void HmmFree(void *ptr);

/**
 * HmmSetFit() - change MyHeap's fit
 * @fit: the new one
 *
 * Return: 0, or -1.
 */
int HmmSetFit(enum HmmFit fit);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBHMM_H */
