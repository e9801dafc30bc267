// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>

#include "cases.h"
#include "launch.h"

#define MIXED_OPS	900
#define MIXED_BLOCKS	48
#define LARGEST_SMALL	136

/* Five neighbours, and at the end requests that use whatever has become of their space. */
#define ROW	"a 0 72\na 1 72\na 2 72\na 3 72\na 4 72\n"
#define REFILL	"a 5 200\na 6 136\na 7 72\na 8 72\na 9 8\nf 0\nf 4\nf 6\nf 5\na 10 400\n"

/* "a ID 0" leaves a null pointer under that id. */
static const struct {
	const char *name, *text;
} written[] = {
	{ "case:one-block", "a 0 100\nf 0\na 1 100\n" },
	{ "case:zero-bytes", "a 0 0\na 1 24\na 2 0\nf 1\n" },
	{ CASE_FREE_NULL, "f -1\na 0 24\nf -1\nf 0\n" },
	{ "case:merge-before", ROW "f 1\nf 2\n" REFILL },
	{ "case:merge-after", ROW "f 3\nf 2\n" REFILL },
	{ "case:merge-both", ROW "f 1\nf 3\nf 2\n" REFILL },
	{ "case:realloc-null", "a 0 24\na 1 0\nr 1 100\nf 0\nf 1\n" },
	{ "case:realloc-zero", "a 0 100\na 1 24\nr 0 0\na 2 100\nf 1\n" },
	{ "case:realloc-shrink", "a 0 4000\na 1 40\na 2 40\na 3 40\na 4 40\nf 1\nf 3\n"
				 "r 0 24\na 5 2000\nr 5 1999\nr 5 1\nf 2\nf 0\nf 4\n" },
	{ "case:realloc-grow", "a 0 20\nr 0 24\nr 0 100\na 1 100\na 2 20\nf 1\nr 0 180\n"
			       "r 2 5000\nr 0 9000\nr 0 9001\nf 2\nf 0\n" },
	{ "case:realloc-past", "a 0 64\na 1 64\na 2 64\nr 1 1000\nr 0 2000\n" },
	{ "case:large", "a 0 4088\na 1 4096\na 2 70000\na 3 8\nf 2\na 4 1048576\na 5 69000\nf 4\n"
			"f 0\nf 1\na 6 8000\n" },
};

/* Every small size beside its neighbours, and then each again in the hole of a larger one. */
static void write_sizes(FILE *out)
{
	for (int size = 1; size <= LARGEST_SMALL; size++)
		fprintf(out, "a %d %d\n", size, size);
	for (int size = 2; size <= LARGEST_SMALL; size += 2)
		fprintf(out, "f %d\n", size);
	for (int size = LARGEST_SMALL; size > 0; size -= 2)
		fprintf(out, "a %d %d\n", size, size > 16 ? size - 16 : size);
	for (int size = 1; size <= LARGEST_SMALL; size++)
		fprintf(out, "f %d\n", size);
}

/* POSIX fixes this generator, so every machine has the same case. */
static void write_mixed(FILE *out)
{
	unsigned short state[3] = { 1, 2, 3 };
	bool live[MIXED_BLOCKS] = {};

	for (int i = 0; i < MIXED_OPS; i++) {
		const long id = nrand48(state) % MIXED_BLOCKS, most = 16 << nrand48(state) % 8;
		const long size = 1 + nrand48(state) % most;

		if (live[id] && nrand48(state) % 4) {
			fprintf(out, "f %ld\n", id);
			live[id] = false;
		} else {
			fprintf(out, "%c %ld %ld\n", live[id] ? 'r' : 'a', id, size);
			live[id] = true;
		}
	}
}

static struct spool spool_stream(const char *name, FILE *in)
{
	struct trace *trace = in ? trace_from_stream(in, name) : NULL;

	if (!trace)
		errx(EXIT_FAILURE, "out of memory");
	return spool_trace(trace);
}

struct spool spool_text(const char *name, const char *text)
{
	return spool_stream(name, fmemopen((char *)text, strlen(text), "r"));
}

static struct spool spool_generated(const char *name, void (*write)(FILE *out))
{
	FILE *file = fdopen(temp_fd(), "w+");

	if (file) {
		write(file);
		rewind(file);
	}
	return spool_stream(name, file);
}

struct spool *cases_short(size_t *count)
{
	struct spool *spools = xcalloc(ARRAY_SIZE(written) + 2, sizeof(*spools));

	for (*count = 0; *count < ARRAY_SIZE(written); ++*count)
		spools[*count] = spool_text(written[*count].name, written[*count].text);
	spools[(*count)++] = spool_generated("case:small-sizes", write_sizes);
	spools[(*count)++] = spool_generated("case:mixed", write_mixed);
	return spools;
}

struct spool *cases_bundled(size_t *count)
{
	static const char *const names[] = { "bash", "cc1", "perl", "python", "sqlite" };
	struct spool *spools = xcalloc(ARRAY_SIZE(names), sizeof(*spools));

	for (*count = 0; *count < ARRAY_SIZE(names); ++*count) {
		char *name = xasprintf("traces/%s.rep.gz", names[*count]);
		char *path = installed_path(name);
		struct trace *trace = trace_open(path);

		if (!trace)
			exit(EXIT_FAILURE);
		spools[*count] = spool_trace(trace);
		spools[*count].name = names[*count];
		free(path);
		free(name);
	}
	return spools;
}
