// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client's file: making one, and leaving nothing behind when it is closed. */
#include <linux/anon_inodes.h>

#include "file.h"
#include "heap/block.h"
#include "heap/change.h"
#include "memory/sysmem.h"
#include "message/calls.h"
#include "name.h"

static const struct file_operations *client_fops;

void hmm_files_init(const struct file_operations *fops)
{
	client_fops = fops;
}

static void free_blocks(struct hmm_client *client)
{
	struct hmm_owner *owner = &client->owner;
	struct hmm_heap *heap = client->heap;
	ulong from = 0;

	while (owner->blocks && !WARN_ON_ONCE(from == HMM_NONE)) {
		struct hmm_live block = hmm_engine_find_label(&heap->engine, &from, owner->label);

		if (block.size)
			hmm_block_free(heap, owner, block);
		hmm_let_others_in(heap);
	}
}

/* The heap has had its last client. */
void hmm_heap_abandoned(struct hmm_heap *heap)
{
	hmm_name_drop(heap);
	hmm_mail_end(heap);
}

/* Its watchers hear of its end only once its blocks are free. */
static void drop_all(struct hmm_client *client, bool last)
{
	struct hmm_heap *heap = client->heap;

	hmm_lock(&heap->lock);
	/* From here on nobody can give or send it a block. */
	hmm_client_forget(client);
	if (hmm_mail_close(client) || client->owner.blocks) {
		hmm_unlock(&heap->lock);
		hmm_lock_to_change(heap);
	}
	/* The blocks and the memory of a heap that ends here go all at once. */
	if (!last)
		free_blocks(client);
	while (hmm_mail_drop_one(client, true))
		hmm_let_others_in(heap);
	if (last) {
		hmm_unlock(&heap->lock);
		return;
	}
	hmm_unlock_changed(heap);
	hmm_reclaim_after(&heap->store, client->owner.id);
}

static void leave(struct hmm_client *client)
{
	const bool last = hmm_client_withdraw(client);

	if (client->involved)
		drop_all(client, last);
	if (last)
		hmm_heap_abandoned(client->heap);
	hmm_client_free(client);
}

static void attach(struct hmm_client *client, struct file *file)
{
	file->private_data = client;
	file->f_mapping = client->heap->store.inode->i_mapping;
}

int hmm_file_open(struct hmm_heap *heap, struct file *file)
{
	u32 flags = file->f_mode & FMODE_WRITE ? 0 : HMM_FILE_READ_ONLY;
	struct hmm_client *client;

	/*
	 * misc_open() holds a mutex that every misc device shares, so the caller's
	 * cgroup must not put it to sleep here.  The cgroup has just been charged
	 * for the file, and these few bytes are charged even beyond its limit.
	 */
	client = hmm_client_create(heap, flags, NULL, GFP_ATOMIC | __GFP_ACCOUNT | __GFP_NOWARN);
	if (!client)
		return -ENOMEM;
	attach(client, file);
	return 0;
}

/* A new client as a new file; @flags are HMM_FILE_*, and @quota may be NULL. */
struct file *hmm_file_create(struct hmm_heap *heap, u32 flags, struct hmm_quota *quota)
{
	struct hmm_client *client;
	struct file *file;
	int reclaimed = 0;

	do {
		client = hmm_cgroup_has(0) ? hmm_client_create(heap, flags, quota, HMM_GFP) : NULL;
	} while (!client && !reclaimed++ && hmm_reclaim_all(&heap->store));
	if (!client)
		return ERR_PTR(-ENOMEM);
	file = anon_inode_getfile("[hmm]", client_fops, client,
				  client->read_only ? O_RDONLY : O_RDWR);
	if (IS_ERR(file))
		leave(client);
	else
		attach(client, file);
	return file;
}

int hmm_file_flush(struct file *file, fl_owner_t id)
{
	hmm_client_disown(file->private_data);
	return 0;
}

int hmm_file_release(struct inode *inode, struct file *file)
{
	leave(file->private_data);
	return 0;
}
