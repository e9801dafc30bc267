// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A first malloc: it takes memory from sbrk, and never uses it again.  The Makefile builds it once
 * for each mistake, with a macro of that name.  Most mistakes wait for a request of TRIGGER bytes.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define TRIGGER	1200
#define HEADER	16

#define STRING(word)	#word
#define TEXT(macro)	STRING(macro)
#define IS(mistake)	(!strcmp(TEXT(MISTAKE), #mistake))

static char arena[1 << 20];
static char *latest;
static char *volatile unset;

static size_t *size_of(void *payload)
{
	return (size_t *)((char *)payload - HEADER);
}

__attribute__((constructor)) static void start(void)
{
	if (IS(eager))
		explicit_bzero(arena, sizeof(arena));
	if (IS(stillborn))
		abort();
}

/* Returns what malloc is to return instead of @payload. */
static char *go_wrong(char *payload)
{
	while (IS(loop))
		;
	if (IS(deadlock))
		pause();
	if (IS(exit))
		exit(0);
	if (IS(crash))
		*unset = 1;
	if (IS(scribble))
		latest[20] = 0;
	if (IS(overlap))
		return latest + 16;
	if (IS(misaligned))
		return payload + 8;
	if (IS(unmapped))
		return payload + (1 << 30);
	return IS(null) ? NULL : payload;
}

static char *get_memory(size_t size)
{
	if (IS(mapper))
		return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	return sbrk((size + 2 * HEADER - 1) & -HEADER);
}

void *malloc(size_t size)
{
	char *payload = get_memory(HEADER + size);

	if (payload == MAP_FAILED)
		return NULL;
	payload += HEADER;
	if (IS(chatty))
		printf("%s(%zu)\n", __func__, size);
	if (size == TRIGGER)
		payload = go_wrong(payload);
	if (payload && !IS(unmapped) && !IS(overlap))
		*size_of(payload) = size;
	latest = payload;
	return payload;
}

#ifndef WITHOUT_FREE
void free(void *payload)
{
	if (IS(crash) && !payload)
		*unset = 1;
	if (IS(mapper) && payload)
		munmap(size_of(payload), HEADER + *size_of(payload));
}
#endif

#ifndef WITHOUT_REALLOC
void *realloc(void *old, size_t size)
{
	void *payload = malloc(size);
	size_t kept = old ? *size_of(old) : 0;

	if (!payload)
		return NULL;
	if (kept > size)
		kept = size;
	memcpy(payload, old, IS(forgetful) ? kept / 2 : kept);
	free(old);
	return payload;
}
#endif
