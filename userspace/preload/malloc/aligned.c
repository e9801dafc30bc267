// SPDX-License-Identifier: GPL-2.0 OR MIT
/* memalign and its relatives. */
#include <gnu/libc-version.h>
#include <malloc.h>
#include <string.h>

#include "calls.h"
#include "pages.h"

/* As in glibc, an alignment that is not a power of two is rounded up to one. */
EXPORT void *memalign(size_t align, size_t size)
{
	if (align <= HMM_MALLOC_ALIGN)
		return malloc(size);
	if (align > SIZE_MAX / 2 + 1)
		return fail(EINVAL);
	return allocate(size, 1ULL << (64 - __builtin_clzll(align - 1)), false);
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
