// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <sys/wait.h>

#include "util.h"

void require_at(bool holds, const char *text, const char *file, int line)
{
	if (holds)
		return;
	fprintf(stderr, "# %s:%d: not true: %s (errno: %s)\n", file, line, text, strerror(errno));
	abort();
}

struct hmm_config preset(const char *name)
{
	struct hmm_config config;

	require(!hmm_preset(name, &config));
	return config;
}

struct hmm *heap_with(const struct hmm_config *config)
{
	struct hmm *heap;

	require(!hmm_create(config, &heap));
	return heap;
}

struct hmm *new_heap(const char *preset_name)
{
	struct hmm_config config = preset(preset_name);

	return heap_with(&config);
}

struct hmm *join(const struct hmm *heap, uint32_t flags)
{
	struct hmm *joined;

	require(!hmm_join(heap, flags, &joined));
	return joined;
}

struct hmm_info info_of(const struct hmm *heap)
{
	struct hmm_info info;

	require(!hmm_get_info(heap, &info));
	return info;
}

uint64_t alloc_with(struct hmm *heap, uint64_t size, uint64_t align, uint32_t flags)
{
	struct hmm_result result;

	require(!hmm_alloc(heap, size, align, flags, &result));
	return result.offset;
}

uint64_t alloc(struct hmm *heap, uint64_t size)
{
	return alloc_with(heap, size, 0, 0);
}

uint64_t damaged_tags(const struct hmm *heap)
{
	uint64_t total;

	require(!hmm_check(heap, 0, NULL, 0, &total));
	return total;
}

struct hmm_block *walk(const struct hmm *heap, uint32_t flags)
{
	struct hmm_block *blocks = NULL;
	uint64_t cursor = 0;
	size_t count = 0;
	int got;

	do {
		blocks = reallocarray(blocks, count + HMM_PAGE_MAX, sizeof(*blocks));
		require(blocks);
		got = hmm_walk(heap, flags, &cursor, blocks + count, HMM_PAGE_MAX);
		require(got >= 0);
		count += got;
	} while (got);
	blocks[count].size = 0;
	return blocks;
}

const char *list_text(const struct hmm *heap)
{
	struct hmm_block *list = walk(heap, 0);
	static char text[1024];
	FILE *out = fmemopen(text, sizeof(text), "w");

	text[0] = '\0';
	for (struct hmm_block *b = list; b->size; b++)
		fprintf(out, "%s%llu-%llu", b == list ? "" : " ", b->start, b->start + b->size);
	fclose(out);
	free(list);
	return text;
}

uint64_t fingerprint(const struct hmm *heap)
{
	struct hmm_block *blocks = walk(heap, HMM_WALK_ALL);
	uint64_t hash = 0;

	for (struct hmm_block *b = blocks; b->size; b++)
		for (size_t i = 0; i < sizeof(*b); i++)
			hash = (hash + ((unsigned char *)b)[i] + 1) * 0x100000001b3;
	free(blocks);
	return hash;
}

int call(const struct hmm *heap, unsigned long request, const void *args)
{
	int ret = ioctl(hmm_fd(heap), request, args);

	return ret < 0 ? -errno : ret;
}

bool all_bytes(const void *ptr, int value, size_t size)
{
	const unsigned char *bytes = ptr;

	return !size || (*bytes == (unsigned char)value && !memcmp(bytes, bytes + 1, size - 1));
}

static __thread _Atomic(sigjmp_buf *) escape;

static void on_fault(int number)
{
	if (!escape)
		abort();
	siglongjmp(*escape, number);
}

int touch(volatile void *ptr, bool write)
{
	const struct sigaction action = { .sa_handler = on_fault };
	volatile char *byte = ptr;
	sigjmp_buf here;
	int number;

	sigaction(SIGBUS, &action, NULL);
	sigaction(SIGSEGV, &action, NULL);
	number = sigsetjmp(here, true);
	escape = number ? NULL : &here;
	atomic_signal_fence(memory_order_seq_cst);
	if (!number && write)
		*byte = 0;
	else if (!number)
		(void)*byte;
	atomic_signal_fence(memory_order_seq_cst);
	escape = NULL;
	return number;
}

void *guarded_page(void)
{
	size_t page = getpagesize();
	char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	require(pages != MAP_FAILED && !mprotect(pages + page, page, PROT_READ | PROT_WRITE));
	return pages + page;
}

int reap(pid_t child)
{
	int status;

	require(child > 0 && waitpid(child, &status, 0) == child);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

char *read_text(const char *format, ...)
{
	char path[256], *text = NULL;
	size_t room = 0;
	va_list args;
	FILE *in;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	in = fopen(path, "r");
	require(in);
	if (getdelim(&text, &room, '\0', in) < 0)
		*text = '\0';
	require(!ferror(in));
	fclose(in);
	return text;
}

bool write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	bool done = fd >= 0 && write(fd, text, strlen(text)) > 0;

	close(fd);
	return done;
}

uint64_t number_in(const char *path, const char *key)
{
	char *text = read_text("%s", path), *line = text;
	uint64_t number;

	while (strncmp(line, key, strlen(key))) {
		line = strchr(line, '\n');
		require(line++);
	}
	number = strtoull(line + strlen(key), NULL, 10);
	free(text);
	return number;
}

uint64_t charged(void)
{
	return number_in(DEBUGFS "/memory", "charged");
}

uint64_t set_cap(uint64_t bytes)
{
	uint64_t old = number_in(CAP, "");
	char text[32];

	snprintf(text, sizeof(text), "%llu", (unsigned long long)bytes);
	require(write_text(CAP, text));
	return old;
}

bool charged_settles_at(uint64_t bytes)
{
	for (int tries = 0; tries < 1000 && charged() != bytes; tries++)
		usleep(10000);
	return charged() == bytes;
}
