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
 * @segments: where each segment is, or NULL if it has no memory
 * @slots: entries in @segments; later segments have no memory either
 *
 * The provider adds and removes segments between the engine's calls; see memory.c.
 */
struct hmm_env {
	void **segments;
	size_t slots;
};

/* Zeroed bookkeeping, or NULL if it cannot be had at once.  Freeing NULL does nothing. */
void *hmm_env_zalloc(struct hmm_env *env, size_t size);
void hmm_env_free(struct hmm_env *env, void *ptr, size_t size);

/* Whether every segment that [@from, @to) touches has memory.  If so, they are now in use. */
bool hmm_env_use(struct hmm_env *env, u64 from, u64 to);

/* Called during long work.  True if the caller is being killed and should stop. */
bool hmm_env_yield(void);

static __always_inline void *hmm_segments_at(void *const *segments, u64 offset)
{
	return segments[offset >> HMM_SEGMENT_SHIFT] + offset % HMM_SEGMENT_SIZE;
}

static inline void *hmm_env_segment(const struct hmm_env *env, size_t i)
{
	return i < env->slots ? env->segments[i] : NULL;
}

static inline bool hmm_env_has(const struct hmm_env *env, u64 offset)
{
	return hmm_env_segment(env, offset >> HMM_SEGMENT_SHIFT);
}

static inline void *hmm_env_at(const struct hmm_env *env, u64 offset)
{
	return hmm_segments_at(env->segments, offset);
}

#endif /* HMM_ENV_H */
