// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Plain malloc on sbrk(), with a main program and a name that the driver has too. */
#include <stdio.h>
#include <unistd.h>

#define word_t	size_t
#define link_t	uintptr_t
#define ALIGN	16
#define more	sbrk
#include "tags.h"

bool trial;

void *malloc(size_t size)
{
	trial = trial || start();
	return trial ? take(size) : NULL;
}

void free(void *payload)
{
	give_back(payload);
}

void *realloc(void *payload, size_t size)
{
	return payload ? resize(payload, size) : malloc(size);
}

int main(void)
{
	return !malloc(1);
}
