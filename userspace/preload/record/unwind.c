// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * libunwind is opened, and not linked, since it also has the functions that C++
 * throws with, and would take the place of the program's.
 */
#include "unwind.h"

#if __has_include("libunwind-common.h")

#define UNW_LOCAL_ONLY
#include <dlfcn.h>
#include <fcntl.h>
#include <libunwind.h>
#include <signal.h>

#include "raw_syscall.h"
#include "record_log.h"

#define QUOTE(name)		#name
#define FIND(library, name)	((__typeof__(&name))dlsym(library, QUOTE(name)))

/* No machine has smaller pages. */
#define SMALL_PAGE 4096

static int (*backtrace)(void **addresses, int most);

/* The kernel reads the set before it finds that there is no such thing to do with it. */
static bool is_readable(unw_word_t address)
{
	static __thread unw_word_t known_page;
	const unw_word_t page = (address + sizeof(address) - 1) / SMALL_PAGE;

	if (page && page == known_page)
		return true;
	if (!page || sys(rt_sigprocmask, -1, address, NULL, _NSIG / 8) == -EFAULT)
		return false;
	known_page = page;
	return true;
}

/* libunwind writes only to its own copy of the registers. */
static int access_word(unw_addr_space_t space, unw_word_t address, unw_word_t *word, int write,
		       void *context)
{
	(void)space;
	(void)context;
	if (write)
		*(unw_word_t *)address = *word;
	else if (is_readable(address))
		*word = *(const unw_word_t *)address;
	else
		return -UNW_EINVAL;
	return 0;
}

/*
 * libunwind tries an address by writing it to a pipe, which it opens at its first
 * call.  A daemon closes that pipe, and libunwind would go on to use whichever
 * files get the two numbers next.  So it is given another way, and its pipe is closed.
 */
bool unwind_load(void)
{
	void *(*open_library)(const char *file, int flags) = dlsym(RTLD_NEXT, "dlopen");
	void *library = open_library(LOG_UNWINDER, RTLD_NOW | RTLD_LOCAL);
	int lowest[2] = { -1, -1 };
	unw_accessors_t *accessors;

	if (!library || !FIND(library, unw_get_accessors) || !FIND(library, unw_local_addr_space)) {
		dlerror();
		return false;
	}
	backtrace = FIND(library, unw_backtrace);
	sys(pipe2, lowest, O_CLOEXEC);
	sys(close, lowest[0]);
	sys(close, lowest[1]);
	backtrace(&(void *){ NULL }, 1);
	sys(close, lowest[0]);
	sys(close, lowest[1]);
	accessors = FIND(library, unw_get_accessors)(*FIND(library, unw_local_addr_space));
	accessors->access_mem = access_word;
	return true;
}

int unwind(void **addresses, int most)
{
	return backtrace(addresses, most);
}

#else

bool unwind_load(void)
{
	return false;
}

int unwind(void **addresses, int most)
{
	(void)addresses;
	(void)most;
	return 0;
}

#endif
