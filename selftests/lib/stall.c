// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/userfaultfd.h>
#include <sys/syscall.h>

#include "stall.h"

bool stall_prepare(struct stall *stall, const void *data, size_t size, size_t first)
{
	const size_t page = getpagesize();
	struct uffdio_register range = { .mode = UFFDIO_REGISTER_MODE_MISSING };
	char *pages = mmap(NULL, 3 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			   0);

	*stall = (struct stall){ .pages = pages, .data = pages + page - first };
	stall->uffd = syscall(SYS_userfaultfd, 0);
	if (stall->uffd < 0)
		return false;
	/* A third page keeps what the second is to hold. */
	memcpy(stall->data, data, first);
	memcpy(pages + 2 * page, (const char *)data + first, size - first);
	range.range = (struct uffdio_range){ (uintptr_t)pages, 2 * page };
	require(!ioctl(stall->uffd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }));
	require(!ioctl(stall->uffd, UFFDIO_REGISTER, &range));
	return true;
}

static void *make_call(void *arg)
{
	struct stall *stall = arg;

	stall->ret = call(stall->heap, stall->request, stall->args ?: stall->data);
	return NULL;
}

static void await_fault(const struct stall *stall, const char *page)
{
	struct uffd_msg message;

	require(read(stall->uffd, &message, sizeof(message)) == sizeof(message));
	require(message.arg.pagefault.address == (uintptr_t)page);
}

void stall_start(struct stall *stall, const struct hmm *heap, unsigned long request)
{
	const size_t page = getpagesize();
	const uintptr_t second = (uintptr_t)stall->pages + page;

	stall->heap = heap;
	stall->request = request;
	require(!pthread_create(&stall->thread, NULL, make_call, stall));
	await_fault(stall, stall->pages + page);
	require(!madvise(stall->pages, page, MADV_DONTNEED));
	require(!ioctl(stall->uffd, UFFDIO_COPY,
		       &(struct uffdio_copy){ .dst = second, .src = second + page, .len = page }));
	await_fault(stall, stall->pages);
}

int stall_end(struct stall *stall, bool bad)
{
	require(!bad || !mprotect(stall->pages, 1, PROT_NONE));
	close(stall->uffd);
	pthread_join(stall->thread, NULL);
	return stall->ret;
}
