// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Clients: joining a heap, and leaving nothing behind. */
#include <linux/anon_inodes.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "budget.h"
#include "client.h"
#include "ops.h"

/* The struct, and about what its file and xarray nodes take. */
#define CLIENT_COST	SZ_1K

/* Steps of a client's clean-up between chances for others to take the lock. */
#define CLEANUP_STEPS	64

static atomic64_t last_id;

static void name_after_current(struct hmm_client *client)
{
	put_pid(client->pid);
	client->pid = get_pid(task_tgid(current));
	get_task_comm(client->comm, current->group_leader);
}

static int enrol(struct hmm_heap *heap, struct hmm_client *client)
{
	struct hmm_owner *owner = &client->owner;
	u32 label;

	lockdep_assert_held(&heap->lock);
	if (hmm_store_charge(&heap->store, CLIENT_COST))
		return -ENOMEM;
	if (xa_alloc(&heap->owners, &label, owner, XA_LIMIT(0, U16_MAX), HMM_GFP))
		goto uncharge;
	if (xa_insert(&heap->clients, owner->id, client, HMM_GFP))
		goto erase;

	owner->label = label;
	/* Only in a fresh clone do blocks lack an owner. */
	if (!label && !heap->nr_clients && heap->id) {
		owner->blocks = heap->engine.live_blocks;
		owner->size = heap->engine.live_size;
	}
	name_after_current(client);
	heap->nr_clients++;
	kref_get(&heap->ref);
	return 0;

erase:
	/* A failed insertion can leave empty nodes, which this frees. */
	xa_erase(&heap->clients, owner->id);
	xa_erase(&heap->owners, label);
uncharge:
	hmm_store_uncharge(&heap->store, CLIENT_COST);
	return -ENOMEM;
}

static struct hmm_client *client_create(struct hmm_heap *heap, u32 flags)
{
	struct hmm_client *client = kzalloc(sizeof(*client), HMM_GFP);
	int err;

	if (!client)
		return ERR_PTR(-ENOMEM);
	client->heap = heap;
	client->read_only = flags & HMM_FILE_READ_ONLY;
	client->copy_on_fork = flags & HMM_FILE_COPY_ON_FORK;
	client->owner.id = atomic64_inc_return(&last_id);

	err = mutex_lock_killable(&heap->lock);
	if (!err) {
		err = enrol(heap, client);
		mutex_unlock(&heap->lock);
	}
	if (err) {
		kfree(client);
		return ERR_PTR(err);
	}
	return client;
}

/* Drops the lock now and then; meanwhile nobody can give the client a block. */
static void free_blocks(struct hmm_client *client)
{
	struct hmm_owner *owner = &client->owner;
	struct hmm_heap *heap = client->heap;
	struct hmm_live block;
	ulong from = 0;

	for (u32 step = 1; owner->blocks && !WARN_ON_ONCE(from == HMM_NONE); step++) {
		block = hmm_engine_find_label(&heap->engine, &from, owner->label);
		if (block.size)
			hmm_op_reclaim(heap, owner, block);
		if (step % CLEANUP_STEPS == 0) {
			mutex_unlock(&heap->lock);
			cond_resched();
			mutex_lock(&heap->lock);
		}
	}
}

static void client_destroy(struct hmm_client *client)
{
	struct hmm_heap *heap = client->heap;

	/* A heap that ends with this client needs no tidying, and debugfs may still walk it. */
	mutex_lock(&heap->lock);
	xa_erase(&heap->clients, client->owner.id);
	heap->nr_clients--;
	if (kref_read(&heap->ref) > 1) {
		free_blocks(client);
		xa_erase(&heap->owners, client->owner.label);
	}
	hmm_store_uncharge(&heap->store, CLIENT_COST);
	mutex_unlock(&heap->lock);

	hmm_heap_put(heap);
	put_pid(client->pid);
	kfree(client);
}

static void attach(struct hmm_client *client, struct file *file)
{
	file->private_data = client;
	file->f_mapping = client->heap->store.inode->i_mapping;
}

int hmm_client_open(struct hmm_heap *heap, struct file *file)
{
	u32 flags = file->f_mode & FMODE_WRITE ? 0 : HMM_FILE_READ_ONLY;
	struct hmm_client *client = client_create(heap, flags);

	if (IS_ERR(client))
		return PTR_ERR(client);
	attach(client, file);
	return 0;
}

int hmm_client_release(struct inode *inode, struct file *file)
{
	client_destroy(file->private_data);
	return 0;
}

/* A new client as a new file; @flags are HMM_FILE_*. */
struct file *hmm_client_file(struct hmm_heap *heap, u32 flags)
{
	struct hmm_client *client = client_create(heap, flags);
	struct file *file;

	if (IS_ERR(client))
		return ERR_CAST(client);
	file = anon_inode_getfile("[hmm]", &hmm_fops, client,
				  client->read_only ? O_RDONLY : O_RDWR);
	if (IS_ERR(file))
		client_destroy(client);
	else
		attach(client, file);
	return file;
}

/* List the client under the calling process from now on. */
void hmm_client_adopt(struct hmm_client *client)
{
	mutex_lock(&client->heap->lock);
	name_after_current(client);
	mutex_unlock(&client->heap->lock);
}

/* @cursor is the lowest id still to come.  Returns the number of clients. */
int hmm_client_list(struct hmm_heap *heap, u64 *cursor, struct hmm_client_info *clients, u32 room)
{
	const struct hmm_client *client;
	unsigned long id;
	u32 count = 0;

	if (mutex_lock_killable(&heap->lock))
		return -EINTR;
	xa_for_each_start(&heap->clients, id, client, *cursor) {
		clients[count] = (struct hmm_client_info){
			.id = id,
			.held = hmm_heap_usage(heap, &client->owner),
			.pid = pid_vnr(client->pid),
		};
		strscpy(clients[count].comm, client->comm, sizeof(clients->comm));
		*cursor = id + 1;
		if (++count == room)
			break;
	}
	mutex_unlock(&heap->lock);
	return count;
}
