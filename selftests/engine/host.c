// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "host.h"

static struct host *host_of(struct hmm_env *env)
{
	return container_of(env, struct host, env);
}

static bool should_fail(struct host *host)
{
	return host->starved || (host->fail_in && !--host->fail_in);
}

bool hmm_env_yield(void)
{
	return false;
}

void *hmm_env_zalloc(struct hmm_env *env, size_t size)
{
	if (should_fail(host_of(env)))
		return NULL;
	host_of(env)->bookkeeping += size;
	return calloc(1, size);
}

void hmm_env_free(struct hmm_env *env, void *ptr, size_t size)
{
	if (ptr)
		host_of(env)->bookkeeping -= size;
	free(ptr);
}

/* In reverse order, so that an access that runs past a segment lands in the wrong place. */
static void *segment_of(const struct host *host, size_t i)
{
	return host->arena + (host->slots - 1 - i) * HMM_SEGMENT_SIZE;
}

int hmm_env_commit(struct hmm_env *env, u64 from, u64 to)
{
	struct host *host = host_of(env);
	bool asked = false;

	for (size_t i = from / HMM_SEGMENT_SIZE; i * HMM_SEGMENT_SIZE < to; i++) {
		if (env->segments[i])
			continue;
		if (!asked && should_fail(host))
			return -ENOMEM;
		asked = true;
		env->segments[i] = segment_of(host, i);
		host->committed++;
	}
	return 0;
}

void hmm_env_release(struct hmm_env *env, u64 from, u64 to)
{
	struct host *host = host_of(env);

	for (size_t i = DIV_ROUND_UP(from, HMM_SEGMENT_SIZE);
	     i < to / HMM_SEGMENT_SIZE && i < host->slots; i++) {
		if (!env->segments[i])
			continue;
		madvise(env->segments[i], HMM_SEGMENT_SIZE, MADV_DONTNEED);
		env->segments[i] = NULL;
		host->committed--;
	}
}

static struct host *host_alloc(const struct hmm_config *config)
{
	struct host *host = calloc(1, sizeof(*host));

	host->slots = config->limit / HMM_SEGMENT_SIZE + 2;
	host->env.segments = calloc(host->slots, sizeof(void *));
	host->arena = mmap(NULL, host->slots * HMM_SEGMENT_SIZE, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (host->arena == MAP_FAILED)
		abort();
	return host;
}

struct host *host_create(const struct hmm_config *config)
{
	struct host *host = host_alloc(config);

	if (hmm_engine_init(&host->engine, &host->env, config))
		abort();
	return host;
}

struct host *host_clone(struct host *from)
{
	struct host *host = host_alloc(&from->engine.config);
	u64 extent = hmm_extent(&from->engine, from->engine.index.map.brk);

	for (size_t i = 0; i * HMM_SEGMENT_SIZE < extent; i++) {
		if (from->env.segments[i]) {
			hmm_env_commit(&host->env, i * HMM_SEGMENT_SIZE,
				       (i + 1) * HMM_SEGMENT_SIZE);
			memcpy(host->env.segments[i], from->env.segments[i], HMM_SEGMENT_SIZE);
		}
	}
	if (hmm_engine_clone(&host->engine, &host->env, &from->engine))
		abort();
	return host;
}

void host_restart(struct host *host)
{
	struct hmm_config config = host->engine.config;

	hmm_engine_destroy(&host->engine);
	host->engine = (struct hmm_engine){};
	if (hmm_engine_init(&host->engine, &host->env, &config))
		abort();
}

void host_destroy(struct host *host)
{
	hmm_engine_destroy(&host->engine);
	munmap(host->arena, host->slots * HMM_SEGMENT_SIZE);
	if (host->bookkeeping)
		abort();
	free(host->env.segments);
	free(host);
}
