/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_NAME_H
#define HMM_NAME_H

#include "heap/heap.h"

struct seq_file;

struct hmm_heap *hmm_name_find(const struct path *name);
bool hmm_name_give(struct hmm_heap *heap, const struct path *name);
void hmm_name_drop(struct hmm_heap *heap);
void hmm_name_show(struct seq_file *seq, const struct hmm_heap *heap, const char *key);

#endif /* HMM_NAME_H */
