// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The text of debugfs, and of the tracepoints. */
#include "fixture.h"

#define TRACING "/sys/kernel/tracing/"

static char *file_of(const struct hmm *heap, const char *name)
{
	return read_text(DEBUGFS "/heap-%llu/%s", info_of(heap).heap, name);
}

static FILE *open_list(const struct hmm *heap)
{
	char path[64];

	snprintf(path, sizeof(path), DEBUGFS "/heap-%llu/free_list", info_of(heap).heap);
	return fopen(path, "r");
}

HMM_TEST(the_three_files)
{
	uint64_t freed = alloc(self->heap, 500);
	char expected[512];

	if (access(DEBUGFS "/myheap/free_list", R_OK))
		SKIP(return, "not mounted");
	alloc(self->heap, 24);
	alloc_with(self->heap, 100, 0, HMM_ALLOC_PERSIST);
	hmm_free(self->heap, freed);

	EXPECT_STREQ("# head 4 break 5004\n"
		     "#   offset        end       size       prev       next\n"
		     "         4        508        504          0        644\n"
		     "       644       5004       4360          4          0\n",
		     file_of(self->heap, "free_list"));
	snprintf(expected, sizeof(expected),
		 "# head 4 break 5004\n"
		 "#   offset        end       size      state      owner\n"
		 "         4        508        504       free          -\n"
		 "       508        540         32       live %10lu\n"
		 "       540        644        104 persistent          -\n"
		 "       644       5004       4360       free          -\n", hmm_id(self->heap));
	EXPECT_STREQ(expected, file_of(self->heap, "blocks"));

	EXPECT_NE(NULL,
		  strstr(file_of(self->heap, "stats"),
			 "\nbreak              5004\npeak_break         5004\n"
			 "live_blocks        2\nlive_bytes         136\nfree_blocks        2\n"));
	snprintf(expected, sizeof(expected),
		 "\nclient %lu blocks 1 bytes 32 pid %d comm debugfs_test\n", hmm_id(self->heap),
		 getpid());
	EXPECT_NE(NULL, strstr(file_of(self->heap, "stats"), expected));
}

static void make_holes(struct hmm *heap, uint64_t holes)
{
	static struct hmm_op ops[1000];

	for (int pass = 0; pass < 3; pass++) {
		for (uint64_t i = 0; i < holes; i++) {
			ops[i % 1000] = pass < 2 ? (struct hmm_op){ HMM_OP_ALLOC, .size = 8 } :
				(struct hmm_op){ HMM_OP_FREE, .offset = 8 + 32 * i };
			if (i % 1000 == 999)
				require(!hmm_batch(heap, ops, 1000));
		}
	}
}

/* Each order, with an allocation between any two reads; bench times a million nodes. */
HMM_TEST(a_long_list_is_read_whole_while_the_heap_is_in_use)
{
	struct hmm_config config = preset("compact");
	const uint64_t holes = 30000;

	if (access(DEBUGFS, R_OK))
		SKIP(return, "not mounted");
	for (config.order = 0; config.order <= HMM_ORDER_LIFO; config.order++) {
		struct hmm *heap = heap_with(&config);
		FILE *list = open_list(heap);
		uint64_t count = 0;
		char line[128];

		make_holes(heap, holes);
		while (fgets(line, sizeof(line), list)) {
			if (*line == '#')
				continue;
			ASSERT_EQ(4 + 32 * (config.order ? holes - 1 - count : count), atol(line));
			if (++count % 50 == 0)
				alloc(heap, 100);
		}
		EXPECT_EQ(holes, count);

		rewind(list);
		for (int i = 0; i < 3; i++)
			ASSERT_NE(NULL, fgets(line, sizeof(line), list));
		EXPECT_EQ(info_of(heap).head, atol(line));
	}
}

HMM_TEST(a_reader_outlives_its_heap)
{
	struct hmm *heap = new_heap("compact");
	FILE *list;

	if (access(DEBUGFS, R_OK))
		SKIP(return, "not mounted");
	make_holes(heap, 1000);
	list = open_list(heap);
	EXPECT_EQ('#', fgetc(list));
	hmm_close(heap);
	while (fgetc(list) != EOF)
		;
	EXPECT_EQ(EIO, errno);
	fclose(list);
}

HMM_TEST(tracepoints)
{
	uint64_t heap = info_of(self->heap).heap, id = hmm_id(self->heap);
	struct hmm_result r;
	char *trace, line[128];

	if (access(TRACING "events/hmm/enable", R_OK))
		SKIP(return, "not mounted");
	ASSERT_TRUE(write_text(TRACING "events/hmm/enable", "1"));
	hmm_realloc(self->heap, alloc(self->heap, 500), 900, 0, &r);
	*(char *)hmm_ptr(self->heap, 508) = 0;
	hmm_free(self->heap, 512);
	ASSERT_TRUE(write_text(TRACING "events/hmm/enable", "0"));
	trace = read_text(TRACING "trace");

#define EXPECT_EVENT(format, ...) do {						\
	snprintf(line, sizeof(line), format "\n", heap, ##__VA_ARGS__);		\
	EXPECT_NE(NULL, strstr(trace, line)) TH_LOG("no %s", line);		\
} while (0)

	EXPECT_EVENT("hmm_alloc: heap=%lu owner=%lu offset=8 size=500", id);
	EXPECT_EVENT("hmm_break: heap=%lu from=4 to=5004");
	EXPECT_EVENT("hmm_realloc: heap=%lu owner=%lu from=8 offset=512 size=900", id);
	EXPECT_EVENT("hmm_free: heap=%lu owner=%lu offset=512 size=900", id);
	EXPECT_EVENT("hmm_damage: heap=%lu offset=508");
}

TEST_HARNESS_MAIN
