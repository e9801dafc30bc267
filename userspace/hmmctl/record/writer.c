// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <unistd.h>

#include "writer.h"

/* With these, no line is too long for the reader. */
#define NAME_MAX_LENGTH	4096
#define FRAMES_MAX	2048

#define DIGITS_MAX	20

void write_start(struct writer *writer, uint64_t ids, uint64_t ops, uint64_t peak)
{
	/* One trace is written at a time. */
	static char buffer[1 << 17];

	setvbuf(writer->out, buffer, _IOFBF, sizeof(buffer));
	if (writer->stacks)
		fprintf(writer->out, RECORDING_MAGIC " 2\npagesize %d\n", getpagesize());
	else
		fprintf(writer->out, "1\n%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n", ids, ops, peak);
}

void write_end(struct writer *writer)
{
	if (writer->stacks)
		fputs("end\n", writer->out);
	ids_clear(&writer->stack_ids);
	ids_clear(&writer->frame_ids);
}

static void write_name(FILE *out, const char *name)
{
	fputs(" \"", out);
	for (size_t i = 0; name && name[i] && i < NAME_MAX_LENGTH; i++) {
		const unsigned char c = name[i];

		if (c < ' ' || c > '~' || c == '"' || c == '\\')
			fprintf(out, "\\x%02x", c);
		else
			putc_unlocked(c, out);
	}
	fputc('"', out);
}

/* printf would take most of the time of a recording.  Each put_*() returns the end of its text. */
static char *put_number(char *text, uint64_t number)
{
	char *end = text + 2, *digit;

	for (uint64_t limit = 10; end <= text + DIGITS_MAX && number >= limit; limit *= 10)
		end++;
	*text = ' ';
	for (digit = end; number >= 10; number /= 100) {
		const uint8_t pair = number % 100;

		*--digit = '0' + pair % 10;
		*--digit = '0' + pair / 10;
	}
	if (digit > text + 1)
		*--digit = '0' + number;
	return end;
}

static char *put_address(char *text, uint64_t address)
{
	char *const end = text + 3 + (67 - __builtin_clzll(address | 1)) / 4;

	memcpy(text, " 0x", 3);
	for (char *digit = end; digit > text + 3; address >>= 4)
		*--digit = "0123456789abcdef"[address & 15];
	return end;
}

static void write_frames(struct writer *writer, uint32_t index)
{
	const struct place *place = stacks_place(writer->stacks, index);

	ids_must_put(&writer->frame_ids, index, writer->frames + 1);
	for (size_t i = 0; i < place->frame_count; i++) {
		const struct frame *frame = &place->frames[i];

		fprintf(writer->out, "frame %" PRIu64 " 0x%" PRIx64 " %" PRIu64, ++writer->frames,
			frame->offset, frame->line);
		write_name(writer->out, frame->file);
		write_name(writer->out, frame->function);
		write_name(writer->out, frame->object);
		fputc('\n', writer->out);
	}
}

/* The file's own id for stack @number.  It is written out before its first use. */
static uint64_t stack_id(struct writer *writer, uint32_t number)
{
	uint64_t id = 0, first, written = 0;
	const struct stack *stack;
	char text[32];

	if (!number || ids_get(&writer->stack_ids, number, &id))
		return id;
	id = writer->stack_ids.count + 1;
	ids_must_put(&writer->stack_ids, number, id);
	stack = &writer->stacks->list[number - 1];
	for (size_t i = 0; i < stack->depth; i++)
		if (!ids_get(&writer->frame_ids, stack->places[i], &first))
			write_frames(writer, stack->places[i]);

	fprintf(writer->out, "stack %" PRIu64, id);
	for (size_t i = 0; i < stack->depth; i++) {
		const struct place *place = stacks_place(writer->stacks, stack->places[i]);

		ids_get(&writer->frame_ids, stack->places[i], &first);
		for (size_t j = 0; j < place->frame_count && written++ < FRAMES_MAX; j++)
			fwrite_unlocked(text, 1, put_number(text, first + j) - text, writer->out);
	}
	fputc('\n', writer->out);
	return id;
}

void write_call(struct writer *writer, char mark, const struct recorded_block *block)
{
	char text[128], *end = text;

	*end++ = mark;
	end = put_number(end, block->id);
	if (mark != 'f')
		end = put_number(end, block->size);
	if (mark != 'f' && writer->stacks) {
		end = put_address(end, block->address);
		end = put_number(end, stack_id(writer, block->stack));
		if (block->align_shift)
			end = put_number(end, 1ULL << block->align_shift);
	}
	*end++ = '\n';
	fwrite_unlocked(text, 1, end - text, writer->out);
}

void write_program(struct writer *writer, const struct image *image)
{
	if (!writer->stacks)
		return;
	fprintf(writer->out, "program %" PRIu32, image->label.pid);
	write_name(writer->out, image_executed(image)->program);
	write_name(writer->out, image_executed(image)->allocator);
	fputc('\n', writer->out);
}

void write_other(struct writer *writer, const struct log_event *event, uint64_t thread)
{
	if (!writer->stacks)
		return;
	if (event->kind == LOG_TRIM)
		fputs("trim\n", writer->out);
	else
		fprintf(writer->out, "%s %" PRIu64 "\n",
			event->kind == LOG_THREAD ? "thread" : "exit", thread);
}

void write_sample(struct writer *writer, const struct sample *sample,
		  const struct page_group *groups, size_t count)
{
	for (size_t i = 0; i < count; i++)
		fprintf(writer->out, "%s 0x%" PRIx64 " 0x%" PRIx64 "\n",
			groups[i].is_heap ? "heap" : "pages", groups[i].address,
			groups[i].resident);
	fprintf(writer->out, "sample %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", sample->time,
		sample->resident, sample->peak);
}
