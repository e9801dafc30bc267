/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the engine asks of its surroundings.  The module provides these
 * functions, and so does the host build in selftests/engine.
 */
#ifndef HMM_ENV_H
#define HMM_ENV_H

#include <linux/bitops.h>
#include <linux/compiler.h>
#include <linux/types.h>

#define HMM_SEGMENT_SHIFT	18
#define HMM_SEGMENT_SIZE	BIT(HMM_SEGMENT_SHIFT)

/**
 * struct hmm_env - one heap's memory, embedded in the provider's own state
 * @segments: where each committed segment is; may move during hmm_env_commit()
 */
struct hmm_env {
	void **segments;
};

/* Zeroed bookkeeping, or NULL.  Freeing NULL does nothing. */
void *hmm_env_zalloc(struct hmm_env *env, size_t size);
void hmm_env_free(struct hmm_env *env, void *ptr, size_t size);

/* Put memory behind every segment that [@from, @to) touches, or change nothing. */
int hmm_env_commit(struct hmm_env *env, u64 from, u64 to);

/* Give back the segments that lie wholly in [@from, @to). */
void hmm_env_release(struct hmm_env *env, u64 from, u64 to);

/* Called during long work.  True if the caller is being killed and should stop. */
bool hmm_env_yield(void);

static __always_inline void *hmm_segments_at(void *const *segments, u64 offset)
{
	return segments[offset >> HMM_SEGMENT_SHIFT] + offset % HMM_SEGMENT_SIZE;
}

static inline void *hmm_env_at(const struct hmm_env *env, u64 offset)
{
	return hmm_segments_at(env->segments, offset);
}

#endif /* HMM_ENV_H */
