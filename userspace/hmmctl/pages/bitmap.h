/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_BITMAP_H
#define HMMCTL_BITMAP_H

#include <stdint.h>
#include <stdio.h>

#define BITMAP_COLOURS 16

/* Print a data: URL for @pixels, bottom row first, which index @palette's 0xRRGGBB values. */
void bitmap_print_url(FILE *out, const uint8_t *pixels, uint32_t width, uint32_t height,
		      const uint32_t *palette);

#endif /* HMMCTL_BITMAP_H */
