// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <limits.h>
#include <string.h>
#include <sys/param.h>

#include "rules.h"
#include "shortage.h"
#include "visits.h"

#define CAP_FILE "/sys/module/hmm/parameters/cap"

/* The heap and its index take memory in pieces, so a request can need this much beyond its size. */
#define SLACK (1 << 20)

/* The number after @key at the start of a line; UINT64_MAX if there is none, as for "max". */
static uint64_t read_number(const char *path, const char *key)
{
	FILE *file = fopen(path, "re");
	uint64_t value = UINT64_MAX;
	char line[128];

	if (!file)
		return value;
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, key, strlen(key)) &&
		    sscanf(line + strlen(key), "%" SCNu64, &value) == 1)
			break;
	fclose(file);
	return value;
}

/**
 * struct hierarchy - a version of the memory cgroup
 * @controller: what stands before its path in /proc/self/cgroup
 * @mount: where that path starts
 * @limit: the file with a group's limit
 * @usage: the file with what the group uses
 * @cache: the keys in memory.stat of the part of that which can be reclaimed
 */
struct hierarchy {
	const char *controller, *mount, *limit, *usage, *cache[2];
};

static const struct hierarchy hierarchies[] = {
	{ "0::", "/sys/fs/cgroup", "memory.max", "memory.current",
	  { "active_file ", "inactive_file " } },
	{ ":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
	  { "total_active_file ", "total_inactive_file " } },
};

static uint64_t read_group(const struct hierarchy *hierarchy, const char *group, const char *name,
			   const char *key)
{
	char *path = xasprintf("%s%s/%s", hierarchy->mount, group, name);
	const uint64_t value = read_number(path, key);

	free(path);
	return value;
}

/* The least room that @group or a group above it has.  Cuts @group up. */
static uint64_t group_room(const struct hierarchy *hierarchy, char *group)
{
	uint64_t room = UINT64_MAX;

	for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
		uint64_t limit, usage;

		*end = '\0';
		limit = read_group(hierarchy, group, hierarchy->limit, "");
		usage = read_group(hierarchy, group, hierarchy->usage, "");
		for (size_t i = 0; i < ARRAY_SIZE(hierarchy->cache); i++) {
			const uint64_t cache = read_group(hierarchy, group, "memory.stat",
							  hierarchy->cache[i]);

			usage -= cache <= usage ? cache : 0;
		}
		if (limit != UINT64_MAX)
			room = MIN(room, limit - MIN(limit, usage));
	}
	return room;
}

static uint64_t cgroup_room(void)
{
	FILE *file = fopen("/proc/self/cgroup", "re");
	uint64_t room = UINT64_MAX;
	char line[PATH_MAX];

	if (!file)
		return room;
	while (fgets(line, sizeof(line), file)) {
		for (size_t i = 0; i < ARRAY_SIZE(hierarchies); i++) {
			const struct hierarchy *hierarchy = &hierarchies[i];
			char *found = strstr(line, hierarchy->controller);
			uint64_t here;

			if (!found)
				continue;
			here = group_room(hierarchy, found + strlen(hierarchy->controller));
			room = MIN(room, here);
		}
	}
	fclose(file);
	return room;
}

static uint64_t machine_room(void)
{
	const uint64_t kib = read_number("/proc/meminfo", "MemAvailable:");

	return kib == UINT64_MAX ? kib : kib * 1024;
}

uint64_t shortage_room(void)
{
	const uint64_t cgroup = cgroup_room(), machine = machine_room();

	return MIN(cgroup, machine);
}

static bool is_past_limit(const struct hmm_info *info, uint64_t size)
{
	const uint64_t need = block_need(info, size), base = info->format.base;
	uint64_t start = info->config.flags & HMM_CONFIG_NO_STORE ? info->peak_brk : info->brk;

	if (need > info->config.limit)
		return true;
	if (info->config.merge == HMM_MERGE_BUDDY)
		start = base + roundup(start - base, need);
	/* On an index-only heap, the rest of a batch may have freed blocks since the refusal. */
	if (need <= info->largest_free && !(info->config.flags & HMM_CONFIG_NO_STORE))
		return false;
	return start + need > info->config.limit;
}

/* The module asks for room in this order: the limit, the cap, and then the system. */
enum shortage shortage_find(const struct hmm_info *info, uint64_t size)
{
	const uint64_t memory = SLACK + (info->config.flags & HMM_CONFIG_NO_STORE ? 0 : size);

	if (is_past_limit(info, size))
		return SHORTAGE_LIMIT;
	if (info->committed + info->bookkeeping + memory > read_number(CAP_FILE, ""))
		return SHORTAGE_CAP;
	if (memory > cgroup_room())
		return SHORTAGE_CGROUP;
	if (memory > machine_room())
		return SHORTAGE_MACHINE;
	/* Only root can see how much of the cap the other heaps hold, but nothing else is left. */
	return SHORTAGE_CAP;
}

static const char *limit_remedy(const struct hmm_config *config)
{
	if (config->limit < rules_largest_limit(config))
		return "raise it with --limit";
	if (config->layout != HMM_LAYOUT_WIDE)
		return "the layout allows no more, but --layout wide does";
	return config->align < 64 ? "only a larger --align allows more" : "no heap allows more";
}

char *shortage_explain(enum shortage shortage, const struct hmm_config *config)
{
	const char *hint = "";

	if (!(config->flags & HMM_CONFIG_NO_STORE))
		hint = "; only --verify, --words and --visits need memory for the blocks";
	switch (shortage) {
	case SHORTAGE_LIMIT:
		return xasprintf("the heap's limit is %llu bytes: %s", config->limit,
				 limit_remedy(config));
	case SHORTAGE_CAP:
		return xasprintf("the module's cap on all heaps together is %" PRIu64
				 " bytes: raise it in " CAP_FILE "%s", read_number(CAP_FILE, ""),
				 hint);
	case SHORTAGE_CGROUP:
		return xasprintf("the cgroup has too little memory left: raise its memory.max%s",
				 hint);
	default:
		return xasprintf("the machine has too little memory left%s", hint);
	}
}
