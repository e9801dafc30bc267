// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Allocating and freeing many blocks in one call, named by the strips in which they lie. */
#include <linux/pagemap.h>
#include <linux/uaccess.h>

#include "heap/change.h"
#include "message/room.h"
#include "ops.h"
#include "strips.h"

/* The most strips for one hold of the lock. */
#define CHUNK 16

/**
 * struct order - a call that allocates
 * @client: whose it is
 * @args: what it asks for
 * @strips: those that the caller has been told of
 * @blocks: in them
 */
struct order {
	struct hmm_client *client;
	const struct hmm_strips_args *args;
	u32 strips;
	u32 blocks;
};

/* True if it could be written without a page fault. */
static bool put_strip_now(struct hmm_strip __user *to, const struct hmm_strip *strip)
{
	bool written = false;

	pagefault_disable();
	if (user_write_access_begin(to, sizeof(*to))) {
		unsafe_put_user(strip->offset, &to->offset, fault);
		unsafe_put_user(strip->size, &to->size, fault);
		unsafe_put_user(strip->blocks, &to->blocks, fault);
		written = true;
fault:
		user_write_access_end();
	}
	pagefault_enable();
	return written;
}

/* As batch.c tells of blocks.  Returns 0, or -EFAULT after freeing the strip. */
static int tell_slowly(struct hmm_client *client, struct hmm_strip __user *to,
		       struct hmm_strip strip)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_live blocks = hmm_engine_lookup(&heap->engine, strip.offset);
	struct hmm_busy busy;
	bool told;

	blocks.size *= strip.blocks;
	hmm_busy_begin(heap, &busy, blocks);
	hmm_unlock_changed(heap);
	told = !copy_to_user(to, &strip, sizeof(strip));
	hmm_lock_to_change(heap);
	hmm_busy_end(heap, &busy);
	while (!told && strip.size && !hmm_op_free_from_strip(client, &strip))
		;
	return told ? 0 : -EFAULT;
}

static int add_strip(struct order *o)
{
	struct hmm_strip __user *to = u64_to_user_ptr(o->args->strips);
	struct hmm_strip strip;
	int err = hmm_op_alloc_strip(o->client, o->args->size, o->args->count - o->blocks, &strip);

	if (!err && !put_strip_now(&to[o->strips], &strip))
		err = tell_slowly(o->client, &to[o->strips], strip);
	if (err)
		return err;
	o->blocks += strip.blocks;
	if (++o->strips % CHUNK == 0)
		hmm_let_others_in(o->client->heap);
	/* What others have lacked meanwhile is not for this call to get. */
	hmm_store_offer(&o->client->heap->store, NULL, 0);
	return 0;
}

/* Called with the lock held, which it drops. */
static int add_strips(struct order *o)
{
	struct hmm_heap *heap = o->client->heap;
	struct hmm_commit commit;
	int err = 0;

	hmm_retry_begin(o->client, &commit);
	while (!err && o->blocks < o->args->count) {
		err = add_strip(o);
		if (err == -EAGAIN || err == -ENOMEM)
			err = hmm_make_room(o->client, &commit, err, o->args->size);
	}
	heap->failed += err == -ENOMEM;
	hmm_retry_unlock(heap, &commit, err);
	return err;
}

int hmm_strips_alloc(struct hmm_client *client, const struct hmm_strips_args *args)
{
	struct order order = { .client = client, .args = args };
	int err;

	if (fault_in_subpage_writeable(u64_to_user_ptr(args->strips),
				       args->count * sizeof(struct hmm_strip)))
		return -EFAULT;
	hmm_client_use(client);
	err = hmm_lock_to_change_killable(client->heap) ?: add_strips(&order);
	return order.strips ?: err;
}

/* Called with the lock held, which it lets others have between two steps. */
static int free_strip(struct hmm_client *client, struct hmm_strip *strip)
{
	int err = strip->blocks || !strip->size ? -EINVAL : 0;

	while (!err && strip->size) {
		hmm_let_others_in(client->heap);
		err = hmm_op_free_from_strip(client, strip);
	}
	return err;
}

int hmm_strips_free(struct hmm_client *client, const struct hmm_strips_args *args)
{
	const struct hmm_strip __user *from = u64_to_user_ptr(args->strips);
	struct hmm_strip strips[CHUNK];
	u32 done = 0;
	int err = 0;

	hmm_client_use(client);
	while (!err && done < args->count) {
		const u32 count = min_t(u32, args->count - done, CHUNK);

		if (copy_from_user(strips, from + done, count * sizeof(*strips)))
			return done ?: -EFAULT;
		if (hmm_lock_to_change_killable(client->heap))
			return done ?: -EINTR;
		for (u32 i = 0; !err && i < count; i++) {
			err = free_strip(client, &strips[i]);
			done += !err;
		}
		hmm_unlock_changed(client->heap);
	}
	return done ?: err;
}
