// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A heap's roll of clients.  Joining it, and leaving it without ever having had
 * a block, need only the xarrays' own locks: a program that opens the device to
 * make a heap of its own does not wait for MyHeap.
 */
#include <linux/pid.h>
#include <linux/slab.h>

#include "client.h"
#include "memory/sysmem.h"

/* The struct, and about what its file and xarray nodes take. */
#define CLIENT_COST	(sizeof(struct hmm_client) + 640)

static atomic64_t last_id;

static struct hmm_holder current_holder(void)
{
	struct hmm_holder holder = { .pid = get_pid(task_tgid(current)) };

	get_task_comm(holder.comm, current->group_leader);
	return holder;
}

/* @flags are HMM_FILE_*.  Returns NULL if there is no memory, or no label left. */
struct hmm_client *hmm_client_create(struct hmm_heap *heap, u32 flags, struct hmm_quota *quota,
				     gfp_t gfp)
{
	struct hmm_client *client = kzalloc(sizeof(*client), gfp);
	struct hmm_owner *owner;
	u32 label;

	if (!client)
		return NULL;
	owner = &client->owner;
	owner->id = atomic64_inc_return(&last_id);
	owner->quota = hmm_quota_get(quota);
	hmm_inbox_init(&client->inbox);
	client->heap = heap;
	client->cgroup = hmm_cgroup_tightest();
	client->read_only = flags & HMM_FILE_READ_ONLY;
	client->copy_on_fork = flags & HMM_FILE_COPY_ON_FORK;
	client->holder = current_holder();

	if (hmm_store_charge(&heap->store, CLIENT_COST))
		goto free;
	if (xa_alloc(&heap->owners, &label, owner, XA_LIMIT(0, U16_MAX), gfp))
		goto uncharge;
	owner->label = label;
	if (xa_insert(&heap->clients, owner->id, client, gfp))
		goto erase;

	/* Only in a fresh clone do blocks lack an owner, and nobody else can change that yet. */
	if (atomic_inc_return(&heap->nr_clients) == 1 && heap->id) {
		owner->blocks = heap->engine.live_blocks;
		owner->size = heap->engine.live_size;
		client->involved = true;
	}
	kref_get(&heap->ref);
	return client;

erase:
	/* A failed insertion can leave empty nodes, which this frees. */
	xa_erase(&heap->clients, owner->id);
	xa_erase(&heap->owners, label);
uncharge:
	hmm_store_uncharge(&heap->store, CLIENT_COST);
free:
	mem_cgroup_put(client->cgroup);
	hmm_quota_put(quota);
	put_pid(client->holder.pid);
	kfree(client);
	return NULL;
}

/* Take the client off the roll.  True if the heap ends with it. */
bool hmm_client_withdraw(struct hmm_client *client)
{
	struct hmm_heap *heap = client->heap;

	xa_erase(&heap->clients, client->owner.id);
	return atomic_dec_and_test(&heap->nr_clients) && heap->id;
}

void hmm_client_free(struct hmm_client *client)
{
	struct hmm_heap *heap = client->heap;

	if (client->involved)
		cancel_work_sync(&client->inbox.sender.bell.work);
	xa_erase(&heap->owners, client->owner.label);
	hmm_store_uncharge(&heap->store, CLIENT_COST);
	hmm_heap_put(heap);
	mem_cgroup_put(client->cgroup);
	hmm_quota_put(client->owner.quota);
	put_pid(client->holder.pid);
	put_pid(client->former.pid);
	kfree(client);
}

/* Whether any client, of any heap, has ever had this @id. */
bool hmm_client_id_is_known(u64 id)
{
	return id && id <= atomic64_read(&last_id);
}

/* The client with this @id, or NULL.  It stays for as long as the caller holds the heap's lock. */
struct hmm_client *hmm_client_find(struct hmm_heap *heap, u64 id)
{
	struct hmm_client **recent = &heap->recent[id % ARRAY_SIZE(heap->recent)];

	hmm_assert_locked(&heap->lock);
	if (*recent && (*recent)->owner.id == id)
		return *recent;
	xa_lock(&heap->clients);
	*recent = xa_load(&heap->clients, id);
	if (*recent)
		(*recent)->involved = true;
	xa_unlock(&heap->clients);
	return *recent;
}

/* A client that has withdrawn, and is involved, can be found until this is called. */
void hmm_client_forget(struct hmm_client *client)
{
	struct hmm_heap *heap = client->heap;

	hmm_assert_locked(&heap->lock);
	heap->recent[client->owner.id % ARRAY_SIZE(heap->recent)] = NULL;
}

/* List the client under the calling process, which may be about to change the heap. */
void hmm_client_adopt(struct hmm_client *client, bool to_change)
{
	struct hmm_holder holder = current_holder();
	struct xarray *clients = &client->heap->clients;

	xa_lock(clients);
	if (holder.pid != client->holder.pid) {
		swap(client->former, client->holder);
		WRITE_ONCE(client->user, NULL);
	}
	swap(client->holder, holder);
	if (to_change) {
		client->involved = true;
		WRITE_ONCE(client->user, client->holder.pid);
	}
	xa_unlock(clients);
	put_pid(holder.pid);
}

/* The calling process has closed a descriptor of the client. */
void hmm_client_disown(struct hmm_client *client)
{
	struct xarray *clients = &client->heap->clients;
	struct pid *gone = NULL;

	xa_lock(clients);
	if (client->holder.pid == task_tgid(current) && client->former.pid) {
		swap(client->holder, client->former);
		WRITE_ONCE(client->user, NULL);
	}
	if (client->former.pid == task_tgid(current))
		swap(gone, client->former.pid);
	xa_unlock(clients);
	put_pid(gone);
}

static void describe_client(const struct hmm_client *client, struct hmm_client_info *info)
{
	*info = (struct hmm_client_info){
		.id = client->owner.id,
		.held = hmm_heap_usage(client->heap, &client->owner),
		.pid = pid_vnr(client->holder.pid),
	};
	strscpy(info->comm, client->holder.comm, sizeof(info->comm));
}

static void describe_inbox(const struct hmm_client *client, struct hmm_inbox_info *info)
{
	const struct hmm_inbox *inbox = &client->inbox;

	*info = (struct hmm_inbox_info){
		.id = client->owner.id,
		.waiting = hmm_heap_usage(client->heap, &inbox->waiting),
		.shared = hmm_heap_usage(client->heap, &inbox->held),
		.lost = inbox->lost,
		.quota = client->owner.quota ? client->owner.quota->bytes : 0,
		.depth = inbox->depth,
		.flags = inbox->flags,
	};
}

/* Either array may be NULL.  @cursor is the lowest id still to come.  Returns how many. */
int hmm_client_list(struct hmm_heap *heap, u64 *cursor, struct hmm_client_info *clients,
		    struct hmm_inbox_info *inboxes, u32 room)
{
	const struct hmm_client *client;
	unsigned long id;
	u32 count = 0;

	if (hmm_lock_killable(&heap->lock))
		return -EINTR;
	xa_lock(&heap->clients);
	xa_for_each_start(&heap->clients, id, client, *cursor) {
		if (clients)
			describe_client(client, &clients[count]);
		if (inboxes)
			describe_inbox(client, &inboxes[count]);
		*cursor = id + 1;
		if (++count == room)
			break;
	}
	xa_unlock(&heap->clients);
	hmm_unlock(&heap->lock);
	return count;
}
