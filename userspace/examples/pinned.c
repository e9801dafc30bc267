// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A program whose memory stays high after it has freed nearly all of it; docs/explain.md
 * finds out why.  With any argument, it is mended.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define RECORDS		3000
#define RECORD_SIZE	10000

struct entry {
	struct entry *next;
	size_t number, length;
};

static struct entry *entries, *pool;

static void add_entry(size_t number, const char *record)
{
	struct entry *entry = pool ? &pool[number] : malloc(sizeof(*entry));

	if (!entry)
		abort();
	*entry = (struct entry){ entries, number, strlen(record) };
	entries = entry;
}

static char *load_record(size_t number)
{
	char *record = malloc(RECORD_SIZE);

	if (!record)
		abort();
	snprintf(record, RECORD_SIZE, "%*zu", RECORD_SIZE - 1, number);
	return record;
}

int main(int argc, char **argv)
{
	static char *records[RECORDS];

	(void)argv;
	if (argc > 1)
		pool = calloc(RECORDS, sizeof(*pool));
	for (size_t i = 0; i < RECORDS; i++) {
		records[i] = load_record(i);
		add_entry(i, records[i]);
	}
	for (size_t i = 0; i < RECORDS; i++)
		free(records[i]);

	/* A server would now wait for requests. */
	sleep(1);
	return entries->length != RECORD_SIZE - 1;
}
