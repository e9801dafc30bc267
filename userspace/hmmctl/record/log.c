// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "array.h"
#include "launch.h"
#include "log.h"
#include "trace/ids.h"

#define LOG_MAX_SIZE (1ULL << 40)

/* The program inherits the descriptor, so it is kept away from those that scripts use. */
#define HIGH_FD 500

/* Programs cannot make the file longer, so it starts as long as it may be. */
static uint64_t stretch(int fd)
{
	struct rlimit limit = { .rlim_cur = RLIM_INFINITY };
	uint64_t size;

	getrlimit(RLIMIT_FSIZE, &limit);
	size = MIN(LOG_MAX_SIZE, limit.rlim_cur);
	while (size >= LOG_CHUNK_SIZE && ftruncate(fd, size))
		size /= 2;
	errno = size < LOG_CHUNK_SIZE ? EFBIG : posix_fallocate(fd, 0, LOG_CHUNK_SIZE);
	if (errno)
		err(EXIT_FAILURE, "no room for a log in %s (set TMPDIR)", temp_dir());
	return size;
}

static void hold_mutex(pthread_mutex_t *mutex)
{
	pthread_mutexattr_t attributes;

	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	errno = pthread_mutex_init(mutex, &attributes);
	if (errno)
		err(EXIT_FAILURE, "cannot set up the log");
	pthread_mutexattr_destroy(&attributes);
	pthread_mutex_lock(mutex);
}

void log_create(struct log *log, bool full)
{
	const int low = temp_fd(), high = fcntl(low, F_DUPFD_CLOEXEC, HIGH_FD);
	const uint64_t size = stretch(low);

	*log = (struct log){ .fd = high < 0 ? low : high };
	if (high >= 0)
		close(low);
	log->head = mmap(NULL, LOG_CHUNK_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, log->fd, 0);
	if (log->head == MAP_FAILED)
		err(EXIT_FAILURE, "cannot map a log in %s (set TMPDIR)", temp_dir());
	log->head->chunks = 1;
	log->head->full = full;
	log->head->room = size / LOG_CHUNK_SIZE;
	hold_mutex(&log->head->recorder);
}

void log_pass_on(const struct log *log, bool alone)
{
	struct stat file;

	if (fstat(log->fd, &file) || fcntl(log->fd, F_SETFD, 0))
		err(EXIT_FAILURE, "cannot pass the log on");
	log->head->only = alone ? getpid() : 0;
	set_variable(LOG_ENV, xasprintf("%d:%d:%ju:%ju", getppid(), log->fd,
					(uintmax_t)file.st_dev, (uintmax_t)file.st_ino));
}

static void read_chunk(const struct log *log, uint64_t chunk, void *buffer, size_t size)
{
	if (pread(log->fd, buffer, size, chunk * LOG_CHUNK_SIZE) != (ssize_t)size)
		err(EXIT_FAILURE, "cannot read the log back");
}

static void add_chunk(struct image *image, uint32_t chunk, uint32_t events)
{
	/* A process that still runs may have added to its previous chunk since we read that. */
	if (image->events != image->chunk_count * LOG_CHUNK_EVENTS)
		return;
	APPEND(image->chunks, image->chunk_count, chunk);
	image->events += MIN(events, LOG_CHUNK_EVENTS);
}

/* @places gets the place of each image in @log->images, by its number. */
static void find_images(struct log *log, struct ids *places)
{
	const uint64_t chunks = MIN(log->head->chunks, log->head->room);

	for (uint64_t chunk = 1; chunk < chunks; chunk++) {
		struct log_label label;
		uint64_t place;

		read_chunk(log, chunk, &label, sizeof(label));
		if (label.image == chunk) {
			ids_must_put(places, chunk, log->image_count);
			APPEND(log->images, log->image_count, (struct image){ .label = label });
		}
		if (ids_get(places, label.image, &place))
			add_chunk(&log->images[place], chunk, label.count);
	}
}

static bool same_process(const struct log_label *a, const struct log_label *b)
{
	return a->pid == b->pid && (a->birth == b->birth || !a->birth || !b->birth);
}

static void link_execs(struct log *log)
{
	struct ids latest = {};

	for (size_t i = 0; i < log->image_count; i++) {
		struct image *image = &log->images[i];
		uint64_t place;

		if (ids_take(&latest, image->label.pid, &place) && !image->label.parent &&
		    same_process(&log->images[place].label, &image->label)) {
			log->images[place].next = image;
			image->is_later = true;
		}
		ids_must_put(&latest, image->label.pid, i);
	}
	ids_clear(&latest);
}

/* Children are listed in the order of their forks, which is nearly that of their first chunks. */
static void link_forks(struct log *log, const struct ids *places)
{
	for (size_t i = log->image_count; i--;) {
		struct image *child = &log->images[i], **link;
		uint64_t place;

		if (!ids_get(places, child->label.parent, &place) || place >= i)
			continue;
		child->parent = &log->images[place];
		link = &child->parent->first_child;
		while (*link && (*link)->label.inherited < child->label.inherited)
			link = &(*link)->sibling;
		child->sibling = *link;
		*link = child;
	}
}

void log_stop(struct log *log)
{
	struct ids places = {};

	__atomic_store_n(&log->head->stopped, true, __ATOMIC_SEQ_CST);
	find_images(log, &places);
	link_execs(log);
	link_forks(log, &places);
	ids_clear(&places);
}

void log_close(struct log *log)
{
	/* A process that lives on keeps the file, but need not keep its contents. */
	fallocate(log->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, LOG_CHUNK_SIZE,
		  (log->head->room - 1) * LOG_CHUNK_SIZE);
	pthread_mutex_unlock(&log->head->recorder);
	munmap(log->head, LOG_CHUNK_SIZE);
	close(log->fd);
	for (size_t i = 0; i < log->image_count; i++) {
		free(log->images[i].chunks);
		free(log->images[i].program);
		free(log->images[i].allocator);
	}
	free(log->images);
}

const struct image *image_executed(const struct image *image)
{
	while (!image->program && image->parent)
		image = image->parent;
	return image;
}

/* Read the chunk that starts at the cursor's place.  False if it is not wanted. */
static bool enter_chunk(struct log_cursor *cursor)
{
	const uint32_t number = cursor->image->chunks[cursor->place / LOG_CHUNK_EVENTS];

	if (!cursor->chunk)
		cursor->chunk = xreallocarray(NULL, 1, sizeof(*cursor->chunk));
	if (cursor->for_notes) {
		read_chunk(cursor->log, number, cursor->chunk, sizeof(cursor->chunk->label));
		if (!cursor->chunk->label.has_notes)
			return false;
	}
	read_chunk(cursor->log, number, cursor->chunk, sizeof(*cursor->chunk));
	return true;
}

const struct log_event *log_next(struct log_cursor *cursor)
{
	for (; cursor->place < cursor->image->events; cursor->place += LOG_CHUNK_EVENTS) {
		const size_t index = cursor->place % LOG_CHUNK_EVENTS;

		if (index || enter_chunk(cursor)) {
			cursor->place++;
			return &cursor->chunk->events[index];
		}
	}
	free(cursor->chunk);
	cursor->chunk = NULL;
	return NULL;
}
