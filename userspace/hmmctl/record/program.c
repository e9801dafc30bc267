// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "common.h"
#include "program.h"

/* The linker's name for hmmctl's own ELF header. */
extern const ElfW(Ehdr) __ehdr_start;

/* A program that is built with a sanitizer calls one of these. */
static const char *const sanitizers[] = { "__asan_init", "__tsan_init", "__msan_init" };

/* ELF's types, for this machine's word size. */
#define elf_header_t	ElfW(Ehdr)
#define elf_segment_t	ElfW(Phdr)

static bool has_interpreter(const char *bytes, size_t size)
{
	const elf_header_t *header = (const void *)bytes;

	for (size_t i = 0; i < header->e_phnum && header->e_phoff < size; i++) {
		const size_t at = header->e_phoff + i * sizeof(elf_segment_t);
		elf_segment_t segment;

		if (at + sizeof(segment) > size)
			break;
		memcpy(&segment, bytes + at, sizeof(segment));
		if (segment.p_type == PT_INTERP)
			return true;
	}
	return false;
}

static enum obstacle binary_obstacle(const char *bytes, size_t size)
{
	const elf_header_t *header = (const void *)bytes;

	if (size < sizeof(*header) || memcmp(bytes, ELFMAG, SELFMAG))
		return OBSTACLE_UNKNOWN;
	if (header->e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
	    header->e_machine != __ehdr_start.e_machine)
		return OBSTACLE_MACHINE;
	if (!has_interpreter(bytes, size))
		return OBSTACLE_STATIC;
	for (size_t i = 0; i < ARRAY_SIZE(sanitizers); i++)
		if (memmem(bytes, size, sanitizers[i], strlen(sanitizers[i])))
			return OBSTACLE_SANITIZER;
	return OBSTACLE_UNKNOWN;
}

/* The dynamic linker ignores LD_PRELOAD for a program that gains privileges. */
static bool gains_privileges(const char *path, const struct stat *file)
{
	return (file->st_mode & S_ISUID && file->st_uid != getuid()) ||
	       (file->st_mode & S_ISGID && file->st_gid != getgid()) ||
	       (getuid() && getxattr(path, "security.capability", NULL, 0) > 0);
}

/* If @path is a script, this fills in @interpreter instead. */
static enum obstacle file_obstacle(const char *path, char interpreter[256])
{
	enum obstacle obstacle;
	struct stat file;
	char *bytes;
	int fd;

	if (stat(path, &file) || !S_ISREG(file.st_mode))
		return OBSTACLE_UNKNOWN;
	if (gains_privileges(path, &file))
		return OBSTACLE_SET_ID;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return OBSTACLE_UNKNOWN;
	bytes = mmap(NULL, file.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	close(fd);
	if (bytes == MAP_FAILED)
		return OBSTACLE_UNKNOWN;

	/* The kernel looks at 256 bytes, and a mapping has zeroes up to the end of its page. */
	if (bytes[0] == '#' && bytes[1] == '!')
		memcpy(interpreter, bytes + 2, 254);
	obstacle = binary_obstacle(bytes, file.st_size);
	munmap(bytes, file.st_size);
	return obstacle;
}

enum obstacle program_obstacle(const char *path)
{
	char line[256] = "", unused[256], *rest;
	const enum obstacle obstacle = file_obstacle(path, line);
	const char *interpreter = strtok_r(line, " \t\n", &rest);

	return interpreter ? file_obstacle(interpreter, unused) : obstacle;
}
