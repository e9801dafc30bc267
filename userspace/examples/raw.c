// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client of MyHeap that needs nothing but hmm_ioctl.h. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <hmm_ioctl.h>

int main(void)
{
	struct hmm_alloc_args alloc = { .size = 500 };
	struct hmm_free_args release = {};
	struct hmm_info info;
	char *heap, *text;
	int fd;

	fd = open(HMM_DEVICE, O_RDWR);
	if (fd < 0 || ioctl(fd, HMM_IOC_INFO, &info))
		err(1, HMM_DEVICE);
	heap = mmap(NULL, info.map_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (heap == MAP_FAILED)
		err(1, "mmap");

	if (ioctl(fd, HMM_IOC_ALLOC, &alloc))
		err(1, "alloc");
	text = heap + alloc.result.offset;
	snprintf(text, alloc.size, "hello from offset %llu", alloc.result.offset);
	puts(text);

	release.offset = alloc.result.offset;
	if (ioctl(fd, HMM_IOC_FREE, &release) < 0)
		err(1, "free");
	return 0;
}
