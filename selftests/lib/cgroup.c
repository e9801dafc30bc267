// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/stat.h>

#include "cgroup.h"

#define ROOT "/sys/fs/cgroup"

/* Valid until the next call. */
static const char *path_of(const char *name, const char *file)
{
	static char path[256];

	snprintf(path, sizeof(path), ROOT "/%s/%s", name, file);
	return path;
}

bool cgroup_create(const char *name)
{
	if (!write_text(ROOT "/cgroup.subtree_control", "+memory"))
		return false;
	/* A test that has failed may have left it, with its counters. */
	rmdir(path_of(name, ""));
	require(!mkdir(path_of(name, ""), 0755));
	return true;
}

void cgroup_remove(const char *name)
{
	/* A process leaves its cgroup a moment after it has been reaped. */
	require(eventually(!rmdir(path_of(name, ""))));
}

void cgroup_enter(const char *name)
{
	cgroup_set(name, "cgroup.procs", "0");
}

void cgroup_set(const char *name, const char *file, const char *value)
{
	require(write_text(path_of(name, file), value));
}

uint64_t cgroup_get(const char *name, const char *file, const char *key)
{
	return number_in(path_of(name, file), key);
}
