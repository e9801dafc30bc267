// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: allocates through a shell that lacks the recorder, or through mallocx. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *mallocx(size_t size, int flags);

int main(int argc, char **argv)
{
	if (argc < 2)
		return !mallocx(100, 0);
	unsetenv("LD_PRELOAD");
	return strcmp(argv[1], "system") ? pclose(popen("true", "r")) : system("true");
}
