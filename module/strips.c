// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Allocating and freeing many blocks in one call, named by the strips in which they lie. */
#include <linux/pagemap.h>
#include <linux/uaccess.h>

#include "ops.h"
#include "snapshot.h"
#include "strips.h"
#include "supply.h"
#include "tidy.h"

/* Strips that are copied in at a time. */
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

/* The caller is told under the lock.  If that needs a page fault, the strip is freed again. */
static int try_order(void *order)
{
	struct order *o = order;
	struct hmm_strip __user *to = u64_to_user_ptr(o->args->strips);

	while (o->blocks < o->args->count) {
		struct hmm_strip strip;
		int err;

		err = hmm_op_alloc_strip(o->client, o->args->size, o->args->count - o->blocks,
					 &strip);
		if (err)
			return err;
		pagefault_disable();
		err = copy_to_user(&to[o->strips], &strip, sizeof(strip)) ? -EFAULT : 0;
		pagefault_enable();
		if (err) {
			while (strip.size && !hmm_op_free_from_strip(o->client, &strip))
				;
			return err;
		}
		o->strips++;
		o->blocks += strip.blocks;
	}
	return 0;
}

int hmm_strips_alloc(struct hmm_client *client, const struct hmm_strips_args *args)
{
	const size_t room = args->count * sizeof(struct hmm_strip);
	struct order order = { .client = client, .args = args };
	struct hmm_heap *heap = client->heap;
	int err;

	hmm_client_use(client);
	do {
		struct hmm_supply supply = {};

		if (fault_in_writeable(u64_to_user_ptr(args->strips), room))
			return -EFAULT;
		if (hmm_lock_to_change_killable(heap))
			return -EINTR;
		err = hmm_supply_until_done(heap, &supply, try_order, &order);
		heap->failed += err == -ENOMEM;
		hmm_unlock_changed(heap);
		hmm_supply_end(heap, &supply, err);
	} while (err == -EFAULT && !order.strips && !hmm_env_yield());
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
