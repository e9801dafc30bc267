// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The ABI, pinned; also built as a 32-bit program.  Released values never
 * change: add to these lists, and edit nothing in them.
 */
#include <stddef.h>

#include "fixture.h"

TEST(ioctl_numbers)
{
	EXPECT_EQ(0x81c0d800, HMM_IOC_INFO);
	EXPECT_EQ(0xc0a0d801, HMM_IOC_PRESET);
	EXPECT_EQ(0xc018d802, HMM_IOC_WALK);
	EXPECT_EQ(0xc018d803, HMM_IOC_CLIENTS);
	EXPECT_EQ(0xc020d804, HMM_IOC_CHECK);
	EXPECT_EQ(0xc030d810, HMM_IOC_ALLOC);
	EXPECT_EQ(0x4010d811, HMM_IOC_FREE);
	EXPECT_EQ(0xc030d812, HMM_IOC_REALLOC);
	EXPECT_EQ(0x4018d813, HMM_IOC_GIVE);
	EXPECT_EQ(0xc028d814, HMM_IOC_TAKE);
	EXPECT_EQ(0x4008d815, HMM_IOC_SET_FIT);
	EXPECT_EQ(0xc018d816, HMM_IOC_BATCH);
	EXPECT_EQ(0xc010d817, HMM_IOC_TRIM);
	EXPECT_EQ(0x4088d820, HMM_IOC_CREATE);
	EXPECT_EQ(0x4008d821, HMM_IOC_JOIN);
	EXPECT_EQ(0x4008d822, HMM_IOC_CLONE);
	EXPECT_EQ(0xc018d823, HMM_IOC_REOPEN);
	EXPECT_EQ(0xc018d805, HMM_IOC_INBOXES);
	EXPECT_EQ(0x4030d818, HMM_IOC_SEND);
	EXPECT_EQ(0x4030d819, HMM_IOC_PUBLISH);
	EXPECT_EQ(0xc038d81a, HMM_IOC_RECEIVE);
	EXPECT_EQ(0x4008d81b, HMM_IOC_SET_INBOX);
	EXPECT_EQ(0xc098d824, HMM_IOC_ATTACH);
	EXPECT_EQ(0x4018d81c, HMM_IOC_ALLOC_STRIPS);
	EXPECT_EQ(0x4018d81d, HMM_IOC_FREE_STRIPS);
	EXPECT_EQ(0x4010d81e, HMM_IOC_KEEP);
	EXPECT_EQ(0xc058d830, HMM_IOC_POST);
	EXPECT_EQ(0x4010d831, HMM_IOC_WATCH);
	EXPECT_EQ(0x4010d832, HMM_IOC_HOLD);
	EXPECT_EQ(UINT64_MAX, HMM_TO_SUBSCRIBERS);
	EXPECT_EQ(UINT64_MAX - 1, HMM_TO_WORKER);
}

#define SIZE(type, size)	{ #type, sizeof(struct type), size }
#define AT(type, field, offset)	{ #type "." #field, offsetof(struct type, field), offset }
#define IS(name, value)		{ #name, name, value }

static const struct {
	const char *name;
	size_t is, was;
} pins[] = {
	SIZE(hmm_config, 128),
	AT(hmm_config, layout, 0),
	AT(hmm_config, order, 4),
	AT(hmm_config, split, 8),
	AT(hmm_config, fit, 12),
	AT(hmm_config, realloc, 16),
	AT(hmm_config, align, 20),
	AT(hmm_config, flags, 24),
	AT(hmm_config, grow_factor, 28),
	AT(hmm_config, grow_step, 32),
	AT(hmm_config, initial, 40),
	AT(hmm_config, trim_at, 48),
	AT(hmm_config, release_at, 56),
	AT(hmm_config, limit, 64),
	SIZE(hmm_preset, 160),
	AT(hmm_preset, index, 0),
	AT(hmm_preset, name, 8),
	AT(hmm_preset, config, 32),
	SIZE(hmm_format, 32),
	AT(hmm_format, header, 0),
	AT(hmm_format, footer, 4),
	AT(hmm_format, link, 8),
	AT(hmm_format, link_shift, 12),
	AT(hmm_format, flags, 16),
	AT(hmm_format, base, 20),
	AT(hmm_format, smallest, 24),
	SIZE(hmm_usage, 16),
	AT(hmm_usage, blocks, 0),
	AT(hmm_usage, bytes, 8),
	SIZE(hmm_info, 448),
	AT(hmm_info, abi_version, 0),
	AT(hmm_info, clients, 4),
	AT(hmm_info, heap, 8),
	AT(hmm_info, client, 16),
	AT(hmm_info, config, 24),
	AT(hmm_info, format, 152),
	AT(hmm_info, map_size, 184),
	AT(hmm_info, head, 192),
	AT(hmm_info, rover, 200),
	AT(hmm_info, brk, 208),
	AT(hmm_info, peak_brk, 216),
	AT(hmm_info, largest_free, 224),
	AT(hmm_info, free, 232),
	AT(hmm_info, live, 248),
	AT(hmm_info, persistent, 264),
	AT(hmm_info, own, 280),
	AT(hmm_info, allocs, 296),
	AT(hmm_info, frees, 304),
	AT(hmm_info, reallocs, 312),
	AT(hmm_info, failed, 320),
	AT(hmm_info, damaged, 328),
	AT(hmm_info, committed, 336),
	AT(hmm_info, bookkeeping, 344),
	AT(hmm_info, failed_forks, 352),
	SIZE(hmm_result, 24),
	AT(hmm_result, offset, 0),
	AT(hmm_result, size, 8),
	AT(hmm_result, error, 16),
	AT(hmm_result, flags, 20),
	SIZE(hmm_alloc_args, 48),
	AT(hmm_alloc_args, size, 0),
	AT(hmm_alloc_args, align, 8),
	AT(hmm_alloc_args, flags, 16),
	AT(hmm_alloc_args, result, 24),
	SIZE(hmm_realloc_args, 48),
	AT(hmm_realloc_args, offset, 0),
	AT(hmm_realloc_args, size, 8),
	AT(hmm_realloc_args, flags, 16),
	AT(hmm_realloc_args, result, 24),
	SIZE(hmm_free_args, 16),
	AT(hmm_free_args, offset, 0),
	AT(hmm_free_args, flags, 8),
	SIZE(hmm_give_args, 24),
	AT(hmm_give_args, offset, 0),
	AT(hmm_give_args, client, 8),
	AT(hmm_give_args, flags, 16),
	SIZE(hmm_take_args, 40),
	AT(hmm_take_args, offset, 0),
	AT(hmm_take_args, flags, 8),
	AT(hmm_take_args, result, 16),
	SIZE(hmm_fit_args, 8),
	AT(hmm_fit_args, fit, 0),
	AT(hmm_fit_args, flags, 4),
	SIZE(hmm_op, 56),
	AT(hmm_op, code, 0),
	AT(hmm_op, flags, 4),
	AT(hmm_op, offset, 8),
	AT(hmm_op, size, 16),
	AT(hmm_op, arg, 24),
	AT(hmm_op, result, 32),
	SIZE(hmm_batch_args, 24),
	AT(hmm_batch_args, ops, 0),
	AT(hmm_batch_args, count, 8),
	AT(hmm_batch_args, done, 12),
	AT(hmm_batch_args, flags, 16),
	SIZE(hmm_strip, 24),
	AT(hmm_strip, offset, 0),
	AT(hmm_strip, size, 8),
	AT(hmm_strip, blocks, 16),
	SIZE(hmm_strips_args, 24),
	AT(hmm_strips_args, strips, 0),
	AT(hmm_strips_args, size, 8),
	AT(hmm_strips_args, count, 16),
	AT(hmm_strips_args, flags, 20),
	SIZE(hmm_block, 48),
	AT(hmm_block, start, 0),
	AT(hmm_block, size, 8),
	AT(hmm_block, prev, 16),
	AT(hmm_block, next, 24),
	AT(hmm_block, owner, 32),
	AT(hmm_block, flags, 40),
	SIZE(hmm_client_info, 48),
	AT(hmm_client_info, id, 0),
	AT(hmm_client_info, held, 8),
	AT(hmm_client_info, pid, 24),
	AT(hmm_client_info, comm, 32),
	SIZE(hmm_walk_args, 24),
	AT(hmm_walk_args, records, 0),
	AT(hmm_walk_args, cursor, 8),
	AT(hmm_walk_args, count, 16),
	AT(hmm_walk_args, flags, 20),
	SIZE(hmm_damage, 32),
	AT(hmm_damage, offset, 0),
	AT(hmm_damage, expected, 8),
	AT(hmm_damage, found, 16),
	AT(hmm_damage, tag, 24),
	SIZE(hmm_check_args, 32),
	AT(hmm_check_args, records, 0),
	AT(hmm_check_args, from, 8),
	AT(hmm_check_args, damaged, 16),
	AT(hmm_check_args, count, 24),
	AT(hmm_check_args, flags, 28),
	SIZE(hmm_trim_args, 16),
	AT(hmm_trim_args, flags, 0),
	AT(hmm_trim_args, brk, 8),
	SIZE(hmm_file_args, 8),
	AT(hmm_file_args, flags, 0),
	SIZE(hmm_create_args, 136),
	AT(hmm_create_args, config, 0),
	AT(hmm_create_args, file, 128),
	SIZE(hmm_reopen_args, 24),
	AT(hmm_reopen_args, address, 0),
	AT(hmm_reopen_args, flags, 8),
	AT(hmm_reopen_args, length, 16),
	AT(hmm_config, merge, 72),
	AT(hmm_info, messages, 360),
	AT(hmm_info, subscribers, 376),
	SIZE(hmm_attach_args, 152),
	AT(hmm_attach_args, config, 0),
	AT(hmm_attach_args, name, 128),
	AT(hmm_attach_args, flags, 132),
	AT(hmm_attach_args, quota, 136),
	AT(hmm_attach_args, joined, 144),
	SIZE(hmm_inbox_args, 8),
	AT(hmm_inbox_args, depth, 0),
	AT(hmm_inbox_args, flags, 4),
	SIZE(hmm_send_args, 48),
	AT(hmm_send_args, offset, 0),
	AT(hmm_send_args, length, 8),
	AT(hmm_send_args, tag, 16),
	AT(hmm_send_args, client, 24),
	AT(hmm_send_args, release, 32),
	AT(hmm_send_args, flags, 40),
	SIZE(hmm_message, 40),
	AT(hmm_message, offset, 0),
	AT(hmm_message, length, 8),
	AT(hmm_message, tag, 16),
	AT(hmm_message, sender, 24),
	AT(hmm_message, lost, 32),
	SIZE(hmm_receive_args, 56),
	AT(hmm_receive_args, timeout_ns, 0),
	AT(hmm_receive_args, flags, 8),
	AT(hmm_receive_args, message, 16),
	SIZE(hmm_inbox_info, 64),
	AT(hmm_inbox_info, id, 0),
	AT(hmm_inbox_info, waiting, 8),
	AT(hmm_inbox_info, shared, 24),
	AT(hmm_inbox_info, lost, 40),
	AT(hmm_inbox_info, quota, 48),
	AT(hmm_inbox_info, depth, 56),
	AT(hmm_inbox_info, flags, 60),
	AT(hmm_info, workers, 384),
	AT(hmm_info, jobs, 392),
	AT(hmm_info, keep, 400),
	AT(hmm_message, attempt, 32),
	SIZE(hmm_post_args, 88),
	AT(hmm_post_args, offset, 0),
	AT(hmm_post_args, length, 8),
	AT(hmm_post_args, tag, 16),
	AT(hmm_post_args, client, 24),
	AT(hmm_post_args, release, 32),
	AT(hmm_post_args, flags, 40),
	AT(hmm_post_args, timeout_ns, 48),
	AT(hmm_post_args, next_size, 56),
	AT(hmm_post_args, next, 64),
	SIZE(hmm_watch_args, 16),
	AT(hmm_watch_args, client, 0),
	AT(hmm_watch_args, flags, 8),
	SIZE(hmm_keep_args, 16),
	AT(hmm_keep_args, bytes, 0),
	AT(hmm_keep_args, flags, 8),
	IS(HMM_ATTEMPTS, 3),
	IS(HMM_INBOX_LATEST, 4),
	IS(HMM_INBOX_SERVES, 8),
	IS(HMM_PUBLISH_RETAIN, 4),
	IS(HMM_RECEIVE_RELEASE, 2),
	IS(HMM_MESSAGE_PLAIN, 0),
	IS(HMM_MESSAGE_JOB, 1),
	IS(HMM_MESSAGE_ANSWER, 2),
	IS(HMM_MESSAGE_FAILED, 3),
	IS(HMM_MESSAGE_ENDED, 4),
	IS(HMM_ALIGN_MAX, 2097152),
	IS(HMM_BATCH_MAX, 1024),
	IS(HMM_PAGE_MAX, 256),
	IS(HMM_FIT_FIRST, 0),
	IS(HMM_FIT_BEST, 1),
	IS(HMM_FIT_WORST, 2),
	IS(HMM_FIT_NEXT, 3),
	IS(HMM_LAYOUT_WORD, 0),
	IS(HMM_LAYOUT_RING, 1),
	IS(HMM_LAYOUT_WIDE, 2),
	IS(HMM_LAYOUT_TAGGED, 3),
	IS(HMM_LAYOUT_TAGGED_LINKED, 4),
	IS(HMM_ORDER_ADDRESS, 0),
	IS(HMM_ORDER_LIFO, 1),
	IS(HMM_SPLIT_LOW, 0),
	IS(HMM_SPLIT_HIGH, 1),
	IS(HMM_REALLOC_MOVE, 0),
	IS(HMM_REALLOC_IN_PLACE, 1),
	IS(HMM_CONFIG_EXTEND, 1),
	IS(HMM_CONFIG_TOP_LAST, 2),
	IS(HMM_FORMAT_BLOCK_SIZE, 1),
	IS(HMM_FORMAT_FREE_BIT, 2),
	IS(HMM_FORMAT_CIRCULAR, 4),
	IS(HMM_FORMAT_SENTINELS, 8),
	IS(HMM_RESULT_DAMAGED, 1),
	IS(HMM_ALLOC_ZERO, 1),
	IS(HMM_ALLOC_PERSIST, 2),
	IS(HMM_OP_ALLOC, 1),
	IS(HMM_OP_FREE, 2),
	IS(HMM_OP_REALLOC, 3),
	IS(HMM_OP_GIVE, 4),
	IS(HMM_OP_TAKE, 5),
	IS(HMM_OP_SET_FIT, 6),
	IS(HMM_BLOCK_FREE, 1),
	IS(HMM_WALK_ALL, 1),
	IS(HMM_TAG_HEADER, 0),
	IS(HMM_TAG_FOOTER, 1),
	IS(HMM_TAG_PREV, 2),
	IS(HMM_TAG_NEXT, 3),
	IS(HMM_TAG_SENTINEL, 4),
	IS(HMM_FILE_READ_ONLY, 1),
	IS(HMM_FILE_COPY_ON_FORK, 2),
	IS(HMM_CONFIG_NO_STORE, 4),
	IS(HMM_FIT_SEGREGATED, 4),
	IS(HMM_ORDER_FIFO, 2),
	IS(HMM_MERGE_NEIGHBOURS, 0),
	IS(HMM_MERGE_NEVER, 1),
	IS(HMM_MERGE_BUDDY, 2),
	IS(HMM_FILE_EXISTING, 4),
	IS(HMM_BLOCK_MESSAGE, 2),
	IS(HMM_INBOX_SUBSCRIBED, 1),
	IS(HMM_PUBLISH_ALL, 1),
	IS(HMM_DEPTH_DEFAULT, 16),
	IS(HMM_DEPTH_MAX, 65536),
	IS(HMM_SUBSCRIBERS_MAX, 1024),
};

TEST(sizes_offsets_and_constants)
{
	for (size_t i = 0; i < ARRAY_SIZE(pins); i++) {
		EXPECT_EQ(pins[i].was, pins[i].is)
			TH_LOG("%s", pins[i].name);
	}
}

/* A program of version 1 looks a preset's fit up in a table of four names. */
TEST(only_newer_programs_list_the_presets_with_newer_rules)
{
	struct hmm_preset row, same;
	uint32_t i;

	EXPECT_EQ(0x80000000, HMM_PRESET_V2);
	for (i = 0; !(hmm_preset_at)(i, &row); i++) {
		EXPECT_GT(4, row.config.fit);
		EXPECT_GT(2, row.config.order);
		EXPECT_EQ(0, row.config.merge);
		ASSERT_EQ(0, hmm_preset_at(i, &same));
		EXPECT_EQ(0, memcmp(&row, &same, sizeof(row)));
	}
	EXPECT_EQ(8, i);
	ASSERT_EQ(0, hmm_preset_at(i, &row));
	EXPECT_STREQ("segregated", row.name);
	EXPECT_EQ(i, row.index);
}

HMM_TEST(a_client_of_this_word_size)
{
	struct hmm_op ops[] = { { HMM_OP_ALLOC, .size = 500 },
				{ HMM_OP_ALLOC, .size = 1ULL << 32 } };
	struct hmm *other = join(self->heap, 0);
	struct hmm_message message;

	EXPECT_EQ(HMM_ABI_VERSION, info_of(other).abi_version);
	ASSERT_EQ(0, hmm_batch(self->heap, ops, 2));
	EXPECT_EQ(8, ops[0].result.offset);
	EXPECT_EQ(ENOMEM, ops[1].result.error);
	memset(hmm_ptr(self->heap, 8), 9, 500);
	EXPECT_TRUE(all_bytes(hmm_ptr(other, 8), 9, 500));
	EXPECT_STREQ("508-5004", list_text(other));
	EXPECT_EQ(0, hmm_give(self->heap, 8, hmm_id(other)));
	EXPECT_EQ(0, hmm_send(other, hmm_id(other), 8, 500, 1ULL << 40));
	EXPECT_EQ(0, hmm_receive(other, -1, &message));
	EXPECT_EQ(1ULL << 40, message.tag);
	EXPECT_EQ(0, hmm_free(other, 8));
}

TEST_HARNESS_MAIN
