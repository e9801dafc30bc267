// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "problem.h"
#include "rules.h"

#define FREE_MARK	"free:"
#define LONGEST_NAME	16

static const char suffixes[] = "KMG";

struct short_text problem_amount(const struct problem *problem, uint64_t bytes)
{
	struct short_text amount;
	unsigned int used = 0;

	for (; bytes && used < problem->suffixes && bytes % 1024 == 0; used++)
		bytes /= 1024;
	snprintf(amount.text, sizeof(amount.text), "%" PRIu64 "%.*s", bytes, !!used,
		 used ? &suffixes[used - 1] : "");
	return amount;
}

/* As other sizes; but textbooks also have 1.5M and 100B. */
static bool parse_amount(struct problem *problem, const char *text, uint64_t *bytes)
{
	uint64_t digits = 0, divisor = 1, factor = 1;
	const char *point = NULL, *at = text;
	char one[8];

	if (!strncasecmp(text, "0x", 2))
		return hmm_parse_size(text, bytes);
	for (; isdigit((unsigned char)*at) || (*at == '.' && !point); at++) {
		if (*at == '.')
			point = at;
		else if (at - text > 18)
			return false;
		digits = *at == '.' ? digits : 10 * digits + (*at - '0');
		divisor *= point && at > point ? 10 : 1;
	}
	at += *at == ' ';
	if (at == text || snprintf(one, sizeof(one), "1%s", at) >= (int)sizeof(one) ||
	    isdigit((unsigned char)*at) || (strcasecmp(at, "B") && !hmm_parse_size(one, &factor)))
		return false;
	problem->suffixes = MAX(problem->suffixes, __builtin_ctzll(factor) / 10U);
	if (__builtin_mul_overflow(digits, factor, bytes) || *bytes % divisor)
		return false;
	*bytes /= divisor;
	return true;
}

/* @text is part of the argument @where. */
static uint64_t read_amount(struct problem *problem, const char *where, const char *text)
{
	uint64_t bytes;

	if (!parse_amount(problem, text, &bytes))
		errx(EXIT_USAGE, "%s: '%s' is not a whole number of bytes, such as 500 or 212K",
		     where, text);
	if (!bytes)
		errx(EXIT_USAGE, "%s: a size cannot be 0", where);
	return bytes;
}

static void add_hole(struct problem *problem, const char *where, const char *text)
{
	const uint64_t bytes = read_amount(problem, where, text);

	problem->holes = xreallocarray(problem->holes, problem->hole_count + 1, sizeof(bytes));
	problem->holes[problem->hole_count++] = bytes;
	if (__builtin_add_overflow(problem->memory, bytes, &problem->memory))
		errx(EXIT_USAGE, "%s: the holes add up to more than 2^64 bytes", where);
}

static void read_memory(struct problem *problem, const struct cli *cli)
{
	char *list = cli->lists[OPT_HOLES];

	cli_exclusive(cli, (const int[]){ OPT_HOLES, OPT_MEMORY, 0 }, "--holes and --memory");
	problem->has_holes = list;
	if (cli->options[OPT_MEMORY])
		add_hole(problem, "--memory", cli->options[OPT_MEMORY]);
	else if (!list)
		errx(EXIT_USAGE, "say what is free at first, as in --holes 100K,500K,200K or"
		     " --memory 1M");
	if (!list)
		return;

	list = xasprintf("%s", list);
	for (char *rest = list, *text; (text = strsep(&rest, ","));) {
		if (!*text && !rest && problem->hole_count)
			errx(EXIT_USAGE, "--holes ends in a comma: write the list without spaces");
		add_hole(problem, "--holes", text + strspn(text, " "));
	}
	free(list);
}

/* The latest request of that name, if there is one.  A name that was typed comes first. */
static struct step *find_request(const struct problem *problem, const char *name)
{
	struct step *found = NULL;

	for (struct step *step = problem->steps; step < problem->steps + problem->step_count; step++)
		if (step->bytes && !strcmp(step->name, name) && (!found || strchr(step->text, '=')))
			found = step;
	return found;
}

static void read_free(const struct problem *problem, struct step *step, const char *name)
{
	struct step *request = find_request(problem, name);

	if (!request)
		errx(EXIT_USAGE, "%s: no request before it is called '%s'; name one as in %s=100",
		     step->text, name, *name && !isdigit((unsigned char)*name) ? name : "A");
	if (request->is_freed)
		errx(EXIT_USAGE, "%s: that block has been freed already", step->text);
	request->is_freed = true;
	step->frees = request;
	step->name = xasprintf("%s", name);
}

static bool is_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("_-[]", *c))
			return false;
	return *name && strlen(name) <= LONGEST_NAME;
}

static void read_request(struct problem *problem, struct step *step, char *word, size_t number)
{
	char *size = strchr(word, '=');
	const struct step *earlier;

	if (!size && !isdigit((unsigned char)*word) && *word != '.')
		errx(EXIT_USAGE, "'%s' is not a step: write SIZE, NAME=SIZE or free:NAME", word);
	if (!size) {
		step->name = xasprintf("P%zu", number);
		step->bytes = read_amount(problem, step->text, word);
		return;
	}
	*size++ = '\0';
	if (!is_name(word))
		errx(EXIT_USAGE, "%s: a name is 1 to %d letters or digits", step->text, LONGEST_NAME);
	earlier = find_request(problem, word);
	if (earlier && !earlier->is_freed && strchr(earlier->text, '='))
		errx(EXIT_USAGE, "%s: that name is still in use, by %s", step->text, earlier->text);
	step->name = xasprintf("%s", word);
	step->bytes = read_amount(problem, step->text, size);
}

static void read_steps(struct problem *problem, const struct cli *cli)
{
	size_t requests = 0;

	problem->steps = xcalloc(cli->count, sizeof(*problem->steps));
	for (int i = 0; i < cli->count; i++) {
		struct step *step = &problem->steps[i];
		char *word = xasprintf("%s", cli->args[i]), *comma = strrchr(word, ',');

		/* A list may have been pasted from the book. */
		if (comma && !comma[1])
			*comma = '\0';
		else if (comma)
			errx(EXIT_USAGE, "%s: steps have spaces between them, and numbers no commas",
			     word);
		step->text = cli->args[i];
		if (!strncasecmp(word, FREE_MARK, strlen(FREE_MARK)))
			read_free(problem, step, word + strlen(FREE_MARK));
		else
			read_request(problem, step, word, ++requests);
		problem->step_count++;
		free(word);
	}
}

static void add_fit(struct problem *problem, uint32_t fit)
{
	for (size_t i = 0; i < problem->fit_count; i++)
		if (problem->fits[i] == fit)
			return;
	problem->fits[problem->fit_count++] = fit;
}

static void read_fits(struct problem *problem, const char *given)
{
	static const char *const names[PROBLEM_FITS + 1] = {
		[HMM_FIT_FIRST] = "first",
		[HMM_FIT_BEST] = "best",
		[HMM_FIT_WORST] = "worst",
		[HMM_FIT_NEXT] = "next",
	};
	const char *usual = problem->rules.merge == HMM_MERGE_BUDDY ? "best" :
			    problem->rules.order == HMM_ORDER_ADDRESS ? "first,best,worst,next" :
									"first,best,worst";
	char *list = xasprintf("%s", given ?: usual), *rest = list;

	for (const char *name; (name = strsep(&rest, ","));)
		add_fit(problem, cli_name("fit", name, names));
	free(list);
}

static void check_rules(const struct problem *problem)
{
	struct hmm_config rules = problem->rules;

	if (rules.merge == HMM_MERGE_BUDDY && problem->has_holes)
		errx(EXIT_USAGE, "--merge buddy starts from one block: give --memory, not --holes");
	if (rules.merge == HMM_MERGE_BUDDY && !powerof2(problem->memory))
		errx(EXIT_USAGE, "--merge buddy needs a --memory that is a power of two, not %s",
		     AMOUNT(problem, problem->memory));
	for (size_t i = 0; i < problem->fit_count; i++) {
		rules.fit = problem->fits[i];
		rules_check_choices(&rules);
	}
}

void problem_read(struct problem *problem, const struct cli *cli)
{
	*problem = (struct problem){};
	rules_override(cli, &problem->rules);
	read_memory(problem, cli);
	read_steps(problem, cli);
	read_fits(problem, cli->lists[OPT_FIT]);
	check_rules(problem);
}

void problem_clear(struct problem *problem)
{
	for (size_t i = 0; i < problem->step_count; i++)
		free(problem->steps[i].name);
	free(problem->steps);
	free(problem->holes);
}
