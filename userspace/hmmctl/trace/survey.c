// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The first operation mostly tells the format, but a title or a program's output
 * may stand before it.  Tabs need a longer look: "a 500 0" with tabs is either
 * a script's 'a, SIZE, ID' or a malloc-lab trace's 'a ID SIZE'.
 */
#include <stdlib.h>
#include <string.h>

#include "parse.h"
#include "recording.h"
#include "survey.h"
#include "valgrind_token.h"

/* A trace can free a wrong id now and then, so one free does not decide. */
#define DECISIVE_FREES 8

static char *copy(struct survey *survey, const char *text)
{
	return memcpy(survey->scratch, text, strlen(text) + 1);
}

static bool decide(struct survey *survey, enum trace_format format)
{
	survey->format = format;
	return true;
}

/* The process to read is the one that valgrind started, unless that makes no calls. */
static bool survey_valgrind(struct survey *survey, const char *text)
{
	const bool starts_as_message = !strncmp(text, "==", 2);
	struct token token;

	while ((text = valgrind_token(text, &token))) {
		const bool is_call = token.kind != TOKEN_MESSAGE && token.kind != TOKEN_COMMAND;

		if (!token.pid || (!is_call && !starts_as_message))
			continue;
		survey->format = FORMAT_VALGRIND;
		survey->first_pid = survey->first_pid ?: token.pid;
		if (is_call && (!survey->pid || token.pid == survey->first_pid))
			survey->pid = token.pid;
	}
	return survey->pid && survey->pid == survey->first_pid;
}

static void remember(struct ids *ids, uint64_t number)
{
	uint64_t unused;

	/* Without memory, the survey only has less to go by. */
	if (!ids_get(ids, number, &unused))
		ids_put(ids, number, 0);
}

/* @line is the row, read as a script's. */
static bool weigh_row(struct survey *survey, const struct line *line)
{
	uint64_t unused;

	if (line->kind == LINE_REALLOC)
		return decide(survey, FORMAT_SCRIPT);
	if (line->kind == LINE_FREE) {
		survey->frees += ids_get(&survey->seconds, line->id, &unused);
		survey->frees -= ids_get(&survey->firsts, line->id, &unused);
		return llabs(survey->frees) >= DECISIVE_FREES &&
		       decide(survey, survey->frees > 0 ? FORMAT_SCRIPT : FORMAT_REP);
	}

	if (survey->firsts.count) {
		survey->counting += line->id == survey->previous[1] + 1;
		survey->counting -= line->size == survey->previous[0] + 1;
	} else {
		/* Ids often start at 0, and hardly any trace starts by asking for 0 bytes. */
		survey->counting += !line->id - !line->size;
	}
	survey->previous[0] = line->size;
	survey->previous[1] = line->id;
	remember(&survey->firsts, line->size);
	remember(&survey->seconds, line->id);
	return false;
}

/* What is left of a torn mtrace line can look like a free, or like a line without a size. */
static bool shows_format(const struct line *line)
{
	if (line->format == FORMAT_MTRACE)
		return line->kind != LINE_NOTHING;
	return (line->kind == LINE_ALLOC || line->kind == LINE_REALLOC) && !line->lacks_size;
}

bool survey_line(struct survey *survey, const char *text)
{
	struct line words, cells;
	bool words_ok;
	struct row row;

	if (recording_starts(text))
		return decide(survey, FORMAT_RECORDING);
	if (survey_valgrind(survey, text))
		return true;
	if (survey->format == FORMAT_VALGRIND)
		return false;
	if (!strncmp(text + strspn(text, " "), "= Start", 7))
		return decide(survey, FORMAT_MTRACE);

	words_ok = !parse_line(copy(survey, text), &words);
	if (words_ok && words.format == FORMAT_MTRACE && shows_format(&words))
		return decide(survey, FORMAT_MTRACE);
	if (words_ok && words.kind == LINE_HEADER)
		survey->format = FORMAT_REP;

	sheet_split(&survey->sheet, copy(survey, text), &row);
	if (!survey->rows && sheet_take_heading(&survey->sheet, &row))
		return false;
	if (row.separator && !sheet_parse(&survey->sheet, &row, &cells) && cells.kind) {
		if (row.separator != '\t' || survey->sheet.has_heading)
			return decide(survey, FORMAT_SCRIPT);
		/* Only a malloc-lab trace has a header, and only a script may have remarks. */
		if (survey->format == FORMAT_REP && words_ok)
			return true;
		survey->counting += !words_ok;
		survey->rows++;
		return weigh_row(survey, &cells);
	}
	return words_ok && shows_format(&words) && decide(survey, words.format);
}

void survey_end(struct survey *survey, bool certain)
{
	if (!certain && survey->format == FORMAT_VALGRIND) {
		survey->pid = survey->pid ?: survey->first_pid;
	} else if (!certain && survey->rows) {
		const int64_t evidence = survey->frees ?: survey->counting;

		survey->format = evidence > 0 ? FORMAT_SCRIPT : FORMAT_REP;
		survey->doubtful = !survey->frees && llabs(survey->counting) < 2;
	} else if (!certain && (survey->sheet.has_heading || survey->sheet.separator)) {
		survey->format = FORMAT_SCRIPT;
	}
	ids_clear(&survey->firsts);
	ids_clear(&survey->seconds);
}
