/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A heap's rules, from and to words. */
#ifndef HMMCTL_RULES_H
#define HMMCTL_RULES_H

#include "report.h"

extern const struct argp_option rule_options[];

/* The preset called @name; an unknown one is an error that lists the others. */
struct hmm_config rules_preset(const char *name);

/* Apply the options other than --preset and --fit. */
void rules_override(const struct cli *cli, struct hmm_config *config);

/* The preset that was asked for, or classic, with all options applied. */
struct hmm_config rules_from(const struct cli *cli);
const char *rules_preset_name(const struct cli *cli);

/* The highest limit that the layout and the alignment of @config allow. */
uint64_t rules_largest_limit(const struct hmm_config *config);

/* The value of --align, where that may be any power of two. */
uint64_t rules_alignment(const char *text);

/* If no heap can follow @config, these name the rule that it breaks, and exit. */
struct hmm *rules_create(const struct hmm_config *config);
void rules_check(const struct hmm_config *config);

/* The same, for the rules that need no module to be judged: fit, order, merge and split. */
void rules_check_choices(const struct hmm_config *config);

void rules_describe(struct record *record, const struct hmm_config *config);

#endif /* HMMCTL_RULES_H */
