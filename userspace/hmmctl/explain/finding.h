/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* An explanation in sentences, for the text and the page. */
#ifndef HMMCTL_EXPLAIN_FINDING_H
#define HMMCTL_EXPLAIN_FINDING_H

#include "explanation.h"

#define NOTES_MAX 5

/**
 * struct finding - the answer
 * @cause: "pinned", or else the largest of the other three parts
 * @culprit: the site that pins, or NULL
 * @sentence: the first
 * @remedy: what to do
 * @when: which moment this is about
 * @notes: what else the reader should know
 * @note_count: how many
 */
struct finding {
	const char *cause;
	const struct site *culprit;
	char *sentence, *remedy, *when;
	char *notes[NOTES_MAX];
	size_t note_count;
};

void finding_make(struct finding *finding, const struct explanation *explanation);
void finding_clear(struct finding *finding);

#endif /* HMMCTL_EXPLAIN_FINDING_H */
