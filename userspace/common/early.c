// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For preloaded libraries, which are called before the C library is ready, and after fork. */
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common.h"
#include "raw_syscall.h"

/* The dynamic linker's pointer to argc, which the arguments and the environment follow. */
extern void *__libc_stack_end;

const char *hmm_getenv(const char *name)
{
	char *const *start = __libc_stack_end;
	char *const *entry = environ ?: start + 1 + *(const long *)start + 1;
	size_t length = strlen(name);

	for (; *entry; entry++) {
		if (**entry != *name || strncmp(*entry, name, length) || (*entry)[length] != '=')
			continue;
		if (!(*entry)[length + 1] || getauxval(AT_SECURE))
			return NULL;
		return *entry + length + 1;
	}
	return NULL;
}

void *hmm_page_wiped_on_fork(void)
{
	const long page = sys(mmap, 0, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	const long err = page < 0 ? page : sys(madvise, page, 1, MADV_WIPEONFORK);

	if (!err)
		return (void *)page;
	errno = -err;
	return NULL;
}
