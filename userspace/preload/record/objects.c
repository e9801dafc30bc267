// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The dynamic linker holds a recursive lock while it calls back, and that guards all here. */
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "log.h"
#include "objects.h"
#include "raw_syscall.h"

#define BUILD_ID_MAX 64

/* ELF's types, for this machine's word size. */
#define elf_segment_t	ElfW(Phdr)
#define elf_note_t	ElfW(Nhdr)

struct range {
	uintptr_t start, end;
};

static struct range range_of(const struct dl_phdr_info *object)
{
	const uintptr_t page = getauxval(AT_PAGESZ);
	struct range range = { .start = UINTPTR_MAX };

	for (size_t i = 0; i < object->dlpi_phnum; i++) {
		const elf_segment_t *segment = &object->dlpi_phdr[i];
		const uintptr_t start = object->dlpi_addr + segment->p_vaddr;

		if (segment->p_type != PT_LOAD)
			continue;
		range.start = MIN(range.start, start & -page);
		range.end = MAX(range.end, roundup(start + segment->p_memsz, page));
	}
	return range;
}

/* Each put_*() returns the end of what it has written. */
static char *put_build_id(char *text, const char *notes, size_t size, size_t align)
{
	for (size_t at = 0; at + sizeof(elf_note_t) <= size;) {
		const elf_note_t *note = (const void *)(notes + at);
		const size_t content = roundup(at + sizeof(*note) + note->n_namesz, align);

		at = roundup(content + note->n_descsz, align);
		if (at > size || note->n_type != NT_GNU_BUILD_ID || note->n_descsz > BUILD_ID_MAX ||
		    memcmp(note + 1, ELF_NOTE_GNU, sizeof(ELF_NOTE_GNU)))
			continue;
		for (size_t i = 0; i < 2 * note->n_descsz; i++)
			*text++ =
				"0123456789abcdef"[notes[content + i / 2] >> (i % 2 ? 0 : 4) & 15];
		break;
	}
	return text;
}

static char *put_path(char *text, const char *name)
{
	long length = 0;

	if (!*name) {
		length = sys(readlinkat, AT_FDCWD, "/proc/self/exe", text, PATH_MAX);
		if (length > 0)
			return text + length;
		name = (const char *)getauxval(AT_EXECFN) ?: "";
	}
	if (*name != '/')
		length = sys(getcwd, text, PATH_MAX);
	if (length > 0)
		text[length - 1] = '/';
	else
		length = 0;
	return mempcpy(text + length, name, strnlen(name, PATH_MAX - length));
}

static void log_object(const struct dl_phdr_info *object)
{
	static char text[2 * BUILD_ID_MAX + 1 + PATH_MAX];
	const struct range range = range_of(object);
	struct log_event event = { .address = range.start, .size = range.end - range.start };
	char *end = text;

	for (size_t i = 0; i < object->dlpi_phnum && end == text; i++) {
		const elf_segment_t *segment = &object->dlpi_phdr[i];

		if (segment->p_type == PT_NOTE)
			end = put_build_id(text, (const char *)object->dlpi_addr + segment->p_vaddr,
					   segment->p_memsz, MAX(segment->p_align, 4));
	}
	*end++ = ' ';
	end = put_path(end, object->dlpi_name);
	event.kind = LOG_OBJECT;
	event.bias = object->dlpi_addr;
	log_with_text(&event, text, end - text);
}

static int count_one(struct dl_phdr_info *object, size_t size, void *count)
{
	(void)object;
	(void)size;
	++*(size_t *)count;
	return 0;
}

static size_t count_objects(void)
{
	size_t count = 0;

	dl_iterate_phdr(count_one, &count);
	return count;
}

static int log_unless_old(struct dl_phdr_info *object, size_t size, void *old)
{
	(void)size;
	if (--*(ssize_t *)old < 0)
		log_object(object);
	return 0;
}

/* New objects are at the end of the list, and each object tells how many there have ever been. */
static int log_new(struct dl_phdr_info *first, size_t size, void *image)
{
	static uint32_t logged_image;
	static uint64_t logged;
	ssize_t old;

	(void)size;
	if (logged_image != *(const uint32_t *)image)
		logged = 0;
	if (logged != first->dlpi_adds) {
		old = count_objects() - (first->dlpi_adds - logged);
		dl_iterate_phdr(log_unless_old, &old);
	}
	logged_image = *(const uint32_t *)image;
	logged = first->dlpi_adds;
	return 1;
}

void objects_log_new(uint32_t image)
{
	dl_iterate_phdr(log_new, &image);
}

/**
 * struct census - the objects at one moment
 * @ranges: where they lie
 * @count: how many
 * @room: in @ranges
 * @unloaded: objects so far
 */
struct census {
	struct range *ranges;
	size_t count, room;
	uint64_t unloaded;
};

static int take_census(struct dl_phdr_info *object, size_t size, void *context)
{
	struct census *census = context;

	(void)size;
	census->unloaded = object->dlpi_subs;
	if (census->count < census->room)
		census->ranges[census->count++] = range_of(object);
	return census->count == census->room;
}

int objects_retire(int (*unload)(void *handle), void *handle)
{
	struct census before = { .room = count_objects() }, after = {};
	int ret;

	before.ranges = __builtin_alloca(before.room * sizeof(*before.ranges));
	dl_iterate_phdr(take_census, &before);
	ret = unload(handle);
	dl_iterate_phdr(take_census, &after);

	/* This fails for the objects that are still there. */
	for (size_t i = 0; after.unloaded != before.unloaded && i < before.count; i++)
		sys(mmap, before.ranges[i].start, before.ranges[i].end - before.ranges[i].start,
		    PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1);
	return ret;
}
