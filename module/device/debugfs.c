// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A folder for each heap.  Lists are read a few blocks at a time and printed
 * with the lock dropped, so even a slow reader of a long one stalls nobody.
 * Lines that are not records start with '#'.
 */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/seq_file.h>

#include "debugfs.h"
#include "heap/client.h"
#include "heap/inspect.h"
#include "memory/cap.h"
#include "name.h"

static struct dentry *root;

/**
 * struct listing - a reader's place in free_list or blocks
 * @heap: debugfs keeps it alive during each read
 * @flags: HMM_WALK_*
 * @cursor: where the walk goes on
 * @first: the position of @blocks[0]; position 0 is the heading
 * @count: entries of @blocks in use
 * @blocks: the latest page of the walk
 */
struct listing {
	struct hmm_heap *heap;
	u32 flags;
	u64 cursor;
	loff_t first;
	u32 count;
	struct hmm_block blocks[64];
};

static void *listing_start(struct seq_file *seq, loff_t *pos)
{
	struct listing *l = seq->private;

	if (*pos < l->first || !l->first) {
		l->cursor = 0;
		l->first = 1;
		l->count = 0;
	}
	if (!*pos)
		return SEQ_START_TOKEN;

	while (*pos >= l->first + l->count) {
		int count;

		cond_resched();
		count = hmm_heap_walk(l->heap, l->flags, &l->cursor, l->blocks,
				      ARRAY_SIZE(l->blocks));
		if (count <= 0)
			return count ? ERR_PTR(count) : NULL;
		l->first += l->count;
		l->count = count;
	}
	return &l->blocks[*pos - l->first];
}

static void *listing_next(struct seq_file *seq, void *item, loff_t *pos)
{
	++*pos;
	return listing_start(seq, pos);
}

static void listing_stop(struct seq_file *seq, void *item)
{
}

static int show_heading(struct seq_file *seq, const struct listing *l)
{
	bool all = l->flags & HMM_WALK_ALL;
	struct hmm_info info;
	int err = hmm_heap_info(l->heap, NULL, &info);

	if (err)
		return err;
	seq_printf(seq, "# head %llu break %llu\n", info.head, info.brk);
	seq_printf(seq, "#%9s %10s %10s %10s %10s\n", "offset", "end", "size",
		   all ? "state" : "prev", all ? "owner" : "next");
	return 0;
}

static int listing_show(struct seq_file *seq, void *item)
{
	const struct listing *l = seq->private;
	const struct hmm_block *b = item;

	if (item == SEQ_START_TOKEN)
		return show_heading(seq, l);

	seq_printf(seq, "%10llu %10llu %10llu ", b->start, b->start + b->size, b->size);
	if (!(l->flags & HMM_WALK_ALL))
		seq_printf(seq, "%10llu %10llu\n", b->prev, b->next);
	else if (b->owner)
		seq_printf(seq, "%10s %10llu\n", "live", b->owner);
	else if (b->flags & HMM_BLOCK_MESSAGE)
		seq_printf(seq, "%10s %10s\n", "message", "-");
	else
		seq_printf(seq, "%10s %10s\n", b->flags & HMM_BLOCK_FREE ? "free" : "persistent",
			   "-");
	return 0;
}

static const struct seq_operations listing_seq_ops = {
	.start = listing_start,
	.next = listing_next,
	.stop = listing_stop,
	.show = listing_show,
};

static int listing_open(struct inode *inode, struct file *file, u32 flags)
{
	struct listing *l = __seq_open_private(file, &listing_seq_ops, sizeof(*l));

	if (!l)
		return -ENOMEM;
	l->heap = inode->i_private;
	l->flags = flags;
	return 0;
}

static int free_list_open(struct inode *inode, struct file *file)
{
	return listing_open(inode, file, 0);
}

static int blocks_open(struct inode *inode, struct file *file)
{
	return listing_open(inode, file, HMM_WALK_ALL);
}

#define LISTING_FOPS(_open) {		\
	.owner = THIS_MODULE,		\
	.open = _open,			\
	.read = seq_read,		\
	.llseek = seq_lseek,		\
	.release = seq_release_private,	\
}

static const struct file_operations free_list_fops = LISTING_FOPS(free_list_open);
static const struct file_operations blocks_fops = LISTING_FOPS(blocks_open);

static void show_name(struct seq_file *seq, const char *key, const char *value)
{
	seq_printf(seq, "%-18s %s\n", key, value);
}

static void show_number(struct seq_file *seq, const char *key, u64 value)
{
	seq_printf(seq, "%-18s %llu\n", key, value);
}

static void show_inbox(struct seq_file *seq, const struct hmm_inbox_info *box)
{
	seq_printf(seq, "inbox %llu waiting %llu waiting_bytes %llu shared %llu shared_bytes %llu",
		   box->id, box->waiting.blocks, box->waiting.bytes, box->shared.blocks,
		   box->shared.bytes);
	seq_printf(seq, " lost %llu depth %u subscribed %d quota %llu\n", box->lost, box->depth,
		   !!(box->flags & HMM_INBOX_SUBSCRIBED), box->quota);
}

static int show_clients(struct seq_file *seq, struct hmm_heap *heap)
{
	struct hmm_client_info c;
	struct hmm_inbox_info box;
	u64 cursor = 0;
	int ret;

	while ((ret = hmm_client_list(heap, &cursor, &c, &box, 1)) > 0) {
		seq_printf(seq, "client %llu blocks %llu bytes %llu pid %u comm ", c.id,
			   c.held.blocks, c.held.bytes, c.pid);
		seq_escape(seq, c.comm, " \t\n\033\\");
		seq_putc(seq, '\n');
		if (box.waiting.blocks || box.shared.blocks || box.lost || box.quota || box.flags)
			show_inbox(seq, &box);
		cond_resched();
	}
	return ret;
}

static int stats_show(struct seq_file *seq, void *unused)
{
	static const char *const layouts[] = { HMM_LAYOUT_NAMES };
	static const char *const orders[] = { HMM_ORDER_NAMES };
	static const char *const merges[] = { HMM_MERGE_NAMES };
	static const char *const fits[] = { HMM_FIT_NAMES };
	struct hmm_info info;
	int err = hmm_heap_info(seq->private, NULL, &info);

	if (err)
		return err;
	hmm_name_show(seq, seq->private, "name               ");
	show_name(seq, "layout", layouts[info.config.layout]);
	show_name(seq, "order", orders[info.config.order]);
	show_name(seq, "fit", fits[info.config.fit]);
	show_name(seq, "merge", merges[info.config.merge]);
	show_number(seq, "align", info.config.align);
	show_number(seq, "limit", info.config.limit);
	show_number(seq, "break", info.brk);
	show_number(seq, "peak_break", info.peak_brk);
	show_number(seq, "live_blocks", info.live.blocks);
	show_number(seq, "live_bytes", info.live.bytes);
	show_number(seq, "free_blocks", info.free.blocks);
	show_number(seq, "free_bytes", info.free.bytes);
	show_number(seq, "largest_free", info.largest_free);
	show_number(seq, "persistent_blocks", info.persistent.blocks);
	show_number(seq, "persistent_bytes", info.persistent.bytes);
	show_number(seq, "message_blocks", info.messages.blocks);
	show_number(seq, "message_bytes", info.messages.bytes);
	show_number(seq, "allocs", info.allocs);
	show_number(seq, "frees", info.frees);
	show_number(seq, "reallocs", info.reallocs);
	show_number(seq, "failed", info.failed);
	show_number(seq, "damaged", info.damaged);
	show_number(seq, "committed", info.committed);
	show_number(seq, "bookkeeping", info.bookkeeping);
	show_number(seq, "subscribers", info.subscribers);
	show_number(seq, "workers", info.workers);
	show_number(seq, "jobs", info.jobs);
	show_number(seq, "keep", info.keep);
	show_number(seq, "clients", info.clients);
	return show_clients(seq, seq->private);
}
DEFINE_SHOW_ATTRIBUTE(stats);

static int memory_show(struct seq_file *seq, void *unused)
{
	show_number(seq, "charged", hmm_cap_charged());
	show_number(seq, "cap", READ_ONCE(hmm_cap));
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(memory);

struct adding {
	struct work_struct work;
	struct hmm_heap *heap;
};

static void add_folder(struct work_struct *work)
{
	struct hmm_heap *heap = container_of(work, struct adding, work)->heap;
	char name[32] = "myheap";
	struct dentry *dir;

	if (heap->id)
		snprintf(name, sizeof(name), "heap-%llu", heap->id);
	dir = debugfs_create_dir(name, root);
	debugfs_create_file("free_list", 0400, dir, heap, &free_list_fops);
	debugfs_create_file("blocks", 0400, dir, heap, &blocks_fops);
	debugfs_create_file("stats", 0400, dir, heap, &stats_fops);
	WRITE_ONCE(heap->debugfs, dir);
}

/*
 * debugfs allocates while it holds the lock of our top folder, which the beginning
 * and end of every heap need.  So a worker does it, which no cgroup throttles.
 */
void hmm_debugfs_add(struct hmm_heap *heap)
{
	struct adding adding = { .heap = heap };

	if (IS_ERR(root) || cmpxchg(&heap->debugfs, NULL, ERR_PTR(-EBUSY)))
		return;
	INIT_WORK_ONSTACK(&adding.work, add_folder);
	schedule_work(&adding.work);
	flush_work(&adding.work);
	destroy_work_on_stack(&adding.work);
}

void hmm_debugfs_init(void)
{
	root = debugfs_create_dir("hmm", NULL);
	debugfs_create_file("memory", 0400, root, NULL, &memory_fops);
}

void hmm_debugfs_exit(void)
{
	debugfs_remove(root);
}
