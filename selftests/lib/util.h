/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Helpers for tests and benchmarks in the guest.  They abort on an error. */
#ifndef HMM_TEST_UTIL_H
#define HMM_TEST_UTIL_H

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "libhmm.h"

#define KiB	(1ULL << 10)
#define MiB	(1ULL << 20)
#define GiB	(1ULL << 30)
#define DEBUGFS	"/sys/kernel/debug/hmm"
#define CAP	"/sys/module/hmm/parameters/cap"

/* For threads and child processes, where the harness's macros cannot be used. */
#define require(condition) require_at(condition, #condition, __FILE__, __LINE__)
void require_at(bool holds, const char *text, const char *file, int line);

/* Whether @condition comes true, however slow the machine is; gives up after two minutes. */
#define eventually(condition) ({					\
	bool holds_ = (condition);					\
									\
	for (int tries_ = 0; !holds_ && tries_ < 12000; tries_++) {	\
		usleep(10000);						\
		holds_ = (condition);					\
	}								\
	holds_;								\
})

/* Run a statement in a child process, which then exits with 0; gives its pid. */
#define in_child(...) ({	\
	pid_t pid_ = fork();	\
				\
	if (!pid_) {		\
		__VA_ARGS__;	\
		_exit(0);	\
	}			\
	pid_;			\
})

struct hmm_config preset(const char *name);
struct hmm *heap_with(const struct hmm_config *config);
struct hmm *new_heap(const char *preset_name);
struct hmm *join(const struct hmm *heap, uint32_t flags);
struct hmm_info info_of(const struct hmm *heap);
uint64_t alloc(struct hmm *heap, uint64_t size);
uint64_t alloc_with(struct hmm *heap, uint64_t size, uint64_t align, uint32_t flags);

/* Aborts unless the index is whole. */
uint64_t damaged_tags(const struct hmm *heap);

/* All blocks, or the free list, with an entry of size 0 after the last; to be freed. */
struct hmm_block *walk(const struct hmm *heap, uint32_t flags);

/* The list as "100-200 400-700"; valid until the next call. */
const char *list_text(const struct hmm *heap);

/* A hash of every block, its owner and the list's order. */
uint64_t fingerprint(const struct hmm *heap);

/* A raw ioctl; returns a negative errno value on failure. */
int call(const struct hmm *heap, unsigned long request, const void *args);

bool all_bytes(const void *ptr, int value, size_t size);

/* The signal that touching @ptr raises, or 0. */
int touch(volatile void *ptr, bool write);

/* A page of zeroes between two that cannot be touched. */
void *guarded_page(void);

/* A child's exit status as a shell gives it. */
int reap(pid_t child);

/* A file's text; to be freed. */
char *read_text(const char *format, ...) __attribute__((format(printf, 1, 2)));
bool write_text(const char *path, const char *text);

/* The number after the line that starts with @key. */
uint64_t number_in(const char *path, const char *key);

/* The memory of all heaps together. */
uint64_t charged(void);

/* Set the module's cap, and return what it was. */
uint64_t set_cap(uint64_t bytes);

/* Files are released a moment after their last user has gone; true once @bytes is reached. */
bool charged_settles_at(uint64_t bytes);

#endif /* HMM_TEST_UTIL_H */
