// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Who may do what with a file, and with its mapping. */
#include <linux/capability.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "fixture.h"

#define RW (PROT_READ | PROT_WRITE)

static int map_error(const struct hmm *heap, size_t size, int prot, int flags, off_t offset)
{
	return mmap(NULL, size, prot, flags, hmm_fd(heap), offset) == MAP_FAILED ? errno : 0;
}

HMM_TEST(a_read_only_file_only_looks)
{
	static const unsigned long changing[] = {
		HMM_IOC_ALLOC, HMM_IOC_KEEP, HMM_IOC_REALLOC, HMM_IOC_GIVE, HMM_IOC_TAKE,
		HMM_IOC_SET_FIT, HMM_IOC_BATCH, HMM_IOC_TRIM, HMM_IOC_CREATE, HMM_IOC_JOIN,
		HMM_IOC_CLONE, HMM_IOC_REOPEN, HMM_IOC_ALLOC_STRIPS, HMM_IOC_FREE_STRIPS,
	};
	struct hmm *lookers[2] = { join(self->heap, HMM_FILE_READ_ONLY) };
	uint64_t block = alloc(self->heap, 100);

	ASSERT_EQ(0, hmm_open(HMM_FILE_READ_ONLY, &lookers[1]));
	memset(hmm_ptr(self->heap, block), 5, 100);
	EXPECT_TRUE(all_bytes(hmm_ptr(lookers[0], block), 5, 100));
	EXPECT_EQ(fingerprint(self->heap), fingerprint(lookers[0]));

	for (int i = 0; i < 2; i++) {
		for (size_t j = 0; j < ARRAY_SIZE(changing); j++)
			EXPECT_EQ(-EACCES, call(lookers[i], changing[j], guarded_page()));
		EXPECT_EQ(-EACCES, hmm_free(lookers[i], block));
		EXPECT_EQ(0, hmm_free(lookers[i], 0));
		EXPECT_EQ(EACCES, map_error(lookers[i], 4096, RW, MAP_SHARED, 0));
		EXPECT_EQ(-1, mprotect(hmm_base(lookers[i]), 4096, RW));
		EXPECT_EQ(EACCES, errno);
		EXPECT_EQ(SIGSEGV, touch(hmm_base(lookers[i]), true));
		EXPECT_EQ(-1, pwrite(open("/proc/self/mem", O_RDWR), "x", 1,
				     (uintptr_t)hmm_base(lookers[i])));
	}
}

HMM_TEST(a_user_without_access)
{
	struct stat device;
	struct hmm *heap;

	ASSERT_EQ(0, stat(HMM_DEVICE, &device));
	EXPECT_EQ(S_IFCHR | 0600, device.st_mode);
	ASSERT_EQ(0, seteuid(65534));
	EXPECT_EQ(-EACCES, hmm_open(0, &heap));
	EXPECT_EQ(-EACCES, hmm_open(HMM_FILE_READ_ONLY, &heap));
	/* A file that was handed over goes on working. */
	EXPECT_EQ(8, alloc(self->heap, 100));
}

HMM_TEST(each_refusal_of_access_is_explained_as_what_it_is)
{
	struct hmm *looker = join(self->heap, HMM_FILE_READ_ONLY), *heap;
	struct __user_cap_data_struct only_setuid[2] = { { 1 << CAP_SETUID, 1 << CAP_SETUID } };
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	int name = memfd_create("name", 0);
	char path[64];

	EXPECT_NE(NULL, strstr(hmm_strerror(hmm_trim(looker, NULL)), "read-only"));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", name);
	ASSERT_EQ(0, fchmod(name, 0));
	/* The device's owner, without the right to pass over permissions. */
	ASSERT_EQ(0, syscall(SYS_capset, &header, only_setuid));
	EXPECT_NE(NULL, strstr(hmm_strerror(hmm_attach(path, NULL, 0, 0, &heap)), "names the heap"));
	ASSERT_EQ(0, seteuid(65534));
	EXPECT_NE(NULL, strstr(hmm_strerror(hmm_open(0, &heap)), "permission for " HMM_DEVICE));
}

HMM_TEST(private_and_oversized_mappings)
{
	size_t size = info_of(self->heap).map_size, page = getpagesize();

	EXPECT_EQ(256 * MiB, size);
	EXPECT_EQ(EINVAL, map_error(self->heap, page, RW, MAP_PRIVATE, 0));
	EXPECT_EQ(EINVAL, map_error(self->heap, page, PROT_READ, MAP_PRIVATE, 0));
	EXPECT_EQ(EINVAL, map_error(self->heap, size + 1, RW, MAP_SHARED, 0));
	EXPECT_EQ(EINVAL, map_error(self->heap, size, RW, MAP_SHARED, page));
	EXPECT_EQ(EINVAL, map_error(self->heap, page, RW, MAP_SHARED, 1ULL << 62));
	EXPECT_EQ(0, map_error(self->heap, page, RW, MAP_SHARED, size - page));
}

HMM_TEST(mremap_moves_a_mapping_but_cannot_grow_it)
{
	size_t page = getpagesize();
	char *map = mmap(NULL, page, RW, MAP_SHARED, hmm_fd(self->heap), 0), *to = guarded_page();

	memset(hmm_ptr(self->heap, alloc(self->heap, 100)), 5, 100);
	EXPECT_EQ(MAP_FAILED, mremap(map, page, 2 * page, MREMAP_MAYMOVE));
	ASSERT_EQ(to, mremap(map, page, page, MREMAP_MAYMOVE | MREMAP_FIXED, to));
	EXPECT_TRUE(all_bytes(to + 8, 5, 100));
}

HMM_TEST(a_mapping_outlives_its_descriptor)
{
	struct hmm *other = join(self->heap, 0);
	uint64_t block = alloc(other, 100 * KiB);

	close(hmm_fd(other));
	memset(hmm_ptr(other, block), 5, 100 * KiB);
	EXPECT_EQ(1, info_of(self->heap).live.blocks);
	munmap(hmm_base(other), info_of(self->heap).map_size);
	EXPECT_EQ(0, info_of(self->heap).live.blocks);
}

HMM_TEST(new_files_close_on_exec)
{
	struct hmm *copy;

	ASSERT_EQ(0, hmm_clone(self->heap, &copy));
	EXPECT_EQ(FD_CLOEXEC, fcntl(hmm_fd(self->heap), F_GETFD));
	EXPECT_EQ(FD_CLOEXEC, fcntl(hmm_fd(copy), F_GETFD));
	EXPECT_EQ(FD_CLOEXEC, fcntl(hmm_fd(join(copy, 0)), F_GETFD));
}

TEST_HARNESS_MAIN
