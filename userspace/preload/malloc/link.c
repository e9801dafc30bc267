// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The mapping is what keeps the heap alive, and HMM_IOC_REOPEN turns it into a
 * descriptor again.  That serves both a program that has closed ours and a
 * forked child, whose mapping the kernel has bound to a clone.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "link.h"

#define EXIT_NO_HEAP 127

struct heap heap;

/* Wiped by any fork, so a child needs no handler to find its locks free. */
static struct process {
	pthread_mutex_t lock;	/* keeps fd ours from the test to the ioctl */
	pthread_mutex_t fork_lock;
	pid_t pid;		/* 0 in a child that still has its parent's descriptor */
} *process;

static _Atomic int fd = -1;
static off_t stamp;

void complain(const char *what, const char *why)
{
	const char *const parts[] = { "libhmm-malloc: ", what, ": ", why, "\n" };
	struct iovec line[ARRAY_SIZE(parts)];
	int saved = errno;

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		line[i] = (struct iovec){ (char *)parts[i], strlen(parts[i]) };
	syscall(SYS_writev, STDERR_FILENO, line, ARRAY_SIZE(line));
	errno = saved;
}

static void __attribute__((noreturn)) give_up(const char *what, int err)
{
	complain(what, hmm_strerror(err));
	_exit(EXIT_NO_HEAP);
}

/* Not close(), which is ours and guards the descriptor. */
static void drop(int any)
{
	if (any >= 0)
		syscall(SYS_close, any);
}

/* Asking for the position does no harm to a file that turns out to be the program's. */
static bool has_stamp(int any, off_t expected)
{
	return any >= 0 && lseek(any, 0, SEEK_CUR) == expected;
}

/* Takes over @new. */
static void keep(int new)
{
	int parked = hmm_malloc_park(new, F_DUPFD_CLOEXEC);

	if (parked >= 0)
		drop(new);
	stamp = lseek(parked < 0 ? new : parked, hmm_malloc_stamp(), SEEK_SET);
	fd = parked < 0 ? new : parked;
	process->pid = getpid();
}

static int map_heap(int new)
{
	const int prot = PROT_READ | PROT_WRITE;
	struct hmm_info info;
	void *bits;
	int err;

	err = hmm_ioctl(new, HMM_IOC_INFO, &info) ?: hmm_map(new, info.map_size, prot, &heap.base);
	if (err)
		return err;
	bits = mmap(NULL, info.map_size / HMM_MALLOC_ALIGN / 8, prot,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (bits == MAP_FAILED)
		return -errno;
	madvise(bits, info.map_size / HMM_MALLOC_ALIGN / 8, MADV_NOHUGEPAGE);

	heap.handed_out = bits;
	heap.granules = info.map_size / HMM_MALLOC_ALIGN;
	heap.overhead = info.format.header + info.format.footer;
	heap.tag_bias = info.format.flags & HMM_FORMAT_BLOCK_SIZE ? 0 : heap.overhead;
	heap.smallest = info.format.smallest / HMM_MALLOC_ALIGN;
	heap.wide = info.format.header == 8;
	return 0;
}

static int open_heap(void)
{
	struct hmm_create_args args = { .file.flags = HMM_FILE_COPY_ON_FORK };
	int ret, device, shared = atoi(hmm_getenv(HMM_ENV_HEAP) ?: "-1");
	const char *bad;

	if (has_stamp(shared, hmm_malloc_stamp()))
		return hmm_ioctl(shared, HMM_IOC_JOIN, &args.file);

	ret = hmm_malloc_config(&args.config, &bad);
	if (bad)
		give_up(bad, -EINVAL);
	device = ret ?: hmm_device_open(0);
	if (device < 0)
		return device;
	ret = hmm_ioctl(device, HMM_IOC_CREATE, &args);
	drop(device);
	return ret;
}

/* There is one thread when this first runs, as starting another allocates. */
void link_start(void)
{
	int new, err, saved = errno;

	if (heap.base)
		return;
	process = hmm_page_wiped_on_fork();
	new = process ? open_heap() : -ENOMEM;
	err = new < 0 ? new : map_heap(new);
	if (err)
		give_up("no heap", err);
	keep(new);
	errno = saved;
}

static int reconnect(void)
{
	struct hmm_reopen_args args = { .address = (uintptr_t)heap.base };
	int new, via = has_stamp(fd, stamp) ? fd : hmm_device_open(0);

	if (via < 0)
		return via;
	new = hmm_ioctl(via, HMM_IOC_REOPEN, &args);
	if (new == -ENOMEM && !process->pid)
		give_up("cannot copy the heap for fork", new);
	if (new >= 0 || via != fd)
		drop(via);
	if (new < 0)
		return new;

	/* The same pages, without holding the parent's heap; not if it would undo an mprotect. */
	if (!process->pid && args.length == heap.granules * HMM_MALLOC_ALIGN &&
	    mmap(heap.base, args.length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, new, 0) ==
		    MAP_FAILED)
		give_up("cannot map the heap after fork", -errno);
	keep(new);
	return 0;
}

/* If the program has taken every descriptor that it may have, ours goes above its limit. */
static int reconnect_anyhow(void)
{
	struct rlimit files, more;
	int err, cancel;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	err = reconnect();
	if (err == -EMFILE && !getrlimit(RLIMIT_NOFILE, &files)) {
		more = (struct rlimit){ MIN(files.rlim_cur + 16, files.rlim_max), files.rlim_max };
		setrlimit(RLIMIT_NOFILE, &more);
		err = reconnect();
		setrlimit(RLIMIT_NOFILE, &files);
	}
	pthread_setcancelstate(cancel, NULL);
	return err;
}

int link_call(unsigned long request, void *args)
{
	int ret = 0, saved = errno;

	pthread_mutex_lock(&process->lock);
	if (!process->pid || !has_stamp(fd, stamp))
		ret = reconnect_anyhow();
	if (!ret)
		ret = hmm_ioctl(fd, request, args);
	/* Another thread has closed it, with a system call of its own. */
	if (ret == -EBADF)
		ret = reconnect_anyhow() ?: hmm_ioctl(fd, request, args);
	pthread_mutex_unlock(&process->lock);

	/*
	 * If another thread's fork has cloned the heap before this call, the
	 * child must not learn its result.  This faults until that fork is over.
	 */
	(void)*(const volatile char *)heap.base;
	errno = saved;
	return ret;
}

pthread_mutex_t *link_fork_lock(void)
{
	return &process->fork_lock;
}

int link_fd_within(unsigned int first, unsigned int last)
{
	int ours = fd, saved = errno;

	if ((unsigned int)ours < first || (unsigned int)ours > last || !has_stamp(ours, stamp))
		ours = -1;
	errno = saved;
	return ours;
}

void link_vacate(int wanted)
{
	int saved = errno;

	/* A child of vfork shares our variables, but not our descriptors. */
	if (wanted < 0 || wanted != fd || (process->pid && process->pid != getpid()))
		return;
	pthread_mutex_lock(&process->lock);
	if (wanted == fd && has_stamp(wanted, stamp)) {
		fd = hmm_malloc_park(wanted, F_DUPFD_CLOEXEC);
		drop(wanted);
	}
	pthread_mutex_unlock(&process->lock);
	errno = saved;
}

/* Not needed for safety, but lets go of the parent's heap at once. */
static void in_child(void)
{
	int saved = errno;

	if (!process->pid)
		reconnect_anyhow();
	errno = saved;
}

static void __attribute__((constructor)) on_load(void)
{
	link_start();
	pthread_atfork(NULL, NULL, in_child);
}
