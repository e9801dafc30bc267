// SPDX-License-Identifier: GPL-2.0 OR MIT
/* memalign and its relatives. */
#include <gnu/libc-version.h>
#include <malloc.h>

#include "calls.h"
#include "marks.h"
#include "pages.h"

/*
 * Stands before a pointer that is aligned more strictly than the kernel can
 * place, and so lies inside a larger block.
 */
struct padding {
	uintptr_t payload;
	uintptr_t seal;
};

static bool any_padded;

static uintptr_t seal_of(const void *ptr, uintptr_t payload)
{
	return ~(uintptr_t)ptr ^ payload << 16;
}

void *padded_payload(const void *ptr)
{
	const size_t granule = granule_of(ptr);
	struct padding padding = {};

	if (!any_padded || granule >= heap.granules)
		return NULL;
	heap_lock();
	if (pages_are_mapped(granule - 1))
		padding = ((const struct padding *)ptr)[-1];
	heap_unlock();
	if (padding.seal != seal_of(ptr, padding.payload))
		return NULL;
	return is_held(granule_of((void *)padding.payload)) ? (void *)padding.payload : NULL;
}

void padded_forget(void *ptr)
{
	((struct padding *)ptr)[-1].seal = 0;
}

static void *allocate_padded(size_t align, size_t size)
{
	char *payload, *ptr;

	if (align > REQUEST_MAX || size > REQUEST_MAX)
		return fail(ENOMEM);
	payload = allocate(size + align, 0, false);
	if (!payload)
		return NULL;
	ptr = payload + align - (uintptr_t)payload % align;
	((struct padding *)ptr)[-1] =
		(struct padding){ (uintptr_t)payload, seal_of(ptr, (uintptr_t)payload) };
	any_padded = true;
	return ptr;
}

/* As in glibc, an alignment that is not a power of two is rounded up to one. */
EXPORT void *memalign(size_t align, size_t size)
{
	void *ptr = NULL;

	if (align <= HMM_MALLOC_ALIGN)
		return malloc(size);
	if (align > SIZE_MAX / 2 + 1)
		return fail(EINVAL);
	align = 1ULL << (64 - __builtin_clzll(align - 1));

	start();
	if (align <= heap.align_max)
		ptr = allocate(size, align, false);
	/* The kernel may have refused the alignment just now. */
	if (!ptr && align > heap.align_max)
		ptr = allocate_padded(align, size);
	return ptr;
}

/* glibc has refused other alignments since 2.38. */
EXPORT void *aligned_alloc(size_t align, size_t size)
{
	if (unlikely(!align || !powerof2(align)) && strverscmp(gnu_get_libc_version(), "2.38") >= 0)
		return fail(EINVAL);
	return memalign(align, size);
}

static int aligned_block(void **result, size_t align, size_t size)
{
	void *ptr;

	if (align < sizeof(void *) || !powerof2(align))
		return -EINVAL;
	ptr = memalign(align, size);
	if (!ptr)
		return -ENOMEM;
	*result = ptr;
	return 0;
}

/*
 * This returns its error and leaves errno alone, with glibc's one exception, on
 * which programs rely: when the system refuses memory, errno says so too.
 */
EXPORT int posix_memalign(void **result, size_t align, size_t size)
{
	const int saved = errno;
	int err;

	pages_refused = false;
	err = aligned_block(result, align, size);
	if (!err || !pages_refused)
		errno = saved;
	return -err;
}

EXPORT void *valloc(size_t size)
{
	return memalign(getpagesize(), size);
}

EXPORT void *pvalloc(size_t size)
{
	size_t page = getpagesize();

	return size > SIZE_MAX - page ? fail(ENOMEM) : memalign(page, roundup(size, page));
}

EXPORT typeof(memalign) __libc_memalign ALIAS_OF(memalign);
EXPORT typeof(valloc) __libc_valloc ALIAS_OF(valloc);
EXPORT typeof(pvalloc) __libc_pvalloc ALIAS_OF(pvalloc);
