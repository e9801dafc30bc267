// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Libraries that are loaded so that their calls pass the recorder by, or that are unloaded. */
#include <string.h>

#include "calls.h"
#include "objects.h"

static struct {
	void *(*dlopen)(const char *file, int flags);
	void *(*dlmopen)(Lmid_t space, const char *file, int flags);
	int (*dlclose)(void *handle);
} next;

static void prepare(void)
{
	start();
	if (next.dlmopen)
		return;
	FIND_NEXT(dlclose);
	FIND_NEXT(dlopen);
	FIND_NEXT(dlmopen);
}

/* Later on, a dlsym would clear the message that dlerror has for the program. */
ON_LOAD(prepare)

/* Other preloads open parts of the C library in this way, to get at the real functions. */
static bool binds_deeply(const char *file, int flags)
{
	return flags & RTLD_DEEPBIND && !(flags & RTLD_NOLOAD) &&
	       !strstr(file, "libc.so.") && !strstr(file, "libpthread.so.");
}

/*
 * dlopen takes the search path from the library that called it, which it knows
 * by the return address.  These two must therefore end in a jump, not a call;
 * the Makefile has this file optimised whatever the other flags are.
 */
EXPORT void *dlopen(const char *file, int flags)
{
	prepare();
	if (file && binds_deeply(file, flags))
		log_note(LOG_DEEPBIND, sys(getpid), 0, file);
	return next.dlopen(file, flags);
}

EXPORT void *dlmopen(Lmid_t space, const char *file, int flags)
{
	prepare();
	if (file && (space != LM_ID_BASE || binds_deeply(file, flags)))
		log_note(space == LM_ID_BASE ? LOG_DEEPBIND : LOG_NAMESPACE, sys(getpid), 0, file);
	return next.dlmopen(space, file, flags);
}

EXPORT int dlclose(void *handle)
{
	prepare();
	return log_full_image() ? objects_retire(next.dlclose, handle) : next.dlclose(handle);
}
