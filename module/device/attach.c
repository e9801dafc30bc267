// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ways to become a client: of a new heap, a copy, another client's heap, or a named one. */
#include <linux/file.h>

#include "attach.h"
#include "debugfs.h"
#include "file.h"
#include "heap/clone.h"
#include "memory/reclaim.h"
#include "memory/sysmem.h"
#include "name.h"

/* NULL for a quota of 0 @bytes. */
static struct hmm_quota *quota_create(const struct hmm_heap *heap, u64 bytes)
{
	struct hmm_quota *quota;

	if (!bytes)
		return NULL;
	quota = kzalloc(sizeof(*quota), HMM_GFP);
	if (!quota)
		return ERR_PTR(-ENOMEM);
	refcount_set(&quota->ref, 1);
	quota->bytes = bytes;
	quota->limit = bytes >> heap->engine.shape.shift;
	return quota;
}

/* A client of @heap, asked for through @via, which may be NULL or another heap's. */
struct file *hmm_attach_join(struct hmm_client *via, struct hmm_heap *heap, u32 flags, u64 bytes)
{
	struct hmm_quota *quota = via && via->heap == heap ? via->owner.quota : NULL;
	struct file *file;

	if (quota && bytes)
		return ERR_PTR(-EDQUOT);
	quota = quota ? hmm_quota_get(quota) : quota_create(heap, bytes);
	if (IS_ERR(quota))
		return ERR_CAST(quota);
	file = hmm_file_create(heap, flags, quota);
	hmm_quota_put(quota);
	return file;
}

/* Takes over the reference to a new @heap, which may be an error. */
static struct file *first_client(struct hmm_heap *heap, u32 flags, u64 quota)
{
	struct file *file;

	if (IS_ERR(heap))
		return ERR_CAST(heap);
	file = hmm_attach_join(NULL, heap, flags, quota);
	hmm_heap_put(heap);
	return file;
}

static struct hmm_heap *heap_of(const struct file *file)
{
	const struct hmm_client *client = file->private_data;

	return client->heap;
}

static struct file *with_debugfs(struct file *file)
{
	if (!IS_ERR(file))
		hmm_debugfs_add(heap_of(file));
	return file;
}

static struct hmm_heap *create(const struct hmm_config *config)
{
	struct hmm_heap *heap;

	if (hmm_config_fault(config))
		return ERR_PTR(-EINVAL);
	heap = hmm_heap_create(config);
	if (heap == ERR_PTR(-ENOMEM) && hmm_reclaim_all(NULL))
		heap = hmm_heap_create(config);
	return heap;
}

struct file *hmm_attach_new(const struct hmm_config *config, u32 flags)
{
	return with_debugfs(first_client(create(config), flags, 0));
}

struct file *hmm_attach_clone(struct hmm_heap *from, u32 flags)
{
	return with_debugfs(first_client(hmm_heap_clone(from, NULL), flags, 0));
}

/* Returns NULL if another task has created the heap meanwhile. */
static struct file *join_or_create(struct hmm_client *via, struct hmm_attach_args *args,
				   const struct path *name, bool may_create)
{
	struct hmm_heap *heap = hmm_name_find(name);
	struct file *file;

	args->joined = !!heap;
	if (heap) {
		file = hmm_attach_join(via, heap, args->flags, args->quota);
		if (atomic_dec_and_test(&heap->nr_clients))
			hmm_heap_abandoned(heap);
		hmm_heap_put(heap);
		return file;
	}
	if (!may_create)
		return ERR_PTR(-ECONNREFUSED);
	file = first_client(create(&args->config), args->flags, args->quota);
	if (IS_ERR(file) || hmm_name_give(heap_of(file), name))
		return with_debugfs(file);
	fput(file);
	return NULL;
}

static struct file *attach_by(struct hmm_client *via, struct hmm_attach_args *args,
			      const struct file *name)
{
	const bool may_write = name->f_mode & FMODE_WRITE && !via->read_only;
	const bool may_create = may_write && !(args->flags & HMM_FILE_EXISTING);
	struct file *file;

	/* One private inode stands behind all anonymous files, in every container. */
	if (!S_ISREG(file_inode(name)->i_mode) || IS_PRIVATE(file_inode(name)))
		return ERR_PTR(-EBADFD);
	if (!(name->f_mode & FMODE_READ) || (!may_write && !(args->flags & HMM_FILE_READ_ONLY)))
		return ERR_PTR(-EACCES);
	do {
		file = join_or_create(via, args, &name->f_path, may_create);
	} while (!file && !hmm_env_yield());
	return file ?: ERR_PTR(-EINTR);
}

/* As HMM_IOC_ATTACH with a name. */
struct file *hmm_attach_named(struct hmm_client *via, struct hmm_attach_args *args)
{
	struct file *file, *name = fget(args->name);

	if (!name)
		return ERR_PTR(-EBADF);
	file = attach_by(via, args, name);
	fput(name);
	return file;
}
