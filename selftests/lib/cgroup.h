/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Memory cgroups for tests.  A name is a path below the root, such as "a" or "a/b". */
#ifndef HMM_TEST_CGROUP_H
#define HMM_TEST_CGROUP_H

#include "util.h"

/* False if there is no memory controller. */
bool cgroup_create(const char *name);
void cgroup_remove(const char *name);

/* Move the calling process there. */
void cgroup_enter(const char *name);

void cgroup_set(const char *name, const char *file, const char *value);
uint64_t cgroup_get(const char *name, const char *file, const char *key);

#endif /* HMM_TEST_CGROUP_H */
