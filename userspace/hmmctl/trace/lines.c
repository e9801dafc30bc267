// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>

#include "lines.h"

#define END		(-1L)
#define CUT		(-2L)
#define DOS_END		0x1a
#define ESCAPE		0x1b
#define NO_BREAK_SPACE	0xa0
#define BYTE_ORDER_MARK	0xfeff
#define OTHER		0xfffd

/* A trace starts with a byte-order mark or with ASCII, whose zero bytes tell as much. */
void lines_init(struct lines *lines, FILE *in)
{
	const unsigned char *b = lines->ahead;
	size_t count = fread(lines->ahead, 1, sizeof(lines->ahead), in);

	lines->in = in;
	lines->ahead_count = count;
	lines->start_count = count;
	memcpy(lines->start, b, count);
	lines->unit = 1;
	if (count == 4 && ((!b[0] && !b[1]) || (!b[2] && !b[3])))
		lines->unit = 4;
	else if (count >= 2 && (!b[0] || !b[1] || (b[0] >= 0xfe && b[1] >= 0xfe)))
		lines->unit = 2;
	lines->big_endian = !b[0] || b[0] == 0xfe;
}

static int next_byte(struct lines *lines)
{
	int byte;

	if (lines->ahead_used < lines->ahead_count)
		return lines->ahead[lines->ahead_used++];
	byte = getc_unlocked(lines->in);
	if (lines->start_count < sizeof(lines->start) && byte != EOF)
		lines->start[lines->start_count++] = byte;
	return byte;
}

void lines_fill_start(struct lines *lines)
{
	lines->start_count += fread(lines->start + lines->start_count, 1,
				    sizeof(lines->start) - lines->start_count, lines->in);
}

/* At least one byte has come from @ahead, so there is room in it. */
static void unread_byte(struct lines *lines, int byte)
{
	lines->ahead[--lines->ahead_used] = byte;
}

/* UTF-8, loosely: a byte that is not part of a sequence is taken as Latin-1. */
static long next_utf8(struct lines *lines)
{
	int lead = next_byte(lines), more;
	long c;

	if (lead < 0xc2)
		return lead;
	more = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
	for (c = lead & (0x3f >> more); more--;) {
		int byte = next_byte(lines);

		if ((byte & 0xc0) != 0x80) {
			if (byte != EOF)
				unread_byte(lines, byte);
			return OTHER;
		}
		c = c << 6 | (byte & 0x3f);
	}
	return c < 0x80 ? OTHER : c;
}

static long next_char(struct lines *lines)
{
	long c = 0;

	if (lines->unit == 1)
		return next_utf8(lines);
	for (unsigned int i = 0; i < lines->unit; i++) {
		long byte = next_byte(lines);

		if (byte == EOF)
			return i ? CUT : END;
		c = lines->big_endian ? c << 8 | byte : c | byte << 8 * i;
	}
	return c;
}

static bool is_blank(long c)
{
	/* Marks stand in the middle of files that were joined. */
	return c == '\v' || c == '\f' || c == DOS_END || c == NO_BREAK_SPACE ||
	       c == BYTE_ORDER_MARK || (c >= 0x2000 && c <= 0x200b) || c == 0x202f || c == 0x3000;
}

static int fail(struct lines *lines, const char *error)
{
	lines->error = error;
	return -1;
}

/* Take the printable ASCII that a line starts with, and return the character after it. */
static long take_plain(struct lines *lines, size_t *length)
{
	FILE *in = lines->in;
	size_t count = 0;
	int byte;

	if (lines->unit > 1 || lines->ahead_used < lines->ahead_count ||
	    lines->start_count < sizeof(lines->start))
		return next_char(lines);
	while ((byte = getc_unlocked(in)) >= ' ' && byte <= '~' && count < LINE_MAX_LENGTH)
		lines->text[count++] = byte;
	*length = count;
	if (byte < 0x80)
		return byte;
	unread_byte(lines, byte);
	return next_char(lines);
}

int lines_next(struct lines *lines)
{
	size_t length = 0;
	long c = take_plain(lines, &length);

	if (lines->after_cr && c == '\n' && !length)
		c = take_plain(lines, &length);
	lines->number++;
	for (; c != END && c != '\n' && c != '\r'; c = next_char(lines)) {
		if (is_blank(c))
			c = ' ';
		if (c == CUT)
			return fail(lines, "the text ends inside a character");
		if ((c < ' ' && c != '\t') || c == 0x7f) {
			if (!lines->lenient && c != ESCAPE)
				return fail(lines, "this is a binary file, not a trace");
			c = OTHER;
		}
		if (length == LINE_MAX_LENGTH) {
			if (!lines->lenient)
				return fail(lines, "the line is too long to be part of a trace");
			/* What a log adds to a program's unfinished line stands at its end. */
			length /= 2;
			memcpy(lines->text, lines->text + length, length);
		}
		lines->text[length++] = c < 0x80 ? c : '?';
	}
	if (ferror_unlocked(lines->in))
		return fail(lines, errno == EBADMSG ?
			    "the compressed data is damaged or cut short" : strerror(errno));

	lines->text[length] = '\0';
	lines->after_cr = c == '\r';
	lines->terminated = c != END;
	return length || c != END;
}
