// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Notes for hmmctl about libraries that are loaded so that their calls pass the recorder by. */
#include <unistd.h>

#include "calls.h"

static struct {
	void *(*dlopen)(const char *file, int flags);
	void *(*dlmopen)(Lmid_t space, const char *file, int flags);
} next;

static void prepare(void)
{
	start();
	if (next.dlmopen)
		return;
	FIND_NEXT(dlopen);
	FIND_NEXT(dlmopen);
}

/* Later on, a dlsym would clear the message that dlerror has for the program. */
ON_LOAD(prepare)

/*
 * dlopen takes the search path from the library that called it, which it knows
 * by the return address.  These two must therefore end in a jump, not a call;
 * the Makefile has this file optimised whatever the other flags are.
 */
EXPORT void *dlopen(const char *file, int flags)
{
	prepare();
	if (file && flags & RTLD_DEEPBIND && !(flags & RTLD_NOLOAD))
		log_note(LOG_DEEPBIND, getpid(), 0, file);
	return next.dlopen(file, flags);
}

EXPORT void *dlmopen(Lmid_t space, const char *file, int flags)
{
	prepare();
	if (file && (space != LM_ID_BASE || flags & RTLD_DEEPBIND))
		log_note(space == LM_ID_BASE ? LOG_DEEPBIND : LOG_NAMESPACE, getpid(), 0, file);
	return next.dlmopen(space, file, flags);
}
