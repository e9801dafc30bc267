// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Files that people take for traces, so that the error can say what they are. */
#include <string.h>

#include "common.h"
#include "foreign.h"

#define ANYWHERE	(-1)

#define RECORD		": record the program with 'hmmctl record' or valgrind --trace-malloc=yes"
#define UNPACK		": unpack it, and give the trace that is inside"
#define HEAPTRACK	"a heaptrack profile" RECORD
#define LTRACE		"the output of ltrace" RECORD
#define STRACE		"the output of strace" RECORD

/* The first row that matches counts. */
static const struct {
	int offset;
	const char *magic;
	const char *what;
} formats[] = {
	{ 257, "ustar", "a tar archive" UNPACK },
	{ ANYWHERE, "[Content_Types].xml", "an Office workbook (xlsx): save the sheet as CSV" },
	{ ANYWHERE, "vnd.oasis.opendocument", "an OpenDocument file (ods): save the sheet as CSV" },
	{ 0, "\xd0\xcf\x11\xe0", "an Office workbook (xls): save the sheet as CSV" },
	{ 0, "PK\x03\x04", "a zip archive" UNPACK "; save a workbook as CSV" },
	{ 0, "7z\xbc\xaf", "a 7z archive" UNPACK },
	{ 0, "Rar!", "a RAR archive" UNPACK },
	{ 0, "!<arch>", "an ar archive" UNPACK },
	{ 0, "07070", "a cpio archive" UNPACK },
	{ 0, "\x04\x22\x4d\x18", "compressed with lz4: pipe it through lz4 -dc" },
	{ 0, "LZIP", "compressed with lzip: pipe it through lzip -dc" },
	{ 0, "\177ELF", "a binary program, not a trace" RECORD },
	{ 0, "%PDF", "a PDF document: save the trace as plain text" },
	{ 0, "{\\rtf", "an RTF document: save the trace as plain text" },
	{ 0, "PERFILE2", "a perf profile" RECORD },
	{ 0, "desc: ", "a massif profile, which has snapshots and no calls" RECORD },
	{ ANYWHERE, "\ntime_unit: ", "a massif profile, which has snapshots and no calls" RECORD },
	{ ANYWHERE, "dhatFileVersion", "a DHAT profile" RECORD },
	{ 0, "# callgrind format", "a callgrind profile" RECORD },
	{ ANYWHERE, "<valgrindoutput>", "valgrind's XML" RECORD },
	{ 0, "heap profile:", "a gperftools heap profile" RECORD },
	{ 0, "heap_v2/", "a jemalloc heap profile" RECORD },
	{ 0, "v 10", HEAPTRACK },
	{ ANYWHERE, "\nX /", HEAPTRACK },
	{ ANYWHERE, "execve(\"", STRACE },
	{ ANYWHERE, "brk(NULL)", STRACE },
	{ ANYWHERE, "__libc_start_main(", LTRACE },
	{ 0, "malloc(", LTRACE },
	{ ANYWHERE, "\nmalloc(", LTRACE },
	{ ANYWHERE, "] malloc(", LTRACE },
	{ ANYWHERE, "->malloc(", LTRACE },
	{ ANYWHERE, "->calloc(", LTRACE },
	{ ANYWHERE, "->free(", LTRACE },
	{ ANYWHERE, "+++ exited (status", LTRACE },
	{ 0, "<!DOCTYPE", "a web page: if it shows a trace, download the raw file" },
	{ 0, "<!doctype", "a web page: if it shows a trace, download the raw file" },
	{ 0, "version https://git-lfs", "a Git LFS pointer: fetch the file with 'git lfs pull'" },
};

const char *foreign_format(const char *start, size_t size)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		const size_t length = strlen(formats[i].magic);
		const int offset = formats[i].offset;

		if (offset == ANYWHERE) {
			if (memmem(start, size, formats[i].magic, length))
				return formats[i].what;
		} else if (offset + length <= size) {
			if (!memcmp(start + offset, formats[i].magic, length))
				return formats[i].what;
		}
	}
	return NULL;
}
