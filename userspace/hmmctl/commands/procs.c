// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl heaps: which processes have a heap open. */
#include <string.h>

#include "process.h"
#include "report.h"

static void describe_command(struct record *row, int pid)
{
	char *path = xasprintf("/proc/%d/comm", pid), name[32] = "?";
	FILE *in = fopen(path, "re");

	if (in) {
		if (fgets(name, sizeof(name), in))
			*strchrnul(name, '\n') = '\0';
		fclose(in);
	}
	record_text(row, "command", name);
	free(path);
}

/* As --heap takes it. */
static void describe_name(struct record *row, const char *path)
{
	const size_t prefix = strlen(HMM_NAME_PREFIX);

	if (!path)
		record_missing(row, "name");
	else if (!strncmp(path, HMM_NAME_PREFIX, prefix) && !strchr(path + prefix, '/'))
		record_text(row, "name", path + prefix);
	else
		record_text(row, "name", path);
}

static int cmd_heaps(const struct cli *cli)
{
	struct table table = {};
	size_t count;
	struct holder *holders = find_holders("[0-9]*", &count);

	for (size_t i = 0; i < count; i++) {
		struct record *row = table_add(&table);

		record_number(row, "heap", holders[i].heap);
		record_number(row, "client", holders[i].client);
		record_number(row, "pid", holders[i].pid);
		describe_command(row, holders[i].pid);
		describe_name(row, holders[i].name);
	}
	free_holders(holders, count);
	table_finish(&table, cli);
	return EXIT_SUCCESS;
}

const struct command heaps_command = {
	.name = "heaps",
	.summary = "List the processes that have a heap open."
		   "\vHeap 0 is MyHeap, and heap N is heap-N in debugfs.",
	.options = OPTIONS(JSON_OPTION),
	.run = cmd_heaps,
};
