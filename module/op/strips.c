// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Allocating and freeing many blocks in one call, named by the strips in which they lie. */
#include <linux/pagemap.h>
#include <linux/uaccess.h>

#include "heap/change.h"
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

/*
 * The caller is told under the lock.  Returns -EFAULT if that needs a page fault.  The
 * place is tried first, since a strip that is freed again may not leave the list as it was.
 */
static int add_strip(struct order *o)
{
	struct hmm_strip __user *to = u64_to_user_ptr(o->args->strips);
	struct hmm_strip strip = {};
	int err;

	if (!put_strip_now(&to[o->strips], &strip))
		return -EFAULT;
	err = hmm_op_alloc_strip(o->client, o->args->size, o->args->count - o->blocks, &strip);
	if (err)
		return err;
	if (!put_strip_now(&to[o->strips], &strip)) {
		while (strip.size && !hmm_op_free_from_strip(o->client, &strip))
			;
		return -EFAULT;
	}
	o->strips++;
	o->blocks += strip.blocks;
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
		if (err == -EAGAIN)
			err = hmm_retry(heap, &commit);
		else if (!err && o->strips % CHUNK == 0)
			hmm_let_others_in(heap);
	}
	heap->failed += err == -ENOMEM;
	hmm_retry_unlock(heap, &commit, err);
	return err;
}

int hmm_strips_alloc(struct hmm_client *client, const struct hmm_strips_args *args)
{
	struct hmm_strip __user *to = u64_to_user_ptr(args->strips);
	struct order order = { .client = client, .args = args };
	int err = -EFAULT;

	hmm_client_use(client);
	while (!fault_in_subpage_writeable((char __user *)&to[order.strips],
					   (args->count - order.strips) * sizeof(*to))) {
		err = hmm_lock_to_change_killable(client->heap) ?: add_strips(&order);
		if (err != -EFAULT || hmm_env_yield())
			break;
	}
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
