/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CLIENT_H
#define HMM_CLIENT_H

#include <linux/sched/signal.h>

#include "heap.h"

/* A process that holds a client's file.  @pid is NULL for none. */
struct hmm_holder {
	struct pid *pid;
	char comm[TASK_COMM_LEN];
};

/**
 * struct hmm_client - an open file
 * @heap: which it is a client of
 * @owner: its blocks; guarded by the heap's lock
 * @inbox: its messages; likewise
 * @cgroup: hmm_cgroup_tightest() when it was made, or last needed memory; likewise
 * @read_only: it can own no block, and only holds those that it receives
 * @copy_on_fork: made with HMM_FILE_COPY_ON_FORK
 * @involved: it may have blocks or messages, or have left memory unused
 * @user: @holder's pid if that has changed the heap through it, or NULL
 * @holder: the process that it is listed under: the last to make, map or use it
 * @former: the one before, until it closes the file; listed again if @holder does so first
 *
 * The lock of the heap's xarray of clients guards the last four.
 */
struct hmm_client {
	struct hmm_heap *heap;
	struct hmm_owner owner;
	struct hmm_inbox inbox;
	struct mem_cgroup *cgroup;
	bool read_only;
	bool copy_on_fork;
	bool involved;
	const struct pid *user;
	struct hmm_holder holder;
	struct hmm_holder former;
};

/* client.c */
struct hmm_client *hmm_client_create(struct hmm_heap *heap, u32 flags, struct hmm_quota *quota,
				     gfp_t gfp);
bool hmm_client_withdraw(struct hmm_client *client);
void hmm_client_free(struct hmm_client *client);
bool hmm_client_id_is_known(u64 id);
struct hmm_client *hmm_client_find(struct hmm_heap *heap, u64 id);
void hmm_client_forget(struct hmm_client *client);
void hmm_client_adopt(struct hmm_client *client, bool to_change);
void hmm_client_disown(struct hmm_client *client);
int hmm_client_list(struct hmm_heap *heap, u64 *cursor, struct hmm_client_info *clients,
		    struct hmm_inbox_info *inboxes, u32 room);

/* The calling process is about to change the heap through @client. */
static __always_inline void hmm_client_use(struct hmm_client *client)
{
	if (unlikely(READ_ONCE(client->user) != task_tgid(current)))
		hmm_client_adopt(client, true);
}

#endif /* HMM_CLIENT_H */
