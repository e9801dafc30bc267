// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One page of the heap's file is mapped, the anchor, and never touched.  It keeps
 * the heap alive, and HMM_IOC_REOPEN turns it into a descriptor again.  That
 * serves both a program that has closed ours and a forked child, whose anchor
 * the kernel has bound to a copy of the index.  A child asks only when it first
 * needs the kernel, so one that soon calls exec costs no copy.
 */
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "link.h"

/* In the result of an operation that has not run. */
#define PENDING EINPROGRESS

/**
 * struct process - a page that every kind of fork wipes, with or without handlers
 * @pid: 0 in a child that still has its parent's descriptor
 * @batch: the one under way.  If a signal handler forks just before the ioctl, and
 *	the child returns, it sends an empty batch to its parent's heap.
 * @strips: likewise
 */
static struct process {
	pid_t pid;
	struct hmm_batch_args batch;
	struct hmm_strips_args strips;
} *process;

static _Atomic int fd = -1;
static off_t stamp;
static long anchor;
static bool is_cut;

/* The descriptor that hmmctl run --stats has offered. */
static int offer = -1;

/* Not exported: the parts of libhmm that are linked into this library call it in place of libc's. */
__attribute__((visibility("hidden"))) int ioctl(int file, unsigned long request, ...)
{
	va_list args;
	long ret;

	va_start(args, request);
	ret = sys(ioctl, file, request, va_arg(args, void *));
	va_end(args);
	return libc_result(ret);
}

/* Not close(), which is ours and guards the descriptor. */
static void drop(int any)
{
	if (any >= 0)
		sys(close, any);
}

/* Asking for the position does no harm to a file that turns out to be the program's. */
static off_t position_of(int any)
{
	return any < 0 ? -EBADF : sys(lseek, any, 0L, SEEK_CUR);
}

static bool is_ours(int any)
{
	return position_of(any) == stamp;
}

static bool is_offered(off_t position)
{
	const off_t damage = (off_t)hmm_offer_damage(position) << HMM_PID_BITS;

	return position > 0 && position - damage == hmm_offer_stamp(sys(getpid));
}

static int open_device(void)
{
	return sys(openat, AT_FDCWD, HMM_DEVICE, O_RDWR | O_CLOEXEC);
}

/* Make @new our descriptor, at the number of the one before if @replace. */
static int keep(int new, bool replace)
{
	const off_t next = hmm_own_stamp((uintptr_t)heap.base, sys(getpid));
	const off_t got = sys(lseek, new, next, SEEK_SET);
	int parked = -1;

	if (got != next) {
		drop(new);
		return got < 0 ? got : -ESPIPE;
	}
	if (replace) {
		parked = sys(dup3, new, fd, O_CLOEXEC);
		if (parked < 0)
			drop(fd);
	}
	if (parked < 0)
		parked = hmm_malloc_park(new, F_DUPFD_CLOEXEC);
	if (parked >= 0)
		drop(new);
	stamp = next;
	fd = parked < 0 ? new : parked;
	return 0;
}

static void __attribute__((noreturn)) give_up(const char *what, int err)
{
	complain("%s: %s", what, hmm_strerror(err));
	_exit(EXIT_NO_HEAP);
}

/* Returns a descriptor.  @config has at least its limit afterwards. */
static int create_heap(struct hmm_config *config)
{
	struct hmm_create_args args = { .file.flags = HMM_FILE_COPY_ON_FORK };
	const int device = open_device();
	struct hmm_info info;
	const char *bad;
	int ret = hmm_malloc_config(device, config, &bad);

	if (bad)
		give_up(bad, -EINVAL);
	if (device < 0)
		return device;
	if (!ret) {
		args.config = *config;
		ret = hmm_ioctl(device, HMM_IOC_CREATE, &args);
		if (ret == -EINVAL && !hmm_ioctl(device, HMM_IOC_INFO, &info))
			give_up("no heap", info.abi_version < HMM_ABI_VERSION ? -ENOTTY : ret);
	}
	drop(device);
	return ret;
}

static int open_heap(struct hmm_config *config)
{
	struct hmm_file_args args = { .flags = HMM_FILE_COPY_ON_FORK };
	const char *number = hmm_getenv(HMM_ENV_HEAP);
	struct hmm_info info;

	offer = number ? atoi(number) : -1;
	if (!is_offered(position_of(offer)) || hmm_ioctl(offer, HMM_IOC_INFO, &info) ||
	    !(info.config.flags & HMM_CONFIG_NO_STORE))
		return create_heap(config);
	*config = info.config;
	return hmm_ioctl(offer, HMM_IOC_JOIN, &args);
}

/* Takes over @new. */
static int adopt_heap(int new)
{
	struct hmm_info info;
	int err = hmm_ioctl(new, HMM_IOC_INFO, &info);

	if (!err) {
		heap.format = info.format;
		process = hmm_page_wiped_on_fork();
		anchor = process ? sys(mmap, NULL, 1L, PROT_NONE, MAP_SHARED, new, 0L) : -errno;
		err = MIN(anchor, 0);
	}
	if (err) {
		drop(new);
		return err;
	}
	process->pid = sys(getpid);
	return keep(new, false);
}

/*
 * A missing module is an error.  A program that its parent has started in a
 * sandbox, or with no descriptor to spare, is part of one that was already running.
 */
static bool may_start_alone(int err)
{
	if (err == -ENOENT || err == -ENODEV || err == -ENXIO)
		return false;
	return err == -EMFILE || err == -ENFILE || sys(prctl, PR_GET_SECCOMP, 0L, 0L, 0L, 0L);
}

/* Run @attempt, and again with a higher limit if the program has all the descriptors it may. */
static int with_spare_descriptor(int (*attempt)(void))
{
	struct rlimit files, more;
	int err = attempt();

	if (err != -EMFILE || sys(prlimit64, 0, RLIMIT_NOFILE, NULL, &files))
		return err;
	more = (struct rlimit){ MIN(files.rlim_cur + 2048, files.rlim_max), files.rlim_max };
	if (sys(prlimit64, 0, RLIMIT_NOFILE, &more, NULL))
		return err;
	err = attempt();
	sys(prlimit64, 0, RLIMIT_NOFILE, &files, NULL);
	return err;
}

static int connect_first(void)
{
	struct hmm_config config = {};
	int new = open_heap(&config);

	heap.limit = MIN(config.limit, HMM_MALLOC_SPAN);
	heap.total_limit = hmm_malloc_limit();
	heap.resizes = config.realloc == HMM_REALLOC_IN_PLACE;
	heap.buddy = config.merge == HMM_MERGE_BUDDY;
	return new < 0 ? new : adopt_heap(new);
}

void link_start(void)
{
	int err;

	heap.format.header = sizeof(uint64_t);
	err = with_spare_descriptor(connect_first);
	if (err && !may_start_alone(err))
		give_up("no heap", err);
	if (err)
		link_cut("cannot reach " HMM_DEVICE, err);
}

void link_cut(const char *what, int err)
{
	if (is_cut)
		return;
	is_cut = true;
	complain("%s (%s): this process goes on without the module", what,
		 strerrordesc_np(-err) ?: "unknown error");
	if (anchor > 0)
		sys(munmap, anchor, 1L);
	if (is_ours(fd))
		drop(fd);
	fd = -1;
}

static int reconnect(void)
{
	struct hmm_reopen_args args = { .address = anchor };
	const bool inherited = is_ours(fd);
	const int via = inherited ? fd : open_device();
	int new;

	if (via < 0)
		return via;
	new = hmm_ioctl(via, HMM_IOC_REOPEN, &args);
	if (!inherited)
		drop(via);
	if (new < 0)
		return new;
	/* An inherited anchor also holds the parent's heap. */
	sys(mmap, anchor, 1L, PROT_NONE, MAP_SHARED | MAP_FIXED, new, 0L);
	return keep(new, inherited);
}

/* Afterwards, the descriptor is this process's own, or the link has been cut. */
static int connect_again(void)
{
	const int saved = errno;
	const uint64_t all = UINT64_MAX;
	uint64_t before;
	int err;

	/* A child that a handler forked in the middle of this would share the new descriptor. */
	do {
		const bool blocked = !sys(rt_sigprocmask, SIG_SETMASK, &all, &before, sizeof(all));

		process->pid = sys(getpid);
		err = with_spare_descriptor(reconnect);
		if (err)
			link_cut("cannot reach " HMM_DEVICE, err);
		if (blocked)
			sys(rt_sigprocmask, SIG_SETMASK, &before, NULL, sizeof(before));
	} while (!err && !process->pid);
	errno = saved;
	return err;
}

int link_call(unsigned long request, void *args)
{
	int err = 0;

	if (is_cut)
		return -ENODEV;
	if (unlikely(!process->pid || !is_ours(fd)))
		err = connect_again();
	if (!err)
		err = sys(ioctl, fd, request, args);
	/* Another thread has closed it, with a system call of its own. */
	if (unlikely(err == -EBADF) && !connect_again())
		err = sys(ioctl, fd, request, args);
	return err;
}

size_t link_run(struct hmm_op *ops, size_t count)
{
	size_t done = 0;

	for (size_t i = 0; i < count; i++)
		ops[i].result.error = PENDING;
	while (done < count && !is_cut) {
		struct hmm_batch_args *batch = &process->batch;
		int err;

		*batch = (struct hmm_batch_args){ (uintptr_t)&ops[done], count - done, 0, 0, 0 };
		atomic_signal_fence(memory_order_seq_cst);
		err = link_call(HMM_IOC_BATCH, batch);
		done += batch->done;
		atomic_signal_fence(memory_order_seq_cst);
		if (unlikely(!batch->ops || !batch->count)) {
			/* A fork has wiped the count, but the results tell what ran before it. */
			while (done < count && ops[done].result.error != PENDING)
				done++;
		} else if (unlikely(done < count) && err != -EINTR) {
			link_cut("cannot reach " HMM_DEVICE, err ?: -EPERM);
		}
	}
	return done;
}

/* Returns the number of strips, or 0 or an error.  Arguments that a fork has wiped do nothing. */
static int call_strips(unsigned long request, const struct hmm_strips_args *args)
{
	int ret;

	do {
		if (is_cut)
			return -ENODEV;
		process->strips = *args;
		atomic_signal_fence(memory_order_seq_cst);
		ret = link_call(request, &process->strips);
		atomic_signal_fence(memory_order_seq_cst);
	} while (unlikely(ret <= 0) && memcmp(&process->strips, args, sizeof(*args)));
	return ret;
}

size_t link_alloc_strips(size_t request, struct hmm_strip *strips, size_t count)
{
	const struct hmm_strips_args args = { (uintptr_t)strips, request, count, 0 };
	const int ret = call_strips(HMM_IOC_ALLOC_STRIPS, &args);

	return MAX(ret, 0);
}

void link_free_strips(const struct hmm_strip *strips, size_t count)
{
	while (count) {
		const struct hmm_strips_args args = { (uintptr_t)strips, 0, count, 0 };
		const int ret = call_strips(HMM_IOC_FREE_STRIPS, &args);

		if (unlikely(ret <= 0)) {
			link_cut("cannot reach " HMM_DEVICE, ret ?: -EPERM);
			return;
		}
		strips += ret;
		count -= ret;
	}
}

void link_count_damage(void)
{
	const off_t position = position_of(offer);

	if (is_offered(position) && hmm_offer_damage(position) < HMM_OFFER_DAMAGE_MAX)
		sys(lseek, offer, 1L << HMM_PID_BITS, SEEK_CUR);
}

int link_fd_within(unsigned int first, unsigned int last)
{
	const int ours = fd;

	if ((unsigned int)ours < first || (unsigned int)ours > last || !is_ours(ours))
		return -1;
	return ours;
}

void link_vacate(int wanted)
{
	int saved = errno;

	/* A child of vfork shares our variables, but not our descriptors. */
	if (wanted < 0 || wanted != fd || (process->pid && process->pid != sys(getpid)))
		return;
	heap_lock();
	if (wanted == fd && is_ours(wanted)) {
		fd = hmm_malloc_park(wanted, F_DUPFD_CLOEXEC);
		drop(wanted);
	}
	heap_unlock();
	errno = saved;
}
