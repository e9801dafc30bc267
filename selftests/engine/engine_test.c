// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The engine on the host, under ASan and UBSan, against the plain list walk. */
#include <linux/sizes.h>

#include "duel.h"

/* tools/include has its own. */
#undef ARRAY_SIZE
#include "kselftest_harness.h"

/* Only a test with a fixture can have a time-out of its own. */
FIXTURE(slow) {};
FIXTURE_SETUP(slow) {}
FIXTURE_TEARDOWN(slow) {}

static struct hmm_config preset(const char *name)
{
	u32 i = 0;

	while (strcmp(hmm_preset_get(i)->name, name))
		i++;
	return hmm_preset_get(i)->config;
}

TEST_F_TIMEOUT(slow, random_configurations, 1800)
{
	const char *rounds = getenv("ROUNDS");

	for (u64 seed = 1; seed <= (rounds ? strtoul(rounds, NULL, 0) : 500); seed++) {
		struct dice dice = { .seed = seed << 32 };
		struct hmm_config config = roll_config(&dice);
		u32 slots = 2 << roll(&dice, 10);
		struct duel *d;

		if (seed % 4 == 0)
			config.flags |= HMM_CONFIG_NO_STORE;
		ASSERT_EQ(NULL, hmm_config_fault(&config));
		d = duel_start(&config);
		for (u32 step = 0; step < 3000; step++) {
			duel_step(d, &dice, slots);
			/* A check closes the open block, so some rounds must go long without one. */
			if (step % (seed % 3 ? 64 : 1 + slots / 16) == 0)
				duel_check(d);
		}
		duel_end(d);
	}
}

#define BLOCKS	8
#define ORDERS	40320

/* Blocks on either side of HMM_LARGE, with ties for the fits to break. */
static void free_in_order(struct duel *d, u32 order)
{
	static const u32 sizes[BLOCKS] = { 8, 24, 490, 8, 500, 24, 1100, 24 };
	u32 slots[BLOCKS];

	for (u32 i = 0; i < BLOCKS; i++) {
		duel_alloc(d, i, sizes[i], 0, 0);
		slots[i] = i;
	}
	for (u32 left = BLOCKS; left; order /= left--) {
		duel_free(d, slots[order % left]);
		slots[order % left] = slots[left - 1];
		duel_compare(d);
		if (left == BLOCKS / 2) {
			duel_alloc(d, BLOCKS, 20, 0, 0);
			duel_check(d);
			duel_free(d, BLOCKS);
		}
	}
}

TEST_F_TIMEOUT(slow, every_order_of_freeing, 1800)
{
	u64 cases = 0;

	for (u32 i = 0; hmm_preset_get(i); i++) {
		struct hmm_config config = hmm_preset_get(i)->config;

		for (config.fit = 0; config.fit <= HMM_FIT_SEGREGATED; config.fit++) {
			struct duel *d;

			/* The preset "shared" is "compact" at another alignment. */
			if (hmm_config_fault(&config) || config.align != 8)
				continue;
			d = duel_start(&config);
			for (u32 order = 0; order < ORDERS; order++, cases++)
				free_in_order(d, order);
			duel_end(d);
		}
	}
	EXPECT_GE(cases, 1000000);
}

/* A check that always passed would hide every other fault. */
TEST(check_notices_a_broken_index)
{
	struct hmm_config config = preset("classic");
	struct duel *d = duel_start(&config);
	struct hmm_index *index = &d->host->engine.index;
	struct hmm_check_args args = {};
	u32 *fields[4];

	for (u32 i = 0; i < 6; i++)
		duel_alloc(d, i, i < 4 ? 28 : 2000, 0, 0);
	for (u32 i = 0; i < 6; i += 2)
		duel_free(d, i);
	hmm_index_close(index);
	fields[0] = (u32 *)&index->holes;
	fields[1] = &index->bins.bin[4].lowest[0];
	fields[2] = &index->bins.bin[4].in_set;
	fields[3] = &hmm_tree_first(&index->tree, 1)->largest;

	for (u32 i = 0; i < 4; i++) {
		*fields[i] ^= 4;
		EXPECT_EQ(-EUCLEAN, hmm_engine_check(&d->host->engine, &args, NULL));
		*fields[i] ^= 4;
	}
	duel_end(d);
}

TEST(a_surplus_costs_no_memory)
{
	for (u32 i = 0; hmm_preset_get(i); i++) {
		struct host *host = host_create(&hmm_preset_get(i)->config);
		struct hmm_live block = host_alloc(host, 6 * SZ_1M, 0, 0);

		ASSERT_NE(0, block.size);
		/* The first segment, the block's, and one more if the block straddles. */
		EXPECT_LE(host->committed, 2 + hmm_bytes(&host->engine.shape, block.size) /
						       HMM_SEGMENT_SIZE);
		host_destroy(host);
	}
}

/* Only the last of many holes holds the request, and the break cannot rise. */
TEST(the_walk_for_an_aligned_block_goes_in_steps)
{
	struct hmm_config config = { .align = 8, .limit = 4 + 1000 * 64 };
	struct duel *d = duel_start(&config);
	struct hmm_live block;
	ulong walked = 0;
	u32 attempts = 0;

	/* Payloads at 8 + 64 * n, of which only the last is a multiple of 16. */
	for (u32 i = 0; i < 1000; i++)
		duel_alloc(d, i, i == 997 ? 68 : i == 999 ? 52 : 60, 0, 0);
	for (u32 i = 0; i < 1000; i += 2)
		duel_free(d, i);
	do {
		block = hmm_engine_alloc_aligned(&d->host->engine, 60, 16, 0, &walked);
		attempts++;
	} while (hmm_live_error(block) == -EAGAIN);
	EXPECT_EQ(2, attempts);
	EXPECT_EQ(16 + 64 * 998, hmm_payload(&d->host->engine.shape, block.start));
	hmm_engine_free(&d->host->engine, block);
	duel_end(d);
}

/* In each order, with one block left at the top, which holds the break up. */
TEST(memory_inside_a_large_free_block_is_released)
{
	static const u32 strides[] = { 1, DUEL_SLOTS - 2, 389 };
	struct hmm_config config = preset("compact");

	config.release_at = SZ_1M;
	for (u32 s = 0; s < 3; s++) {
		struct duel *d = duel_start(&config);

		for (u32 i = 0; i < DUEL_SLOTS; i++)
			duel_alloc(d, i, 50000, 0, 0);
		for (u32 i = 0; i < DUEL_SLOTS - 1; i++)
			duel_free(d, i * strides[s] % (DUEL_SLOTS - 1));
		EXPECT_LE(d->host->committed, 5);
		EXPECT_LE(d->host->bookkeeping, 200000);
		duel_end(d);
	}
}

TEST(a_large_surplus_is_released_too)
{
	struct hmm_config config = preset("classic");
	struct duel *d;

	config.release_at = SZ_1M;
	config.initial = SZ_4M;
	d = duel_start(&config);
	EXPECT_LE(d->host->committed, 4);
	duel_alloc(d, 0, SZ_8M, 0, 0);
	duel_free(d, 0);
	EXPECT_LE(d->host->committed, 5);
	duel_end(d);
}

/* One of these counts leaves the pool no slack. */
TEST(tidying_leaves_the_pool_large_enough)
{
	struct hmm_config config = preset("classic");

	config.order = HMM_ORDER_LIFO;
	config.release_at = SZ_1M;
	for (u32 kept = 60; kept < 110; kept++) {
		struct duel *d = duel_start(&config);

		for (u32 i = 0; i < DUEL_SLOTS; i++)
			duel_alloc(d, i, 12, 0, 0);
		for (u32 i = kept; i < DUEL_SLOTS; i++)
			duel_free(d, i);
		host_tidy(d->host, 0, ~0ULL);
		duel_alloc(d, kept, SZ_256K, 0, 0);
		duel_check(d);
		duel_end(d);
	}
}

/* Enough blocks that the pool gathers its nodes while many are in use. */
TEST(bookkeeping_falls_with_the_break)
{
	struct hmm_config config = preset("compact");

	for (config.order = 0; config.order <= HMM_ORDER_LIFO; config.order++) {
		struct duel *d = duel_start(&config);
		u64 peak;

		for (u32 i = 0; i < DUEL_SLOTS; i++)
			duel_alloc(d, i, 4000, 0, 0);
		peak = d->host->engine.index.pool.capacity;
		for (u32 i = 0; i < 100; i += 2)
			duel_free(d, i);
		for (u32 i = DUEL_SLOTS; i-- > 100;)
			duel_free(d, i);
		host_tidy(d->host, 0, ~0ULL);
		duel_check(d);
		EXPECT_LT(d->host->engine.index.pool.capacity, peak / 2);
		duel_end(d);
	}
}

/* Granules near 2^32, and tags that need all their bits.  Untouched segments cost nothing. */
TEST_F_TIMEOUT(slow, heaps_at_their_largest_limits, 1800)
{
	struct hmm_config config = preset("compact");

	for (u32 wide = 0; wide < 2; wide++) {
		struct dice dice = {};
		struct duel *d;

		config.layout = wide ? HMM_LAYOUT_WIDE : HMM_LAYOUT_WORD;
		config.limit = wide ? 32ULL << 30 : 4ULL << 30;
		config.trim_at = 0;
		d = duel_start(&config);
		duel_alloc(d, 100, config.limit - SZ_64K, 0, 0);
		ASSERT_NE(0, d->blocks[100].size);

		/* A top that ends at the last granule, in one word with a hole of its size. */
		for (u32 slot = 0; slot < 5; slot++) {
			u64 left = config.limit - d->model.brk - d->model.header;

			duel_alloc(d, slot, slot == 1 ? left - (wide ? 104 : 100) : 24, 0, 0);
			ASSERT_NE(0, d->blocks[slot].size);
		}
		for (u32 slot = 0; slot < 5; slot += 2)
			duel_free(d, slot);
		duel_alloc(d, 0, 24, 0, 0);
		duel_check(d);
		duel_free(d, 1);

		for (u32 step = 0; step < 2000; step++) {
			u32 slot = roll(&dice, 100);

			if (d->blocks[slot].size)
				duel_free(d, slot);
			else
				duel_alloc(d, slot, roll_size(&dice), roll_align(&dice), 0);
			duel_compare(d);
		}
		duel_end(d);
	}
}

TEST_HARNESS_MAIN
