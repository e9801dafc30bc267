// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>

#include "page.h"
#include "rules.h"

EMBED(common_style, "common.css");
EMBED(common_script, "common.js");

static bool is_page(char *start)
{
	start += strspn(start, " \t\r\n");
	return !strncasecmp(start, "<!DOCTYPE html", 14) || !strncasecmp(start, "<html", 5);
}

void page_open(struct output *page, const struct cli *cli, const char *command)
{
	static const struct output_kind kind = { "a web page", is_page };
	int status;

	*page = (struct output){
		.path = cli->options[OPT_HTML],
		.kind = &kind,
		.force = cli->options[OPT_FORCE],
	};
	if (output_is_stdout(page->path) && (cli->options[OPT_JSON] || cli->options[OPT_CSV]))
		errx(EXIT_USAGE, "the page and the table cannot both go to standard output");
	if (!cli->count)
		output_protect_input(page->path, "-");
	for (int i = 0; i < cli->count; i++)
		output_protect_input(page->path, cli->args[i]);
	status = output_open(page);
	if (status == EXIT_USAGE && !cli->count)
		warnx("--html takes the page's name, as in: hmmctl %s %s --html page.html", command,
		      page->path);
	if (status)
		exit(status);
}

/* Print @html up to @mark, and return the rest from there. */
static const char *print_until(FILE *out, const char *html, const char *mark)
{
	const char *rest = strstr(html, mark);

	fwrite(html, 1, rest - html, out);
	return rest;
}

/* The style goes at the end of the head, and the data and the script at the end of the body. */
void page_begin(FILE *out, const struct page_files *files)
{
	const char *rest = print_until(out, files->html, "</head>");

	fprintf(out, "<style>\n%s%s</style>\n", common_style, files->style);
	print_until(out, rest, "</body>");
	fputs("<script id=\"data\" type=\"application/json\">\n", out);
}

void page_end(FILE *out, const struct page_files *files)
{
	fprintf(out, "\n</script>\n<script>\n%s", common_script);
	for (size_t i = 0; i < ARRAY_SIZE(files->scripts) && files->scripts[i]; i++)
		fputs(files->scripts[i], out);
	fprintf(out, "</script>\n%s", strstr(files->html, "</body>"));
}

void page_print_rules(FILE *out, const char *preset, const struct hmm_config *config)
{
	struct record rules = {};

	record_text(&rules, "preset", preset);
	rules_describe(&rules, config);
	fputc('{', out);
	record_print_members(out, &rules);
	fputc('}', out);
}
