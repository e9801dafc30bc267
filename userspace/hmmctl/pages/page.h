/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What the web pages have in common.  A page is one file: its HTML, style and script come from
 * the folder web, and the script draws the data that the command has put in as JSON.
 */
#ifndef HMMCTL_PAGE_H
#define HMMCTL_PAGE_H

#include "output.h"

/* Make the file web/@file a string called @name.  The Makefile rebuilds when the file changes. */
#define EMBED(name, file)								\
	extern const char name[] __attribute__((visibility("hidden")));			\
	__asm__(".pushsection .rodata\n" #name ": .incbin \"hmmctl/pages/web/" file "\"\n"	\
		".byte 0\n.popsection")

struct page_files {
	const char *html;
	const char *style;
	const char *scripts[3];
};

/*
 * Open the file that --html names, or say why not and exit.  Call this before the traces, which
 * are the operands, are read, so that a mistake shows at once.
 */
void page_open(struct output *page, const struct cli *cli, const char *command);

/* Between these two, the caller writes the page's data as a JSON value. */
void page_begin(FILE *out, const struct page_files *files);
void page_end(FILE *out, const struct page_files *files);

/* A JSON object with the rules of @config, as hmmctl presets names them. */
void page_print_rules(FILE *out, const char *preset, const struct hmm_config *config);

#endif /* HMMCTL_PAGE_H */
