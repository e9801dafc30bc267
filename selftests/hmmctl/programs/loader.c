// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: loads a plug-in, which only this program's own run path leads to. */
#include <dlfcn.h>
#include <err.h>
#include <string.h>

int main(int argc, char **argv)
{
	const char *how = argc > 1 ? argv[1] : "";
	int (*work)(void);
	void *library;

	if (!strcmp(how, "apart"))
		library = dlmopen(LM_ID_NEWLM, "operators.so", RTLD_NOW);
	else if (!strcmp(how, "own"))
		library = dlopen("own_new.so", RTLD_NOW);
	else
		library = dlopen("operators.so", RTLD_NOW | (*how ? RTLD_DEEPBIND : 0));
	work = library ? dlsym(library, "work") : NULL;
	if (!work)
		errx(1, "%s", dlerror());
	return work();
}
