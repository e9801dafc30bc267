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

/* Calls of jemalloc, mimalloc and tcmalloc that do not go through malloc. */
static const char *const other_names[] = { "mallocx", "je_malloc", "_rjem_malloc", "mi_malloc",
					   "tc_malloc" };

/* ELF's types, for this machine's word size. */
#define elf_header_t	ElfW(Ehdr)
#define elf_segment_t	ElfW(Phdr)
#define elf_section_t	ElfW(Shdr)
#define elf_symbol_t	ElfW(Sym)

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

static bool is_ordinary(const char *path, struct stat *file)
{
	return !stat(path, file) && S_ISREG(file->st_mode);
}

/* The bytes of the ordinary @file at @path, for munmap(); or NULL. */
static char *map_file(const char *path, const struct stat *file)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	char *bytes;

	if (fd < 0)
		return NULL;
	bytes = mmap(NULL, file->st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	close(fd);
	return bytes == MAP_FAILED ? NULL : bytes;
}

/* If @path is a script, this fills in @interpreter instead. */
static enum obstacle file_obstacle(const char *path, char interpreter[256])
{
	enum obstacle obstacle;
	struct stat file;
	char *bytes;

	if (!is_ordinary(path, &file))
		return OBSTACLE_UNKNOWN;
	if (gains_privileges(path, &file))
		return OBSTACLE_SET_ID;
	bytes = map_file(path, &file);
	if (!bytes)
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

/* False unless the header of section @i, and its contents, lie within the file. */
static bool read_section(const char *bytes, size_t size, size_t i, elf_section_t *section)
{
	const elf_header_t *header = (const void *)bytes;

	if (header->e_shoff > size || (i + 1) * sizeof(*section) > size - header->e_shoff)
		return false;
	memcpy(section, bytes + header->e_shoff + i * sizeof(*section), sizeof(*section));
	return section->sh_offset <= size && section->sh_size <= size - section->sh_offset;
}

/* @name has at most @room bytes. */
static enum bypass symbol_bypass(const elf_symbol_t *symbol, const char *name, size_t room)
{
	bool hidden = ELF64_ST_BIND(symbol->st_info) == STB_LOCAL ||
		      ELF64_ST_VISIBILITY(symbol->st_other) == STV_HIDDEN;

	if (hidden && symbol->st_shndx != SHN_UNDEF &&
	    ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && !strncmp(name, "malloc", room))
		return BYPASS_HIDDEN_MALLOC;
	for (size_t i = 0; i < ARRAY_SIZE(other_names); i++)
		if (!strncmp(name, other_names[i], room))
			return BYPASS_OTHER_NAMES;
	return BYPASS_NONE;
}

static enum bypass table_bypass(const char *bytes, const elf_section_t *table,
				const elf_section_t *names)
{
	enum bypass found = BYPASS_NONE;
	elf_symbol_t symbol;

	for (size_t i = 0; !found && i < table->sh_size / sizeof(symbol); i++) {
		memcpy(&symbol, bytes + table->sh_offset + i * sizeof(symbol), sizeof(symbol));
		if (symbol.st_name < names->sh_size)
			found = symbol_bypass(&symbol, bytes + names->sh_offset + symbol.st_name,
					      names->sh_size - symbol.st_name);
	}
	return found;
}

enum bypass program_bypass(const char *path)
{
	enum bypass found = BYPASS_NONE;
	elf_section_t table, names;
	struct stat file;
	char *bytes = is_ordinary(path, &file) ? map_file(path, &file) : NULL;
	const elf_header_t *header = (const void *)bytes;
	size_t sections = 0;

	if (!bytes)
		return found;
	if ((size_t)file.st_size >= sizeof(*header) &&
	    !memcmp(bytes, __ehdr_start.e_ident, EI_VERSION))
		sections = header->e_shnum;
	for (size_t i = 0; !found && i < sections; i++)
		if (read_section(bytes, file.st_size, i, &table) &&
		    (table.sh_type == SHT_SYMTAB || table.sh_type == SHT_DYNSYM) &&
		    read_section(bytes, file.st_size, table.sh_link, &names))
			found = table_bypass(bytes, &table, &names);
	munmap(bytes, file.st_size);
	return found;
}
