// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common.h"
#include "recording.h"

#define BLANKS		" \t"
#define NO_MEMORY	"out of memory"

/* No process has addresses from here on, and so no sum of a few overflows. */
#define ADDRESS_LIMIT	(1ULL << 57)

#define PAGE_SIZE_MIN	4096
#define PAGE_SIZE_MAX	(1 << 20)

/**
 * struct words - the rest of a line
 * @text: not yet read
 * @error: the first thing that was wrong with it, or NULL
 */
struct words {
	char *text;
	const char *error;
};

static void require(struct words *words, bool holds, const char *error)
{
	if (!holds && !words->error)
		words->error = error;
}

static bool ends_word(char c)
{
	return !c || c == ' ' || c == '\t' || c == '#';
}

static bool has_more(struct words *words)
{
	while (*words->text == ' ' || *words->text == '\t')
		words->text++;
	return !words->error && *words->text && *words->text != '#';
}

static unsigned int digit_of(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : 16;
}

/* Decimal, or hex after 0x.  strtoull() would take signs, and most of the time. */
static uint64_t take_number(struct words *words)
{
	unsigned int base = 10, digit;
	bool overflows = false;
	uint64_t number = 0;
	char *text, *start;

	has_more(words);
	text = words->text;
	if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X')) {
		base = 16;
		text += 2;
	}
	for (start = text; (digit = digit_of(*text)) < base; text++) {
		overflows |= __builtin_mul_overflow(number, base, &number);
		overflows |= __builtin_add_overflow(number, digit, &number);
	}
	require(words, text > start && ends_word(*text) && !overflows,
		"expected a whole number below 2^64");
	words->text = text;
	return number;
}

/* A copy of what stands in quotes, or NULL if that is nothing. */
static char *take_name(struct words *words)
{
	char *start, *from, *to;

	require(words, has_more(words) && *words->text == '"', "expected a name in quotes");
	if (words->error)
		return NULL;
	start = words->text + 1;
	for (from = to = start; *from && *from != '"'; to++) {
		if (from[0] == '\\' && from[1] == 'x' && digit_of(from[2]) < 16 &&
		    digit_of(from[3]) < 16) {
			*to = digit_of(from[2]) * 16 + digit_of(from[3]);
			from += 4;
		} else {
			*to = *from++;
		}
	}
	require(words, *from, "a name lacks its closing quote");
	words->text = from + !!*from;
	if (to == start)
		return NULL;
	start = strndup(start, to - start);
	require(words, start, NO_MEMORY);
	return start;
}

/* @array with room for one more; it doubles whenever @count is a power of two. */
static void *make_room(struct words *words, void *array, size_t count, size_t size)
{
	void *grown = count & (count - 1) ? array : reallocarray(array, 2 * count ?: 1, size);

	require(words, grown && count < UINT32_MAX, NO_MEMORY);
	return grown ?: array;
}

static void read_block(struct recording *r, struct words *words, struct line *line)
{
	line->id = take_number(words);
	line->new_id = line->id;
	if (line->kind == LINE_FREE)
		return;
	line->size = take_number(words);
	line->address = take_number(words);
	line->stack = take_number(words);
	line->align = has_more(words) ? take_number(words) : 0;
	require(words, line->address < ADDRESS_LIMIT && line->size < ADDRESS_LIMIT,
		"no process has room for this block");
	require(words, line->size || line->kind == LINE_ALLOC, "a realloc to 0 bytes is an 'f'");
	require(words, line->stack <= r->stack_count, "no line before this one has this stack");
	require(words, powerof2(line->align), "an alignment is a power of two");
}

static void read_thread(struct recording *r, struct words *words, struct line *line)
{
	line->id = take_number(words);
	if (line->kind != LINE_THREAD_END)
		r->thread = line->id;
}

static void read_group(struct recording *r, struct words *words, struct line *line)
{
	line->group.address = take_number(words);
	line->group.resident = take_number(words);
	require(words, line->group.address % (GROUP_PAGES * r->page_size) == 0,
		"a group of 64 pages starts at a multiple of its size");
}

static void read_heap_group(struct recording *r, struct words *words, struct line *line)
{
	read_group(r, words, line);
	line->group.is_heap = true;
}

static void read_sample(struct recording *r, struct words *words, struct line *line)
{
	struct sample *sample = &line->sample;

	sample->time = take_number(words);
	sample->resident = take_number(words);
	sample->peak = take_number(words);
	require(words, sample->time >= r->latest.time,
		"this sample is earlier than the one before");
	require(words, MAX(sample->resident, sample->peak) < ADDRESS_LIMIT,
		"no process has this much memory");
	r->latest = (struct sample){ sample->time, sample->resident,
				     MAX(sample->peak, r->latest.peak) };
}

static void read_frame(struct recording *r, struct words *words, struct line *line)
{
	struct frame *frame;

	(void)line;
	require(words, take_number(words) == r->frame_count + 1, "frames count up from 1");
	r->frames = make_room(words, r->frames, r->frame_count, sizeof(*r->frames));
	if (words->error)
		return;
	frame = &r->frames[r->frame_count++];
	frame->offset = take_number(words);
	frame->line = take_number(words);
	frame->file = take_name(words);
	frame->function = take_name(words);
	frame->object = take_name(words);
}

static void read_stack(struct recording *r, struct words *words, struct line *line)
{
	struct frame_stack *stack;

	(void)line;
	require(words, take_number(words) == r->stack_count + 1, "stacks count up from 1");
	r->stacks = make_room(words, r->stacks, r->stack_count, sizeof(*r->stacks));
	if (words->error)
		return;
	stack = &r->stacks[r->stack_count++];
	*stack = (struct frame_stack){};
	do {
		const uint64_t index = take_number(words) - 1;

		require(words, index < r->frame_count, "no line before this one has this frame");
		stack->frames = make_room(words, stack->frames, stack->depth, sizeof(uint32_t));
		if (!words->error)
			stack->frames[stack->depth++] = index;
	} while (has_more(words));
}

static void read_program(struct recording *r, struct words *words, struct line *line)
{
	(void)line;
	free(r->program);
	free(r->allocator);
	r->pid = take_number(words);
	r->program = take_name(words);
	r->allocator = take_name(words);
	r->thread = 0;
}

static void read_end(struct recording *r, struct words *words, struct line *line)
{
	(void)words;
	(void)line;
	r->has_ended = true;
}

/* The most frequent come first. */
static const struct keyword {
	const char *word;
	enum line_kind kind;
	void (*read)(struct recording *r, struct words *words, struct line *line);
} keywords[] = {
	{ "a", LINE_ALLOC, read_block },
	{ "f", LINE_FREE, read_block },
	{ "r", LINE_REALLOC, read_block },
	{ "thread", LINE_NOTHING, read_thread },
	{ "exit", LINE_THREAD_END, read_thread },
	{ "trim", LINE_TRIM, NULL },
	{ "pages", LINE_PAGES, read_group },
	{ "heap", LINE_PAGES, read_heap_group },
	{ "sample", LINE_SAMPLE, read_sample },
	{ "stack", LINE_NOTHING, read_stack },
	{ "frame", LINE_NOTHING, read_frame },
	{ "program", LINE_EXEC, read_program },
	{ "end", LINE_NOTHING, read_end },
};

/* In any case of letters. */
static bool take_word(struct words *words, const char *word)
{
	char *text = words->text;

	for (; *word; word++, text++)
		if ((*text | ('a' - 'A')) != *word)
			return false;
	if (!ends_word(*text))
		return false;
	words->text = text;
	return true;
}

static void read_head(struct recording *r, struct words *words)
{
	uint64_t size;

	if (!r->has_begun) {
		require(words, take_word(words, RECORDING_MAGIC),
			"a full recording starts with '" RECORDING_MAGIC " 2'");
		require(words, take_number(words) == 2,
			"this hmmctl reads only format 2: use the one that has made the recording");
		r->has_begun = true;
		return;
	}
	require(words, take_word(words, "pagesize"), "expected 'pagesize'");
	size = take_number(words);
	require(words, size >= PAGE_SIZE_MIN && size <= PAGE_SIZE_MAX && powerof2(size),
		"no machine has pages of this size");
	if (!words->error)
		r->page_size = size;
}

static void read_body(struct recording *r, struct words *words, struct line *line)
{
	for (const struct keyword *k = keywords; k < keywords + ARRAY_SIZE(keywords); k++) {
		if (take_word(words, k->word)) {
			line->kind = k->kind;
			if (k->read)
				k->read(r, words, line);
			return;
		}
	}
	words->error = "this is no line of a full recording";
}

bool recording_starts(const char *text)
{
	return !strncasecmp(text + strspn(text, BLANKS), RECORDING_MAGIC, strlen(RECORDING_MAGIC));
}

const char *recording_parse(struct recording *recording, char *text, struct line *line)
{
	struct words words = { .text = text };

	*line = (struct line){ .format = FORMAT_RECORDING };
	if (!has_more(&words))
		return NULL;
	if (recording->has_ended)
		return "this line comes after the recording's end";
	if (recording->page_size)
		read_body(recording, &words, line);
	else
		read_head(recording, &words);
	require(&words, !has_more(&words), "expected the end of the line");
	return words.error;
}

void recording_clear(struct recording *recording)
{
	for (size_t i = 0; i < recording->frame_count; i++) {
		free(recording->frames[i].object);
		free(recording->frames[i].function);
		free(recording->frames[i].file);
	}
	for (size_t i = 0; i < recording->stack_count; i++)
		free(recording->stacks[i].frames);
	free(recording->frames);
	free(recording->stacks);
	free(recording->program);
	free(recording->allocator);
	*recording = (struct recording){};
}

bool is_c_library(const char *object)
{
	const char *name = basename(object);

	return !strncmp(name, "libc.so", 7) || !strncmp(name, "ld-linux", 8);
}
