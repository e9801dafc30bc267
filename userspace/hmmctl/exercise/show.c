// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>

#include "report.h"
#include "show.h"

/* Columns for all of memory, unless the names need more. */
#define PICTURE_WIDTH 44

struct phrase {
	char text[96];
};

/* Where the step before @moment has put its block, or taken it from. */
static struct phrase place_of(const struct problem *problem, const struct step *step,
			      const struct moment *moment)
{
	const struct piece *block = &moment->block;
	struct phrase place;

	if (!block->size)
		snprintf(place.text, sizeof(place.text), step->frees ? "had none" : "waits");
	else if (problem->has_holes)
		snprintf(place.text, sizeof(place.text), "hole %zu", block->hole);
	else if (problem->rules.merge == HMM_MERGE_BUDDY)
		snprintf(place.text, sizeof(place.text), "%s at %s", AMOUNT(problem, block->size),
			 AMOUNT(problem, block->at));
	else
		snprintf(place.text, sizeof(place.text), "at %s", AMOUNT(problem, block->at));
	return place;
}

static struct phrase title_of(const struct problem *problem, const struct step *step)
{
	struct phrase title;

	if (step->frees)
		snprintf(title.text, sizeof(title.text), "free %s", step->name);
	else
		snprintf(title.text, sizeof(title.text), "%s %s", step->name,
			 AMOUNT(problem, step->bytes));
	return title;
}

static void print_side_by_side(const struct problem *problem, const struct answer *answers)
{
	struct table table = {};

	for (size_t i = 0; i < problem->step_count; i++) {
		const struct step *step = &problem->steps[i];
		struct record *row;

		if (step->frees)
			continue;
		row = table_add(&table);
		record_text(row, "request", title_of(problem, step).text);
		for (size_t fit = 0; fit < problem->fit_count; fit++)
			record_text(row, hmm_fit_names[answers[fit].fit],
				    place_of(problem, step, &answers[fit].moments[i + 1]).text);
	}
	table_print(stdout, &table);
	free(table.rows);
}

/*
 * Draws to scale, as far as the names allow: |A###|....| is a block and a free one.  Without @out,
 * it only measures.  Returns the width.
 */
static int draw(FILE *out, const struct problem *problem, const struct moment *moment)
{
	int column = 0;

	for (size_t i = 0; i < moment->count; i++) {
		const struct piece *piece = &moment->pieces[i];
		const char *wall = i && piece->hole != piece[-1].hole ? "| |" : "|";
		const char *label = piece->owner ? piece->owner->name : ".";
		const int end = 0.5 + 2 * (piece->hole - 1) +
				PICTURE_WIDTH * (double)(piece->at + piece->size) / problem->memory;

		if (out)
			fprintf(out, "%s%s", wall, label);
		for (column += strlen(wall) + strlen(label); column < end; column++)
			if (out)
				fputc(piece->owner ? '#' : '.', out);
	}
	if (out)
		fputc('|', out);
	return column + 1;
}

/* The widths of a line's title, place and picture. */
struct widths {
	int title, place, picture;
};

static struct widths measure(const struct problem *problem, const struct answer *answer)
{
	struct widths widths = { .picture = draw(NULL, problem, &answer->moments[0]) };

	for (size_t i = 0; i < problem->step_count; i++) {
		const struct step *step = &problem->steps[i];
		const struct moment *moment = &answer->moments[i + 1];
		const int title = strlen(title_of(problem, step).text);
		const int place = strlen(place_of(problem, step, moment).text);
		const int picture = draw(NULL, problem, moment);

		widths.title = MAX(widths.title, title);
		widths.place = MAX(widths.place, place);
		widths.picture = MAX(widths.picture, picture);
	}
	return widths;
}

static void print_pictures(const struct problem *problem, const struct answer *answer)
{
	const struct widths widths = measure(problem, answer);

	printf("%s%s fit\n", problem->rules.merge == HMM_MERGE_BUDDY ? "buddies, " : "",
	       hmm_fit_names[answer->fit]);
	for (size_t i = 0; i <= problem->step_count; i++) {
		const struct step *step = i ? &problem->steps[i - 1] : NULL;
		const struct moment *moment = &answer->moments[i];
		int width;

		printf("  %-*s  %-*s  ", widths.title, step ? title_of(problem, step).text : "",
		       widths.place, step ? place_of(problem, step, moment).text : "");
		width = draw(stdout, problem, moment);
		printf("%*s  free:%s", widths.picture - width, "", moment->list_count ? "" : " none");
		for (size_t hole = 0; hole < moment->list_count; hole++)
			printf(" %s", AMOUNT(problem, moment->list[hole].size));
		putchar('\n');
	}
}

void show_text(const struct problem *problem, const struct answer *answers)
{
	if (problem->fit_count > 1)
		print_side_by_side(problem, answers);
	for (size_t i = 0; i < problem->fit_count; i++) {
		if (problem->fit_count > 1)
			putchar('\n');
		print_pictures(problem, &answers[i]);
	}
}

static void add_number(struct record *record, const char *key, uint64_t number, bool is_known)
{
	if (is_known)
		record_number(record, key, number);
	else
		record_missing(record, key);
}

void show_json(const struct problem *problem, const struct answer *answers)
{
	putchar('[');
	for (size_t fit = 0; fit < problem->fit_count; fit++) {
		printf("%s\n  {\"fit\": \"%s\", \"steps\": [", fit ? "," : "",
		       hmm_fit_names[answers[fit].fit]);
		for (size_t i = 0; i < problem->step_count; i++) {
			const struct piece *block = &answers[fit].moments[i + 1].block;
			struct record step = {};

			record_name(&step, "request", problem->steps[i].text);
			add_number(&step, "at", block->at, block->size);
			add_number(&step, "size", block->size, block->size);
			if (problem->has_holes)
				add_number(&step, "hole", block->hole, block->size);
			printf("%s\n    {", i ? "," : "");
			record_print_members(stdout, &step);
			putchar('}');
		}
		fputs("\n  ]}", stdout);
	}
	puts("\n]");
}
