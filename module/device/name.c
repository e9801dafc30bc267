// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The names of heaps.  A name is the inode of an ordinary file, so the file system
 * decides who can see it and who may use it.  A heap answers to its name only for
 * as long as it has a client.
 */
#include <linux/fs.h>
#include <linux/hashtable.h>
#include <linux/seq_file.h>

#include "name.h"

static DEFINE_HASHTABLE(names, 8);
static DEFINE_SPINLOCK(names_lock);

static struct hmm_heap *lookup(const struct path *name)
{
	const struct inode *inode = d_inode(name->dentry);
	struct hmm_heap *heap;

	lockdep_assert_held(&names_lock);
	hash_for_each_possible(names, heap, by_name, (unsigned long)inode)
		if (d_inode(heap->name.dentry) == inode)
			return heap;
	return NULL;
}

/*
 * The heap of this @name, or NULL.  The caller gets a reference, and is counted in
 * nr_clients, so that no client that leaves meanwhile takes itself for the last.
 */
struct hmm_heap *hmm_name_find(const struct path *name)
{
	struct hmm_heap *heap;

	spin_lock(&names_lock);
	heap = lookup(name);
	if (heap)
		kref_get(&heap->ref);
	spin_unlock(&names_lock);
	/* Not before that: only a client that finds itself the last waits for names_lock. */
	if (heap && atomic_inc_not_zero(&heap->nr_clients))
		return heap;
	hmm_heap_put(heap);
	return NULL;
}

/* Give a new @heap, which has a client, this @name.  False if another heap has it. */
bool hmm_name_give(struct hmm_heap *heap, const struct path *name)
{
	struct hmm_heap *other;
	bool taken;

	spin_lock(&names_lock);
	other = lookup(name);
	taken = other && atomic_read(&other->nr_clients);
	if (!taken) {
		if (other)
			hash_del(&other->by_name);
		heap->name = *name;
		path_get(name);
		hash_add(names, &heap->by_name, (unsigned long)d_inode(name->dentry));
	}
	spin_unlock(&names_lock);
	return !taken;
}

/* The heap has lost its last client.  It keeps the path to its end, for debugfs. */
void hmm_name_drop(struct hmm_heap *heap)
{
	if (!heap->name.dentry)
		return;
	spin_lock(&names_lock);
	hash_del(&heap->by_name);
	spin_unlock(&names_lock);
}

/* A line of @key and the name's path, if the heap has a name. */
void hmm_name_show(struct seq_file *seq, const struct hmm_heap *heap, const char *key)
{
	if (!heap->name.dentry)
		return;
	seq_puts(seq, key);
	seq_path(seq, &heap->name, "\t\n\033\\");
	seq_putc(seq, '\n');
}
