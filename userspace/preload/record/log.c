// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common.h"
#include "log.h"
#include "raw_syscall.h"
#include "watch.h"

/* The most address space that moving the window takes at a time, in chunks. */
#define STRIDE_MAX 16384

/* Of /proc/self/stat. */
#define START_TIME_FIELD 22

/* A child inherits this mapping, so it can log even where it could open no file. */
static struct log_head *head;

/* The image and its count of events.  A child finds here how far its parent had got. */
static uint32_t image;
static uint64_t events;

/* A child inherits the pages too. */
static uint32_t own_pages;

/**
 * struct process - wiped by fork, so that a child starts an image of its own
 * @started: it has been decided whether to log
 * @lock: orders the events
 * @label: for the image's chunks
 * @window: the mapping of the latest of them; NULL if nothing is logged
 * @window_chunk: its number
 * @watch: in a full recording; otherwise NULL
 * @thread: whose call was the latest
 */
static struct process {
	bool started;
	pthread_mutex_t lock;
	struct log_label label;
	struct log_chunk *window;
	uint64_t window_chunk;
	struct log_watch *watch;
	uint64_t thread;
} *process;

/* A signal handler may call exec, and must not wait for the lock that its own thread holds. */
static __thread bool locking;

static bool lock(void)
{
	if (locking)
		return false;
	locking = true;
	pthread_mutex_lock(&process->lock);
	return true;
}

static void unlock(void)
{
	pthread_mutex_unlock(&process->lock);
	locking = false;
}

static bool map_head(int fd, uint64_t device, uint64_t inode)
{
	struct statx file = {};
	long map;

	if (sys(statx, fd, "", AT_EMPTY_PATH, STATX_INO, &file) || file.stx_ino != inode ||
	    makedev(file.stx_dev_major, file.stx_dev_minor) != device)
		return false;
	map = sys(mmap, NULL, LOG_CHUNK_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd);
	head = map < 0 ? NULL : (void *)map;
	return head;
}

/* The inherited descriptor serves another user too, and hmmctl's a program that has closed it. */
void log_attach(void)
{
	const char *where = hmm_getenv(LOG_ENV);
	const int saved = errno;
	unsigned long long device, inode;
	char path[64];
	int pid, fd;

	process = hmm_page_wiped_on_fork();
	if (process && where && sscanf(where, "%d:%d:%llu:%llu", &pid, &fd, &device, &inode) == 4 &&
	    !map_head(fd, device, inode)) {
		snprintf(path, sizeof(path), "/proc/%d/fd/%d", pid, fd);
		fd = sys(openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
		if (fd >= 0) {
			map_head(fd, device, inode);
			sys(close, fd);
		}
	}
	errno = saved;
}

/*
 * Move the window on to @chunk.  The program may have closed the descriptor, so
 * this stretches the mapping and then cuts off its start.
 */
static bool slide_window(uint64_t chunk)
{
	uint64_t stride = STRIDE_MAX;

	/* After mlockall, stretching would read in all that lies between. */
	sys(munlock, process->window, LOG_CHUNK_SIZE);
	while (process->window_chunk < chunk && stride) {
		const uint64_t step = MIN(stride, chunk - process->window_chunk);
		const long span = sys(mremap, process->window, LOG_CHUNK_SIZE,
				      (step + 1) * LOG_CHUNK_SIZE, MREMAP_MAYMOVE);

		if (span < 0) {
			stride = step / 2;
			continue;
		}
		sys(munmap, span, step * LOG_CHUNK_SIZE);
		process->window = (void *)(span + step * LOG_CHUNK_SIZE);
		process->window_chunk += step;
	}
	return process->window_chunk == chunk;
}

/* A store into a sparse file on a full disk would be a SIGBUS.  Old kernels cannot tell. */
static bool has_room(void)
{
	const long err = sys(madvise, process->window, LOG_CHUNK_SIZE, MADV_POPULATE_WRITE);

	return !err || err == -EINVAL;
}

static void close_window(void)
{
	sys(munmap, process->window, LOG_CHUNK_SIZE);
	process->window = NULL;
}

static void claim_chunk(void)
{
	const uint64_t chunk = __atomic_fetch_add(&head->chunks, 1, __ATOMIC_SEQ_CST);

	if (!recorder_is_alive(head)) {
		close_window();
	} else if (chunk >= head->room || !slide_window(chunk) || !has_room()) {
		head->cut_short = true;
		close_window();
	} else {
		image = image ?: chunk;
		process->window->label = process->label;
		__atomic_store_n(&process->window->label.image, image, __ATOMIC_RELEASE);
	}
}

static uint64_t read_birth(void)
{
	const int fd = sys(openat, AT_FDCWD, "/proc/self/stat", O_RDONLY | O_CLOEXEC);
	char text[512] = "";
	const char *field;

	if (fd < 0)
		return 0;
	/* The second field is the program's name, in brackets, and can have spaces. */
	field = sys(read, fd, text, sizeof(text) - 1) > 0 ? strrchr(text, ')') : NULL;
	sys(close, fd);
	for (int i = 2; field && i < START_TIME_FIELD; i++)
		field = strchr(field + 1, ' ');
	return field ? strtoull(field, NULL, 10) : 0;
}

static void start_image(void)
{
	const uint32_t pid = sys(getpid);
	long copy;

	if (head->stopped || (head->only && head->only != pid))
		return;
	process->label = (struct log_label){
		.pid = pid, .parent = image, .inherited = events, .birth = read_birth()
	};
	image = 0;
	events = 0;

	/* With an old size of 0, mremap makes a second mapping of the same pages. */
	copy = sys(mremap, head, 0, LOG_CHUNK_SIZE, MREMAP_MAYMOVE);
	if (copy < 0) {
		head->cut_short = true;
		return;
	}
	sys(madvise, copy, LOG_CHUNK_SIZE, MADV_DONTFORK);
	process->window = (void *)copy;
	claim_chunk();
	if (process->window && head->full)
		process->watch = watch_claim(head, image, pid, own_pages);
}

void log_start(void)
{
	int saved;

	if (!head || __atomic_load_n(&process->started, __ATOMIC_ACQUIRE) || !lock())
		return;
	saved = errno;
	if (!process->started)
		start_image();
	__atomic_store_n(&process->started, true, __ATOMIC_RELEASE);
	unlock();
	errno = saved;
}

/* The caller holds the lock. */
static void append(const struct log_event *event, bool is_note)
{
	struct log_chunk *window;

	if (process->window && __atomic_load_n(&head->stopped, __ATOMIC_RELAXED))
		close_window();
	if (process->window && process->window->label.count == LOG_CHUNK_EVENTS)
		claim_chunk();
	window = process->window;
	if (!window)
		return;
	window->events[window->label.count] = *event;
	window->label.has_notes |= is_note;
	__atomic_store_n(&window->label.count, window->label.count + 1, __ATOMIC_RELEASE);
	events++;
}

uint64_t log_call(const struct log_event *call, uint64_t thread)
{
	struct log_watch *watch;
	uint64_t place;

	log_start();
	if (!head || !lock())
		return 0;
	watch = process->window ? process->watch : NULL;
	if (watch)
		watch_pause(head, watch);
	if (process->thread != thread)
		append(&(struct log_event){ .thread = thread, .kind = LOG_THREAD }, false);
	process->thread = thread;
	place = events;
	append(call, false);
	if (watch)
		watch_count(watch, call, events);
	unlock();
	return place;
}

bool log_with_text(const struct log_event *event, const void *text, size_t length)
{
	const bool is_note = event->kind >= LOG_PROGRAM;

	log_start();
	if (!head || !lock())
		return false;
	for (size_t done = 0; done < length; done += LOG_TEXT_SIZE) {
		struct log_event part = { .kind = LOG_TEXT };

		memcpy(part.text, (const char *)text + done, MIN(length - done, LOG_TEXT_SIZE));
		append(&part, is_note);
	}
	append(event, is_note);
	unlock();
	return true;
}

void log_note(enum log_kind kind, pid_t pid, uint64_t chunks, const char *text)
{
	log_start();
	if (head && (!head->only || head->only == (uint32_t)pid))
		log_with_text(&(struct log_event){ .pid = pid, .chunks = chunks, .kind = kind },
			      text, strlen(text));
}

uint32_t log_full_image(void)
{
	if (!head || !head->full)
		return 0;
	log_start();
	return __atomic_load_n(&process->window, __ATOMIC_RELAXED) ? image : 0;
}

void log_own_pages(int32_t more)
{
	if (!more || !lock())
		return;
	own_pages += more;
	if (process->watch)
		process->watch->own_pages = own_pages;
	unlock();
}

void log_no_unwinder(void)
{
	head->no_unwinder = true;
}

void log_last_sample(void)
{
	/* The child of a vfork shares this memory, which does not end with it. */
	if (!head || !process->watch || process->label.pid != sys(getpid) || !lock())
		return;
	if (process->window)
		watch_ask(head, process->watch, HOLD_EDGE);
	unlock();
}

uint64_t log_chunks(void)
{
	log_start();
	return head ? __atomic_load_n(&head->chunks, __ATOMIC_SEQ_CST) : 0;
}
