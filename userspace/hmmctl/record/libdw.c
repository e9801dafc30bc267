// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <dlfcn.h>

#include "cli.h"
#include "libdw.h"

static void *library;

bool libdw_load(void)
{
#ifdef HAVE_LIBDW
	library = library ?: dlopen("libdw.so.1", RTLD_LAZY);
#endif
	return library;
}

void *libdw_find(const char *name)
{
	void *function = dlsym(library, name);

	if (!function)
		errx(EXIT_FAILURE, "this libdw lacks %s: install a newer one", name);
	return function;
}
