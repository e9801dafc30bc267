// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "padded.h"
#include "pages.h"

/* Stands before the pointer. */
struct padding {
	uintptr_t payload;
	uintptr_t seal;
};

static bool any_padded;

static uintptr_t seal_of(const void *ptr, uintptr_t payload)
{
	return ~(uintptr_t)ptr ^ payload << 16;
}

void *padded_make(char *payload, size_t align)
{
	char *ptr = payload + align - (uintptr_t)payload % align;

	((struct padding *)ptr)[-1] =
		(struct padding){ (uintptr_t)payload, seal_of(ptr, (uintptr_t)payload) };
	if (!any_padded)
		any_padded = true;
	return ptr;
}

size_t padded_block(const void *ptr)
{
	struct padding padding = {};

	if (!any_padded)
		return 0;
	heap_lock();
	if (pages_are_used(granule_of(ptr) - 1))
		padding = ((const struct padding *)ptr)[-1];
	heap_unlock();
	if (padding.seal != seal_of(ptr, padding.payload))
		return 0;
	return granule_of((void *)padding.payload);
}

void padded_forget(void *ptr)
{
	((struct padding *)ptr)[-1].seal = 0;
}
