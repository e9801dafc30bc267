// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <link.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "calls.h"

/* These exist only in a program that has the sanitizer, which replaces malloc. */
#pragma weak __asan_init
#pragma weak __hwasan_init
void __asan_init(void);
void __hwasan_init(void);

__thread struct thread thread;

static const char *program(void)
{
	return (const char *)getauxval(AT_EXECFN) ?: "";
}

void note_if_replaced(const char *name, enum log_kind kind)
{
	Dl_info theirs, ours;
	void *symbol = NULL;

	if (__asan_init || __hwasan_init || !dladdr(program, &ours))
		return;
	if (!dladdr1(dlsym(RTLD_DEFAULT, name), &theirs, &symbol, RTLD_DL_SYMENT))
		return;
	/* A program that only takes the function's address has an undefined symbol for it. */
	if (theirs.dli_fbase != ours.dli_fbase && symbol &&
	    ((const ElfW(Sym) *)symbol)->st_shndx != SHN_UNDEF)
		log_note(kind, sys(getpid), 0, *theirs.dli_fname ? theirs.dli_fname : program());
}

void start(void)
{
	static bool started;

	if (started)
		return;
	started = true;
	log_attach();
	log_note(LOG_PROGRAM, sys(getpid), 0, program());
	if (__asan_init || __hwasan_init)
		log_note(LOG_SANITIZER, sys(getpid), 0, program());
	note_if_replaced("malloc", LOG_OWN_MALLOC);
}

/* This also gives a trace to a program that never allocates. */
static void start_and_follow_forks(void)
{
	start();
	/* Left until later, the start of a child's image could fall into a vfork of its own. */
	pthread_atfork(NULL, NULL, log_start);
}

ON_LOAD(start_and_follow_forks)

void *made(void *ptr, size_t size)
{
	if (thread.quiet)
		return ptr;
	if (size >= thread.asked && size - thread.asked < thread.rounding)
		size = thread.asked;
	thread.rounding = 0;
	if (ptr) {
		thread.made++;
		log_block(LOG_ALLOC, ptr, size, 0);
	}
	return ptr;
}

void *made_once(void *ptr, size_t size, uint64_t before)
{
	return thread.made == before ? made(ptr, size) : ptr;
}

void going(enum log_kind kind, const void *ptr)
{
	if (ptr && ptr != thread.going && !thread.quiet)
		log_block(kind, ptr, 0, 0);
	thread.going = ptr;
}
