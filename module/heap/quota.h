/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A bound on the bytes that some clients of one heap hold between them. */
#ifndef HMM_QUOTA_H
#define HMM_QUOTA_H

#include <linux/refcount.h>
#include <linux/slab.h>

#include "wake.h"

/**
 * struct hmm_quota - a quota
 * @ref: one for each client that shares it, and each message that it still pays for
 * @bytes: as it was asked for
 * @limit: the same in granules
 * @used: granules; the heap's lock guards this and the rest
 * @planned: granules that the publish under way is about to add to @used; otherwise 0
 * @awaited: where senders wait for @used to fall, or NULL
 */
struct hmm_quota {
	refcount_t ref;
	u64 bytes;
	u64 limit;
	u64 used;
	u64 planned;
	struct hmm_senders *awaited;
};

/* In all of these, NULL stands for no quota. */

static inline struct hmm_quota *hmm_quota_get(struct hmm_quota *quota)
{
	if (quota)
		refcount_inc(&quota->ref);
	return quota;
}

static inline void hmm_quota_put(struct hmm_quota *quota)
{
	if (quota && refcount_dec_and_test(&quota->ref))
		kfree(quota);
}

static __always_inline bool hmm_quota_allows(const struct hmm_quota *quota, u64 granules)
{
	return likely(!quota) || quota->used + granules <= quota->limit;
}

static __always_inline void hmm_quota_add(struct hmm_quota *quota, s64 granules)
{
	if (likely(!quota))
		return;
	quota->used += granules;
	if (quota->awaited && granules < 0) {
		hmm_senders_wake(quota->awaited, &quota->awaited->any);
		quota->awaited = NULL;
	}
}

#endif /* HMM_QUOTA_H */
