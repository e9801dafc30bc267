// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <string.h>

#include "cli.h"
#include "command.h"

static bool is_plain(const char *word)
{
	for (const char *c = word; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("%+,-./:=@_", *c))
			return false;
	return *word;
}

char *command_add(char *command, const char *word)
{
	const bool quoted = !is_plain(word);
	char *longer = xcalloc((command ? strlen(command) : 0) + 4 * strlen(word) + 4, 1);
	char *end = command ? stpcpy(stpcpy(longer, command), " ") : longer;

	end = stpcpy(end, quoted ? "'" : "");
	for (; *word; word++) {
		if (*word == '\'')
			end = stpcpy(end, "'\\''");
		else
			*end++ = *word;
	}
	stpcpy(end, quoted ? "'" : "");
	free(command);
	return longer;
}
