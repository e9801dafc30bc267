// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A million ioctls with seeded random commands, sizes, flags and pointers. */
#include "dice.h"
#include "fixture.h"

#define KNOWN 256

/* The most that one call writes through a pointer. */
#define LONGEST (HMM_PAGE_MAX * sizeof(struct hmm_block))

struct fuzzer {
	struct dice dice;
	struct hmm *clients[3];
	char *page;
	char *read_only;
	uint64_t map_size;
	int name;
	uint64_t offsets[KNOWN];	/* that blocks have had */
	struct hmm_op ops[8];
	struct hmm_strip strips[8];
	uint64_t outcomes[EDQUOT + 1];
};

static uint64_t any_pointer(struct fuzzer *f, const void *usual)
{
	switch (roll(&f->dice, 40)) {
	case 0:
		return 0;
	case 1:
		return roll(&f->dice, 0) | 1ULL << 63;
	case 2:
		return (uintptr_t)f->read_only;
	case 3:
		return (uintptr_t)f->page + getpagesize() - roll(&f->dice, 64);
	case 4:
		/* Whatever follows the mapping belongs to somebody else. */
		return (uintptr_t)hmm_base(f->clients[0]) +
		       roll(&f->dice, f->map_size > LONGEST ? f->map_size - LONGEST : 1);
	default:
		return (uintptr_t)usual;
	}
}

static uint64_t any_flags(struct fuzzer *f, uint64_t known)
{
	return roll(&f->dice, 32) ? roll(&f->dice, known + 1) : 1ULL << roll(&f->dice, 32);
}

static uint64_t any_size(struct fuzzer *f)
{
	switch (roll(&f->dice, 32)) {
	case 0:
		return (1ULL << 32) + 64 - roll(&f->dice, 128);
	case 1:
		return -roll(&f->dice, 128);
	case 2:
		return roll(&f->dice, 0) >> roll(&f->dice, 46);
	default:
		return roll(&f->dice, 600);
	}
}

static uint64_t any_offset(struct fuzzer *f)
{
	return roll(&f->dice, 16) ? f->offsets[roll(&f->dice, KNOWN)] : any_size(f);
}

static uint64_t any_client(struct fuzzer *f)
{
	return roll(&f->dice, 4) ? hmm_id(f->clients[roll(&f->dice, 3)]) : any_flags(f, 0);
}

static void fill_batch(struct fuzzer *f, struct hmm_batch_args *batch)
{
	*batch = (struct hmm_batch_args){ any_pointer(f, f->ops), roll(&f->dice, 9), any_flags(f, 0),
					  any_flags(f, 0), any_flags(f, 0) };
	for (size_t i = 0; i < batch->count; i++) {
		uint32_t code = roll(&f->dice, 8);
		bool sized = code == HMM_OP_ALLOC || code == HMM_OP_REALLOC;

		f->ops[i] = (struct hmm_op){
			.code = code,
			.flags = any_flags(f, sized ? 3 : 0),
			.offset = code == HMM_OP_ALLOC ? any_flags(f, 0) : any_offset(f),
			.size = sized ? any_size(f) : any_flags(f, 0),
			.arg = code == HMM_OP_GIVE ? any_client(f) : any_flags(f, 0),
		};
	}
}

#define ARGS(type, ...) (*(struct type *)args = (struct type){ __VA_ARGS__ })

/* The calls that take long are rare. */
static unsigned long fill_rare(struct fuzzer *f, void *args)
{
	static const unsigned long walks[] = { HMM_IOC_WALK, HMM_IOC_CLIENTS, HMM_IOC_INBOXES };

	switch (roll(&f->dice, 64)) {
	case 0:
		ARGS(hmm_create_args, roll_config(&f->dice), { any_flags(f, 2), any_flags(f, 0) });
		((char *)args)[roll(&f->dice, sizeof(struct hmm_create_args))] ^= any_flags(f, 1);
		return HMM_IOC_CREATE;
	case 1:
		ARGS(hmm_file_args, any_flags(f, 3), any_flags(f, 0));
		return roll(&f->dice, 16) ? HMM_IOC_JOIN : HMM_IOC_CLONE;
	case 2:
		ARGS(hmm_check_args, any_pointer(f, f->page), any_size(f), 0, any_size(f),
		     any_flags(f, 0));
		return HMM_IOC_CHECK;
	case 3:
		ARGS(hmm_attach_args, roll_config(&f->dice), roll(&f->dice, 2) ? f->name : -1,
		     any_flags(f, 7), any_size(f), 0, any_flags(f, 0));
		return HMM_IOC_ATTACH;
	case 4 ... 9:
		ARGS(hmm_trim_args, any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_TRIM;
	case 10 ... 19:
		ARGS(hmm_fit_args, any_flags(f, 4), any_flags(f, 0));
		return HMM_IOC_SET_FIT;
	case 20 ... 39:
		ARGS(hmm_walk_args, any_pointer(f, f->page), any_size(f), any_flags(f, 8),
		     any_flags(f, 1));
		return walks[roll(&f->dice, ARRAY_SIZE(walks))];
	case 40 ... 44:
		ARGS(hmm_reopen_args, any_pointer(f, f->page), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_REOPEN;
	case 45 ... 49:
		ARGS(hmm_preset, any_flags(f, 8), any_flags(f, 0));
		return HMM_IOC_PRESET;
	case 50 ... 57:
		/* A client that has shut would pass no message for the rest of the run. */
		ARGS(hmm_inbox_args, any_flags(f, 8),
		     any_flags(f, 15) & ~roll(&f->dice, 3) & ~HMM_INBOX_SHUT);
		return HMM_IOC_SET_INBOX;
	case 58 ... 60:
		ARGS(hmm_watch_args, any_client(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_WATCH;
	case 61:
		ARGS(hmm_keep_args, any_size(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_KEEP;
	default:
		return HMM_IOC_INFO;
	}
}

static unsigned long fill(struct fuzzer *f, void *args)
{
	switch (roll(&f->dice, 40)) {
	case 0 ... 5:
		ARGS(hmm_alloc_args, any_size(f), roll_align(&f->dice) | any_flags(f, 0),
		     any_flags(f, 3), any_flags(f, 0));
		return HMM_IOC_ALLOC;
	case 6 ... 17:
		ARGS(hmm_free_args, any_offset(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_FREE;
	case 18 ... 21:
		ARGS(hmm_realloc_args, any_offset(f), any_size(f), any_flags(f, 1),
		     any_flags(f, 0));
		return HMM_IOC_REALLOC;
	case 22 ... 23:
		ARGS(hmm_give_args, any_offset(f), any_client(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_GIVE;
	case 24 ... 25:
		ARGS(hmm_take_args, any_offset(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_TAKE;
	case 26:
		fill_batch(f, args);
		return HMM_IOC_BATCH;
	case 27:
		return fill_rare(f, args);
	case 28:
		ARGS(hmm_send_args, any_offset(f), any_flags(f, 20), 0, any_client(f),
		     roll(&f->dice, 4) ? 0 : any_offset(f), any_flags(f, 0), any_flags(f, 0));
		return HMM_IOC_SEND;
	case 29 ... 30:
		ARGS(hmm_send_args, any_offset(f), any_flags(f, 20), 0, any_flags(f, 0),
		     roll(&f->dice, 4) ? 0 : any_offset(f), any_flags(f, 5), any_flags(f, 0));
		return HMM_IOC_PUBLISH;
	case 31:
	case 36:
		/* The files are non-blocking, so any time-out will do. */
		ARGS(hmm_receive_args, any_size(f), any_flags(f, 2), any_flags(f, 0),
		     { any_offset(f) });
		return HMM_IOC_RECEIVE;
	case 33 ... 34:
		ARGS(hmm_post_args, any_offset(f), any_flags(f, 20), 0,
		     roll(&f->dice, 2) ? any_client(f) : HMM_TO_WORKER + roll(&f->dice, 2),
		     roll(&f->dice, 4) ? 0 : any_offset(f), any_flags(f, 0), any_flags(f, 0),
		     any_size(f), roll(&f->dice, 4) ? 0 : any_size(f));
		return HMM_IOC_POST;
	case 35:
		ARGS(hmm_free_args, any_offset(f), any_flags(f, 1), any_flags(f, 0));
		return HMM_IOC_HOLD;
	case 32:
		for (size_t i = 0; i < ARRAY_SIZE(f->strips); i++)
			f->strips[i] = (struct hmm_strip){ any_offset(f), any_size(f),
							   any_flags(f, 0) };
		ARGS(hmm_strips_args, any_pointer(f, f->strips), roll(&f->dice, 4) ? 0 : any_size(f),
		     roll(&f->dice, ARRAY_SIZE(f->strips) + 1), any_flags(f, 0));
		return ((struct hmm_strips_args *)args)->size ? HMM_IOC_ALLOC_STRIPS :
								HMM_IOC_FREE_STRIPS;
	default:
		/* Only this driver's numbers: the VFS acts on some others. */
		return _IOC(roll(&f->dice, 4), HMM_IOC_MAGIC, roll(&f->dice, 256),
			    roll(&f->dice, 512));
	}
}

static void one_call(struct fuzzer *f)
{
	union {
		struct hmm_alloc_args alloc;
		char room[512];
	} args = {};
	unsigned long request = fill(f, &args);
	uint64_t who = roll(&f->dice, 20);
	int ret = call(f->clients[who ? who % 2 : 2], request, (void *)any_pointer(f, &args));

	require(ret >= -EDQUOT);
	f->outcomes[ret < 0 ? -ret : 0]++;
	if (ret >= 0 && _IOC_NR(request) >> 4 == _IOC_NR(HMM_IOC_CREATE) >> 4)
		close(ret);
	if (!ret && (request == HMM_IOC_ALLOC || request == HMM_IOC_REALLOC))
		f->offsets[roll(&f->dice, KNOWN)] = args.alloc.result.offset;
}

/* When the clients have gone, only persistent blocks are left, and those can be freed. */
static void end_round(struct fuzzer *f)
{
	struct hmm *last = join(f->clients[0], 0);
	struct hmm_block *blocks;

	for (int i = 0; i < 3; i++)
		hmm_close(f->clients[i]);
	require(hmm_publish(last, 0, 0, 0, HMM_PUBLISH_RETAIN) == 0);
	damaged_tags(last);
	blocks = walk(last, HMM_WALK_ALL);
	for (struct hmm_block *b = blocks; b->size; b++)
		if (!(b->flags & HMM_BLOCK_FREE))
			require(hmm_free(last, b->start + info_of(last).format.header) >= 0);
	require(!info_of(last).live.blocks);
	require(info_of(last).free.blocks <= 1 || info_of(last).config.merge);
	free(blocks);
	hmm_close(last);
}

HMM_TEST(a_million_random_ioctls)
{
	static const int usual[] = { 0, EPERM, ENOENT, ESRCH, ENOMEM, EACCES, EFAULT, EINVAL,
				     ENOTTY, EAGAIN, EMSGSIZE, EDQUOT };
	static const int rare[] = { EBUSY, ENOBUFS, ECONNREFUSED, EBADF, EBADFD };
	struct fuzzer f = { .page = guarded_page(), .read_only = guarded_page() };
	uint64_t before = charged(), total = 0;

	f.name = memfd_create("name", 0);
	((struct hmm_alloc_args *)f.read_only)->size = 8;
	ASSERT_EQ(0, mprotect(f.read_only, 1, PROT_READ));
	for (int round = 0; round < 100; round++) {
		struct hmm_config config = roll_config(&f.dice);

		config.limit = config.limit % (3 * MiB) + 100000;
		config.flags |= round % 5 ? 0 : HMM_CONFIG_NO_STORE;
		f.clients[0] = heap_with(&config);
		f.map_size = info_of(f.clients[0]).map_size;
		ASSERT_EQ(0, hmm_join_quota(f.clients[0], 0, round % 2 * 20000, &f.clients[1]));
		f.clients[2] = join(f.clients[0], HMM_FILE_READ_ONLY);
		for (int i = 0; i < 3; i++)
			fcntl(hmm_fd(f.clients[i]), F_SETFL, O_NONBLOCK);
		for (int i = 0; i < 10000; i++)
			one_call(&f);
		end_round(&f);
	}

	for (size_t i = 0; i < ARRAY_SIZE(usual); i++) {
		EXPECT_GT(f.outcomes[usual[i]], 20);
		total += f.outcomes[usual[i]];
	}
	for (size_t i = 0; i < ARRAY_SIZE(rare); i++)
		total += f.outcomes[rare[i]];
	EXPECT_EQ(1000000, total);
	EXPECT_GT(f.outcomes[0], 200000);
	EXPECT_TRUE(charged_settles_at(before));
}

TEST_HARNESS_MAIN
