// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "block.h"
#include "change.h"

int hmm_lock_settled(struct hmm_heap *heap, bool killable)
{
	for (;;) {
		if (!killable)
			hmm_lock(&heap->lock);
		else if (hmm_lock_killable(&heap->lock))
			return -EINTR;
		if (!heap->snapshot)
			return 0;
		hmm_unlock(&heap->lock);
		if (!killable)
			hmm_snapshot_settle(heap);
		else if (hmm_snapshot_settle_killable(heap))
			return -EINTR;
	}
}

/* Between two steps of a long change. */
void hmm_let_others_in(struct hmm_heap *heap)
{
	hmm_report(heap);
	if (hmm_lock_is_wanted(&heap->lock)) {
		hmm_unlock_changed(heap);
		cond_resched();
		hmm_lock_to_change(heap);
	}
}

void hmm_retry_begin(struct hmm_client *client, struct hmm_commit *commit)
{
	*commit = (struct hmm_commit){ .client = client->owner.id };
	hmm_store_offer(&client->heap->store, NULL, 0);
}

/* Drop the lock, get the last attempt's @lack, and lock again.  As hmm_commit_lack(). */
int hmm_retry(struct hmm_heap *heap, struct hmm_commit *commit, struct hmm_lack lack)
{
	struct hmm_store *store = &heap->store;
	void *spare = NULL;
	int err;

	store->reclaim.committing++;
	hmm_unlock(&heap->lock);
	err = hmm_commit_lack(store, commit, lack, &spare);
	hmm_lock_to_change(heap);
	store->reclaim.committing--;
	hmm_store_offer(store, spare, lack.bytes);
	return err;
}

void hmm_retry_unlock(struct hmm_heap *heap, struct hmm_commit *commit, bool failed)
{
	hmm_report(heap);
	hmm_store_offer(&heap->store, NULL, 0);
	hmm_unlock_changed(heap);
	hmm_commit_end(&heap->store, commit, failed);
}
