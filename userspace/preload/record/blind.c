// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Notes for hmmctl about the ways in which a program's calls can pass the recorder by. */
#include <link.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "calls.h"

/* These exist only in a program that has the sanitizer, which replaces malloc. */
#pragma weak __asan_init
#pragma weak __hwasan_init
void __asan_init(void);
void __hwasan_init(void);

static struct {
	void *(*dlopen)(const char *file, int flags);
	void *(*dlmopen)(Lmid_t space, const char *file, int flags);
} next;

static const char *program(void)
{
	return (const char *)getauxval(AT_EXECFN) ?: "";
}

void blind_check_own(const char *name, enum log_kind kind)
{
	Dl_info theirs, ours;
	void *symbol = NULL;

	if (__asan_init || __hwasan_init || !dladdr(&next, &ours))
		return;
	if (!dladdr1(dlsym(RTLD_DEFAULT, name), &theirs, &symbol, RTLD_DL_SYMENT))
		return;
	/* A program that only takes the function's address has an undefined symbol for it. */
	if (theirs.dli_fbase != ours.dli_fbase && symbol &&
	    ((const ElfW(Sym) *)symbol)->st_shndx != SHN_UNDEF)
		log_note(kind, getpid(), 0, *theirs.dli_fname ? theirs.dli_fname : program());
}

void blind_check_program(void)
{
	FIND_NEXT(dlopen);
	FIND_NEXT(dlmopen);
	log_note(LOG_PROGRAM, getpid(), 0, program());
	if (__asan_init || __hwasan_init)
		log_note(LOG_SANITIZER, getpid(), 0, program());
	blind_check_own("malloc", LOG_OWN_MALLOC);
}

/*
 * dlopen takes the search path from the library that called it, which it knows
 * by the return address.  These two must therefore end in a jump, not a call;
 * the Makefile has this file optimised whatever the other flags are.
 */
EXPORT void *dlopen(const char *file, int flags)
{
	start();
	if (file && flags & RTLD_DEEPBIND && !(flags & RTLD_NOLOAD))
		log_note(LOG_DEEPBIND, getpid(), 0, file);
	return next.dlopen(file, flags);
}

EXPORT void *dlmopen(Lmid_t space, const char *file, int flags)
{
	start();
	if (file && (space != LM_ID_BASE || flags & RTLD_DEEPBIND))
		log_note(space == LM_ID_BASE ? LOG_DEEPBIND : LOG_NAMESPACE, getpid(), 0, file);
	return next.dlmopen(space, file, flags);
}
