// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The data that web/exercise.js draws.  All of it is what the module reported. */
#include "exercise_page.h"
#include "report.h"

EMBED(exercise_html, "exercise.html");
EMBED(exercise_style, "exercise.css");
EMBED(exercise_script, "exercise.js");

static const struct page_files files = {
	.html = exercise_html,
	.style = exercise_style,
	.scripts = { exercise_script },
};

/* [at, size, hole], and for a live block the number of its step. */
static void print_piece(FILE *out, const struct problem *problem, const struct piece *piece)
{
	fprintf(out, "[%" PRIu64 ",%" PRIu64 ",%zu", piece->at, piece->size, piece->hole);
	if (piece->owner)
		fprintf(out, ",%td", piece->owner - problem->steps);
	fputc(']', out);
}

static void print_pieces(FILE *out, const struct problem *problem, const char *key,
			 const struct piece *pieces, size_t count)
{
	fprintf(out, ",\"%s\":[", key);
	for (size_t i = 0; i < count; i++) {
		fputs(i ? "," : "", out);
		print_piece(out, problem, &pieces[i]);
	}
	fputc(']', out);
}

static void print_answer(FILE *out, const struct problem *problem, const struct answer *answer)
{
	fprintf(out, "{\"fit\":\"%s\",\"moments\":[", hmm_fit_names[answer->fit]);
	for (size_t i = 0; i <= problem->step_count; i++) {
		const struct moment *moment = &answer->moments[i];

		fprintf(out, "%s\n{\"block\":", i ? "," : "");
		print_piece(out, problem, &moment->block);
		print_pieces(out, problem, "pieces", moment->pieces, moment->count);
		print_pieces(out, problem, "list", moment->list, moment->list_count);
		fputc('}', out);
	}
	fputs("]}", out);
}

void exercise_page_write(FILE *out, const struct problem *problem, const struct answer *answers)
{
	page_begin(out, &files);
	fprintf(out, "{\"memory\":%" PRIu64 ",\"holes\":%zu,\"suffixes\":%u,\"rules\":",
		problem->memory, problem->has_holes ? problem->hole_count : 0, problem->suffixes);
	page_print_rules(out, "", &problem->rules);
	fputs(",\n\"steps\":[", out);
	for (size_t i = 0; i < problem->step_count; i++) {
		fprintf(out, "%s{\"bytes\":%" PRIu64 ",\"name\":", i ? "," : "",
			problem->steps[i].bytes);
		json_print_string(out, problem->steps[i].name);
		fputc('}', out);
	}
	fputs("],\n\"answers\":[", out);
	for (size_t i = 0; i < problem->fit_count; i++) {
		fputs(i ? ",\n" : "\n", out);
		print_answer(out, problem, &answers[i]);
	}
	fputs("]}", out);
	page_end(out, &files);
}
