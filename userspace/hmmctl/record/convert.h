/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_RECORD_CONVERT_H
#define HMMCTL_RECORD_CONVERT_H

#include <stdint.h>
#include <stdio.h>

/* Both return the operations that the first @events of @log come to. */
uint64_t record_count_ops(FILE *log, uint64_t events);
uint64_t record_write(FILE *log, uint64_t events, FILE *out);

#endif /* HMMCTL_RECORD_CONVERT_H */
