// SPDX-License-Identifier: GPL-2.0 OR MIT
/* BMP, which every browser shows, and whose size does not depend on the picture. */
#include <sys/param.h>

#include "bitmap.h"
#include "cli.h"

#define FILE_HEADER	14
#define INFO_HEADER	40
#define PIXELS_AT	(FILE_HEADER + INFO_HEADER + 4 * BITMAP_COLOURS)

static void put_le32(uint8_t *at, uint32_t value)
{
	for (int i = 0; i < 4; i++)
		at[i] = value >> 8 * i;
}

/* @data has two bytes of zero after its @size. */
static void print_base64(FILE *out, const uint8_t *data, size_t size)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

	for (size_t i = 0; i < size; i += 3) {
		uint32_t group = data[i] << 16 | data[i + 1] << 8 | data[i + 2];

		for (size_t j = 0; j < 4; j++)
			putc_unlocked(i + j <= size ? digits[group >> (18 - 6 * j) & 63] : '=',
				      out);
	}
}

void bitmap_print_url(FILE *out, const uint8_t *pixels, uint32_t width, uint32_t height,
		      const uint32_t *palette)
{
	size_t stride = howmany(width, 8) * 4, size = PIXELS_AT + stride * height;
	uint8_t *file = xcalloc(size + 2, 1), *info = file + FILE_HEADER;

	file[0] = 'B';
	file[1] = 'M';
	put_le32(file + 2, size);
	put_le32(file + 10, PIXELS_AT);
	put_le32(info, INFO_HEADER);
	put_le32(info + 4, width);
	put_le32(info + 8, height);
	put_le32(info + 12, 1 | 4 << 16);	/* one plane of four bits a pixel */
	for (int i = 0; i < BITMAP_COLOURS; i++)
		put_le32(info + INFO_HEADER + 4 * i, palette[i]);
	for (uint32_t y = 0; y < height; y++)
		for (uint32_t x = 0; x < width; x++)
			file[PIXELS_AT + y * stride + x / 2] |= *pixels++ << (x % 2 ? 0 : 4);

	fputs("data:image/bmp;base64,", out);
	print_base64(out, file, size);
	free(file);
}
