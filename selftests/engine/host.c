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
	if (should_fail(host_of(env))) {
		host_of(env)->refused = true;
		return NULL;
	}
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
	return host->arena + (host->env.slots - 1 - i) * HMM_SEGMENT_SIZE;
}

bool hmm_env_use(struct hmm_env *env, u64 from, u64 to)
{
	for (size_t i = from / HMM_SEGMENT_SIZE; i * HMM_SEGMENT_SIZE < to; i++) {
		if (!env->segments[i]) {
			host_of(env)->lack = (struct hmm_span){ from, to };
			return false;
		}
	}
	return true;
}

static void add_segment(struct host *host, size_t i)
{
	host->env.segments[i] = segment_of(host, i);
	host->committed++;
}

void host_commit(struct host *host, u64 from, u64 to)
{
	for (size_t i = from / HMM_SEGMENT_SIZE; i * HMM_SEGMENT_SIZE < to; i++) {
		if (!host->env.segments[i]) {
			add_segment(host, i);
			hmm_engine_segment_added(&host->engine, i);
		}
	}
}

bool host_supply(struct host *host)
{
	const struct hmm_span lack = host->lack;
	const bool refused = host->refused || (lack.to && should_fail(host));

	host->lack = (struct hmm_span){};
	host->refused = false;
	if (!refused)
		host_commit(host, lack.from, lack.to);
	return !refused;
}

struct hmm_live host_alloc(struct host *host, u64 size, u64 align, u16 label)
{
	struct hmm_live block;
	ulong walked = 0;

	do
		block = hmm_engine_alloc_aligned(&host->engine, size, align, label, &walked);
	while (hmm_live_error(block) == -EAGAIN && host_supply(host));
	return block;
}

int host_resize(struct host *host, struct hmm_live *block, u64 size)
{
	int err;

	do
		err = hmm_engine_resize(&host->engine, block, size);
	while (err == -EAGAIN && host_supply(host));
	return err;
}

void host_tidy(struct host *host, u64 from, u64 to)
{
	ulong zone = 0;

	for (size_t i = DIV_ROUND_UP(from, HMM_SEGMENT_SIZE);
	     i < to / HMM_SEGMENT_SIZE && i < host->env.slots; i++) {
		if (!host->env.segments[i] || hmm_engine_needs_segment(&host->engine, i))
			continue;
		madvise(host->env.segments[i], HMM_SEGMENT_SIZE, MADV_DONTNEED);
		host->env.segments[i] = NULL;
		host->committed--;
	}
	while (hmm_engine_tidy(&host->engine, &zone))
		;
}

static struct host *host_new(const struct hmm_config *config)
{
	struct host *host = calloc(1, sizeof(*host));

	host->env.slots = config->limit / HMM_SEGMENT_SIZE + 2;
	host->env.segments = calloc(host->env.slots, sizeof(void *));
	host->arena = mmap(NULL, host->env.slots * HMM_SEGMENT_SIZE, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (host->arena == MAP_FAILED)
		abort();
	return host;
}

struct host *host_create(const struct hmm_config *config)
{
	struct host *host = host_new(config);

	if (!(config->flags & HMM_CONFIG_NO_STORE))
		add_segment(host, 0);
	if (hmm_engine_init(&host->engine, &host->env, config))
		abort();
	return host;
}

struct host *host_clone(struct host *from)
{
	struct host *host = host_new(&from->engine.config);
	u64 extent = hmm_extent(&from->engine, from->engine.index.map.brk);

	for (size_t i = 0; i * HMM_SEGMENT_SIZE < extent; i++) {
		if (from->env.segments[i] && hmm_engine_needs_segment(&from->engine, i)) {
			add_segment(host, i);
			memcpy(host->env.segments[i], from->env.segments[i], HMM_SEGMENT_SIZE);
		}
	}
	/* Every other clone is refused a piece of bookkeeping, and has to try again. */
	host->fail_in = from->engine.live_blocks % 2 ? 1 + from->engine.live_blocks / 2 % 4 : 0;
	while (hmm_engine_clone(&host->engine, &host->env, &from->engine))
		if (host_supply(host))
			abort();
	host->fail_in = 0;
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
	munmap(host->arena, host->env.slots * HMM_SEGMENT_SIZE);
	if (host->bookkeeping)
		abort();
	free(host->env.segments);
	free(host);
}
