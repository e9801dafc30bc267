// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common.h"
#include "locate.h"

/* The path of @name in the folder that the first @length bytes of @folder name. */
static bool join(const char *folder, int length, const char *name, char path[PATH_MAX])
{
	size_t used = 0;

	if (!length || *folder != '/') {
		if (!getcwd(path, PATH_MAX - 1))
			return false;
		used = strlen(path);
		if (length)
			path[used++] = '/';
	}
	while (!strncmp(name, "./", 2))
		name += 2;
	return (size_t)snprintf(path + used, PATH_MAX - used, "%.*s/%s", length, folder, name) <
	       PATH_MAX - used;
}

static bool search_path(const char *name, char path[PATH_MAX])
{
	const char *folder = hmm_getenv("PATH") ?: "/bin:/usr/bin";

	for (;;) {
		const int length = strcspn(folder, ":");

		if (join(folder, length, name, path) && !access(path, X_OK))
			return true;
		if (!folder[length])
			return false;
		folder += length + 1;
	}
}

void hmm_locate(const char *name, bool search, char path[PATH_MAX])
{
	bool found;

	if (search && !strchr(name, '/'))
		found = search_path(name, path);
	else
		found = *name != '/' && join("", 0, name, path);
	if (!found)
		snprintf(path, PATH_MAX, "%s", name);
}
