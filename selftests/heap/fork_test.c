// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Forks and clones: a child's copy is whole and fresh, whatever happens to its parent. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

#include "cgroup.h"
#include "fixture.h"

static struct hmm *forking_heap(const struct hmm *via, uint32_t flags)
{
	struct hmm_create_args args = {
		{ .layout = HMM_LAYOUT_WIDE, .align = 16 }, { HMM_FILE_COPY_ON_FORK }
	};
	struct hmm *heap;

	args.config.limit = flags ? 60 * GiB : 16 * MiB;
	args.config.flags |= flags;
	require(!hmm_from_fd(call(via, HMM_IOC_CREATE, &args), &heap));
	return heap;
}

/* The live blocks of the heap that the mapping at @address shows, and its id in @id. */
static uint64_t blocks_at(const struct hmm *via, const void *address, uint64_t *id)
{
	int fd = call(via, HMM_IOC_REOPEN, &(struct hmm_reopen_args){ (uintptr_t)address });
	struct hmm_info info;

	require(fd >= 0 && !ioctl(fd, HMM_IOC_INFO, &info));
	close(fd);
	if (id)
		*id = info.heap;
	return info.live.blocks;
}

enum change { ALLOC, SET_FIT, END, CHANGES };

/* The copy needs a table from vmalloc, and the cgroup holds the call up until it is killed. */
static void change_slowly(enum change change, const struct hmm *via, int go)
{
	struct hmm *heap = forking_heap(via, HMM_CONFIG_NO_STORE), *second = join(heap, 0);
	struct hmm_result r;
	char byte;

	for (int i = 0; i < 4000; i++)
		alloc(heap, MiB);
	alloc(second, 8);
	require(!hmm_close_on_fork(second));
	in_child(require(!read(go, &byte, 1) && blocks_at(via, hmm_base(heap), NULL) == 4001));
	cgroup_enter("hmm");
	if (change == ALLOC)
		hmm_alloc(heap, 8, 0, 0, &r);
	else if (change == SET_FIT)
		hmm_set_fit(heap, HMM_FIT_BEST);
	pause();
}

static void ask_once_closed(int gate[2], enum change change, const struct hmm *via)
{
	close(gate[1]);
	change_slowly(change, via, gate[0]);
}

HMM_TEST(a_child_keeps_its_heap_when_its_parent_is_killed_at_the_copy)
{
	ASSERT_EQ(0, prctl(PR_SET_CHILD_SUBREAPER, 1));
	for (enum change change = 0; change < CHANGES; change++) {
		int gate[2], status;
		pid_t parent;

		if (!cgroup_create("hmm"))
			SKIP(return, "no memory controller");
		cgroup_set("hmm", "memory.high", "128K");
		ASSERT_EQ(0, pipe(gate));
		parent = in_child(ask_once_closed(gate, change, self->heap));
		ASSERT_TRUE(eventually(change == END ? cgroup_get("hmm", "cgroup.events", "populated ") :
						       cgroup_get("hmm", "memory.events", "high ")));
		kill(parent, SIGKILL);
		EXPECT_EQ(128 + SIGKILL, reap(parent));
		close(gate[1]);
		ASSERT_GT(wait(&status), 0);
		EXPECT_EQ(0, status);
		close(gate[0]);
		cgroup_remove("hmm");
	}
}

/* Wherever in the copy the signal strikes. */
static void be_killed_after(const struct hmm *via, long ns, int go)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL };
	struct hmm *heap = forking_heap(via, HMM_CONFIG_NO_STORE);
	timer_t timer;
	char byte;

	alloc(heap, 2 * GiB);
	in_child(require(!read(go, &byte, 1) && blocks_at(via, hmm_base(heap), NULL) == 1));
	require(!timer_create(CLOCK_MONOTONIC, &event, &timer));
	require(!timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = ns }, NULL));
	alloc(heap, 8);
	pause();
}

HMM_TEST(and_at_any_other_moment)
{
	ASSERT_EQ(0, prctl(PR_SET_CHILD_SUBREAPER, 1));
	for (long ns = 50000; ns < 20000000; ns += ns / 6) {
		int gate[2], status;

		ASSERT_EQ(0, pipe(gate));
		ASSERT_EQ(128 + SIGKILL,
			  reap(in_child(close(gate[1]); be_killed_after(self->heap, ns, gate[0]))));
		close(gate[1]);
		ASSERT_GT(wait(&status), 0);
		ASSERT_EQ(0, status);
		close(gate[0]);
	}
}

/* The inherited mapping shows the heap as it was, and a new one of the same file as it is. */
static void map_again_and_fork(const struct hmm *via, struct hmm *heap, void *hint)
{
	void *new = mmap(hint, getpagesize(), PROT_READ, MAP_SHARED | MAP_FIXED, hmm_fd(heap), 0);

	alloc(heap, 8);
	require(!reap(in_child(require(blocks_at(via, hmm_base(heap), NULL) == 1);
			       require(blocks_at(via, new, NULL) == 2))));
}

HMM_TEST(an_inherited_and_a_new_mapping_each_fork_what_they_show)
{
	void *above = guarded_page();

	for (int i = 0; i < 4; i++) {
		struct hmm *heap = forking_heap(self->heap, i % 2 ? HMM_CONFIG_NO_STORE : 0);
		char *below = (char *)(1UL << 32) + i * MiB;

		alloc(heap, 8);
		EXPECT_EQ(0, reap(in_child(map_again_and_fork(self->heap, heap,
							      i < 2 ? above : below))));
		hmm_close(heap);
	}
}

#define HEAPS 40

static void find_each_copy(const struct hmm *via, struct hmm **heaps, void **twins)
{
	uint64_t id, twin_id;

	for (uint64_t i = 0; i < HEAPS; i++) {
		require(blocks_at(via, hmm_base(heaps[i]), &id) == i);
		require(blocks_at(via, twins[i], &twin_id) == i && id == twin_id);
	}
	raise(SIGSTOP);
}

HMM_TEST(among_many_children_the_mappings_of_each_heap_share_one_copy)
{
	struct hmm *heaps[HEAPS];
	void *twins[HEAPS];
	pid_t children[8];

	for (int i = 0; i < HEAPS; i++) {
		heaps[i] = forking_heap(self->heap, i % 10 ? HMM_CONFIG_NO_STORE : 0);
		twins[i] = mmap(NULL, 1, PROT_READ, MAP_SHARED, hmm_fd(heaps[i]), 0);
		for (int j = 0; j < i; j++)
			alloc(heaps[i], 8);
	}
	for (size_t i = 0; i < ARRAY_SIZE(children); i++) {
		int status;

		children[i] = in_child(find_each_copy(self->heap, heaps, twins));
		ASSERT_TRUE(waitpid(children[i], &status, WUNTRACED) > 0 && WIFSTOPPED(status));
	}
	for (size_t i = 0; i < ARRAY_SIZE(children); i++)
		EXPECT_EQ(0, kill(children[i], SIGCONT) ?: reap(children[i]));
}

HMM_TEST(a_fork_at_the_cap_gets_another_heaps_unused_memory)
{
	for (int bare = 0; bare < 2; bare++) {
		struct hmm *heap = forking_heap(self->heap, bare ? HMM_CONFIG_NO_STORE : 0);
		uint64_t block = alloc(heap, MiB), unused = alloc(self->heap, 16 * MiB);
		uint64_t cap = set_cap(charged());
		int status;

		hmm_free(self->heap, unused);
		status = reap(in_child(require(bare || !touch(hmm_ptr(heap, block), true));
				       require(blocks_at(self->heap, hmm_base(heap), NULL) == 1)));
		set_cap(cap);
		EXPECT_EQ(0, status);
		hmm_close(heap);
	}
}

static bool waits_in_kernel(pid_t pid)
{
	char *stat = read_text("/proc/%d/stat", pid);
	bool waits = strstr(stat, ") D ");

	free(stat);
	return waits;
}

static void clone_for_ever(const struct hmm *heap)
{
	for (;;)
		close(call(heap, HMM_IOC_CLONE, &(struct hmm_file_args){}));
}

static void read_into(void *block)
{
	int zero = open("/dev/zero", O_RDONLY);

	while (read(zero, block, 64) == 64)
		usleep(500);
}

HMM_TEST(a_task_that_is_killed_while_a_clone_holds_up_its_fault_does_not_spin)
{
	uint64_t block = alloc(self->heap, 48 * MiB);
	pid_t cloner = in_child(clone_for_ever(self->heap));

	for (int round = 0; round < 3; round++) {
		pid_t reader = in_child(read_into(hmm_ptr(self->heap, block)));
		struct rusage usage;

		ASSERT_TRUE(eventually(waits_in_kernel(reader)));
		kill(reader, SIGKILL);
		ASSERT_EQ(reader, wait4(reader, NULL, 0, &usage));
		EXPECT_LT(usage.ru_minflt, 500);
	}
	kill(cloner, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(cloner));
}

TEST_HARNESS_MAIN
