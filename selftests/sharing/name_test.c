// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Named heaps: creating or joining in one step, and who is let in. */
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "fixture.h"

#define NAME	"selftest"
#define PATH	"/dev/shm/hmm." NAME
#define NOBODY	65534

static struct hmm *attach(const char *name, uint32_t flags)
{
	struct hmm *heap;

	require(hmm_attach(name, NULL, flags, 0, &heap) >= 0);
	return heap;
}

/* What attaching returns; the client ends at once. */
static int try_attach(const char *name, uint32_t flags)
{
	struct hmm *heap = NULL;
	int ret = hmm_attach(name, NULL, flags, 0, &heap);

	hmm_close(heap);
	return ret;
}

HMM_TEST(the_first_creates_the_rest_join_and_the_last_leaves_nothing)
{
	const struct hmm_config impossible = {};
	uint64_t before = charged();
	struct hmm *first, *second;

	EXPECT_EQ(-EINVAL, hmm_attach(NAME, &impossible, 0, 0, &first));
	ASSERT_EQ(0, hmm_attach(NAME, NULL, 0, 0, &first));
	ASSERT_EQ(1, hmm_attach(PATH, &impossible, 0, 0, &second));
	EXPECT_EQ(64, alloc_with(first, 1, 0, HMM_ALLOC_PERSIST));
	EXPECT_EQ(0, try_attach(NAME "2", 0));
	hmm_close(first);
	EXPECT_EQ(1, info_of(second).live.blocks);
	EXPECT_NE(NULL, strstr(read_text("/proc/self/fdinfo/%d", hmm_fd(second)), PATH "\n"));
	hmm_close(second);
	EXPECT_EQ(before, charged());
	EXPECT_EQ(-ECONNREFUSED, try_attach(NAME, HMM_FILE_EXISTING));
	EXPECT_EQ(0, info_of(attach(NAME, 0)).live.blocks);
	unlink(PATH "2");
	unlink(PATH);
}

HMM_TEST(a_name_that_has_been_removed_is_free_for_another_heap)
{
	struct hmm *old = attach(NAME, 0);

	ASSERT_EQ(0, unlink(PATH));
	EXPECT_EQ(0, try_attach(NAME, 0));
	EXPECT_EQ(64, alloc(old, 1));
	unlink(PATH);
}

HMM_TEST(each_bad_name_has_its_own_error)
{
	struct hmm_attach_args args = { preset("shared") };
	char name[300] = {};

	EXPECT_EQ(-EDESTADDRREQ, try_attach("", 0));
	EXPECT_EQ(0, try_attach(memset(name, 'x', 251), 0));
	ASSERT_EQ(0, chdir("/dev/shm"));
	EXPECT_EQ(0, unlink(memcpy(memset(name, 'x', 255), "hmm.", 4)));
	EXPECT_EQ(-ENAMETOOLONG, try_attach(memset(name, 'x', 252), 0));
	EXPECT_EQ(-ENAMETOOLONG, try_attach(memset(name, 'x', 299), 0));
	EXPECT_EQ(-ENOTDIR, try_attach("/dev/shm/absent/name", 0));
	EXPECT_EQ(-EBADFD, try_attach("/dev/shm", 0));
	EXPECT_EQ(-EBADFD, try_attach("/dev/null", 0));
	EXPECT_EQ(-ECONNREFUSED, try_attach(NAME, HMM_FILE_EXISTING));
	EXPECT_EQ(-1, access(PATH, F_OK));
	EXPECT_EQ(-EINVAL, try_attach(NAME, HMM_FILE_COPY_ON_FORK));
	ASSERT_EQ(0, symlink("absent", PATH));
	EXPECT_EQ(-EBADFD, try_attach(NAME, 0));
	EXPECT_EQ(-EBADFD, try_attach(PATH, 0));
	unlink(PATH);

	args.name = eventfd(0, 0);
	EXPECT_EQ(-EBADFD, call(self->heap, HMM_IOC_ATTACH, &args));
	args.name = open("/proc/self/exe", O_PATH);
	EXPECT_EQ(-EBADF, call(self->heap, HMM_IOC_ATTACH, &args));
	args.name = open("/proc/self/exe", O_RDONLY);
	EXPECT_EQ(-EACCES, call(self->heap, HMM_IOC_ATTACH, &args));
	args.name = -1;
	EXPECT_EQ(-EACCES, call(join(self->heap, HMM_FILE_READ_ONLY), HMM_IOC_ATTACH, &args));
	args.pad = 1;
	EXPECT_EQ(-EINVAL, call(self->heap, HMM_IOC_ATTACH, &args));
}

/* Exits with 1 if it has created the heap.  It stays a client until @done is closed. */
static void race(const int go[2], const int done[2], int report)
{
	struct hmm *heap;
	uint64_t id;
	int joined;
	char byte;

	close(go[1]);
	close(done[1]);
	require(!read(go[0], &byte, 1));
	joined = hmm_attach(NAME, NULL, 0, 0, &heap);
	require(joined >= 0);
	id = info_of(heap).heap;
	require(write(report, &id, sizeof(id)) > 0 && !read(done[0], &byte, 1));
	_exit(!joined);
}

HMM_TEST(of_processes_that_race_for_a_name_one_creates_the_heap)
{
	for (int round = 0; round < 30; round++) {
		int go[2], done[2], report[2];
		pid_t racers[2];
		uint64_t ids[2];

		ASSERT_EQ(0, pipe(go) | pipe(done) | pipe(report));
		for (int i = 0; i < 2; i++)
			racers[i] = in_child(race(go, done, report[1]));
		close(go[1]);
		for (int i = 0; i < 2; i++)
			ASSERT_EQ(8, read(report[0], &ids[i], 8));
		close(done[1]);
		EXPECT_EQ(ids[0], ids[1]);
		ASSERT_EQ(1, reap(racers[0]) + reap(racers[1]));
		if (round % 2)
			unlink(PATH);
	}
}

/* Two clients that are there at once are on one heap, and neither finds a block of the other. */
static void come_and_go(void)
{
	for (int i = 0; i < 150; i++) {
		struct hmm *heap = attach(NAME, 0), *again = attach(NAME, HMM_FILE_EXISTING);

		require(info_of(heap).heap == info_of(again).heap);
		alloc(heap, 100);
		require(info_of(heap).live.blocks <= 2 && !damaged_tags(heap));
		hmm_close(again);
		hmm_close(heap);
	}
}

HMM_TEST(the_last_client_leaves_while_another_joins)
{
	uint64_t before = charged();
	pid_t child = in_child(come_and_go());

	come_and_go();
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(charged_settles_at(before));
	unlink(PATH);
}

/* The user may open the device, which is not what is being tested. */
static int as_nobody(uint32_t flags)
{
	struct stat device;
	int status;

	require(!stat(HMM_DEVICE, &device) && !chmod(HMM_DEVICE, 0666));
	status = reap(in_child(require(!setgid(NOBODY) && !setuid(NOBODY));
			       _exit(abs(try_attach(NAME, flags)))));
	require(!chmod(HMM_DEVICE, device.st_mode));
	return status;
}

HMM_TEST(another_user_gets_what_the_files_permissions_say)
{
	struct hmm *heap = attach(NAME, 0);

	EXPECT_EQ(EACCES, as_nobody(0));
	EXPECT_EQ(EACCES, as_nobody(HMM_FILE_READ_ONLY));
	chmod(PATH, 0644);
	EXPECT_EQ(EACCES, as_nobody(0));
	EXPECT_EQ(1, as_nobody(HMM_FILE_READ_ONLY));
	chmod(PATH, 0666);
	EXPECT_EQ(1, as_nobody(0));

	/* One who may only read does not get to choose the rules. */
	hmm_close(heap);
	chmod(PATH, 0644);
	EXPECT_EQ(ECONNREFUSED, as_nobody(HMM_FILE_READ_ONLY));
	unlink(PATH);
}

static void in_a_container(void)
{
	char shown[32];

	require(!unshare(CLONE_NEWNS) && !mount(NULL, "/dev/shm", NULL, MS_PRIVATE, NULL));
	snprintf(shown, sizeof(shown), "/proc/self/fd/%d", open(PATH, O_PATH));
	require(!mount("shm", "/dev/shm", "tmpfs", 0, NULL));
	require(try_attach(NAME, 0) == 0);
	require(!mount(shown, PATH, NULL, MS_BIND, NULL));
	require(try_attach(NAME, 0) == 1);
}

HMM_TEST(another_mount_namespace_sees_only_the_names_that_it_is_shown)
{
	attach(NAME, 0);
	EXPECT_EQ(0, reap(in_child(in_a_container())));
	unlink(PATH);
}

HMM_TEST(a_name_keeps_its_file_system_busy_as_an_open_file_would)
{
	char folder[] = "/dev/shm/mount-XXXXXX", path[64];
	struct hmm *heap;

	ASSERT_EQ(0, mount("none", mkdtemp(folder), "tmpfs", 0, NULL));
	snprintf(path, sizeof(path), "%s/name", folder);
	ASSERT_EQ(0, hmm_attach(path, NULL, 0, 0, &heap));
	EXPECT_EQ(4 * GiB, info_of(heap).config.limit);
	EXPECT_EQ(EBUSY, umount(folder) ? errno : 0);
	hmm_close(heap);
	EXPECT_EQ(0, umount(folder) ?: rmdir(folder));
}

HMM_TEST(the_default_limit_is_lower_where_the_address_space_is)
{
	struct hmm *heap;

	ASSERT_EQ(0, setrlimit(RLIMIT_AS, &(struct rlimit){ 2 * GiB, RLIM_INFINITY }));
	ASSERT_EQ(0, hmm_attach("selftest-small", NULL, 0, 0, &heap));
	EXPECT_EQ(256 * MiB, info_of(heap).config.limit);
	unlink("/dev/shm/hmm.selftest-small");
}

TEST_HARNESS_MAIN
