// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"
#include "valgrind_token.h"

#define DIGITS		"0123456789"
#define NAME_MAX_LENGTH	48

/* A name that ends in '*' stands for all that start so, such as the forms of operator new. */
static const struct {
	const char *name;
	enum token_kind kind;
} functions[] = {
	{ "malloc", TOKEN_ALLOC },
	{ "calloc", TOKEN_ALLOC },
	{ "memalign", TOKEN_ALLOC },
	{ "posix_memalign", TOKEN_ALLOC },
	{ "aligned_alloc", TOKEN_ALLOC },
	{ "valloc", TOKEN_ALLOC },
	{ "_Znw*", TOKEN_ALLOC },
	{ "_Zna*", TOKEN_ALLOC },
	{ "__builtin_new", TOKEN_ALLOC },
	{ "__builtin_vec_new", TOKEN_ALLOC },
	{ "realloc*", TOKEN_REALLOC },
	{ "free*", TOKEN_FREE },
	{ "cfree", TOKEN_FREE },
	{ "_Zdl*", TOKEN_FREE },
	{ "_Zda*", TOKEN_FREE },
	{ "__builtin_delete", TOKEN_FREE },
	{ "__builtin_vec_delete", TOKEN_FREE },
	{ "malloc_usable_size", TOKEN_QUERY },
};

/* TOKEN_MESSAGE if the @length characters at @name are no function's. */
static enum token_kind function_kind(const char *name, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(functions); i++) {
		const char *known = functions[i].name;
		const size_t stem = strcspn(known, "*");

		if ((known[stem] || stem == length) && !strncmp(name, known, stem))
			return functions[i].kind;
	}
	return TOKEN_MESSAGE;
}

static const char *take_number(const char *text, uint64_t *value)
{
	char *end;

	if (!isdigit((unsigned char)*text))
		return NULL;
	*value = strtoull(text, &end, text[1] == 'x' || text[1] == 'X' ? 16 : 10);
	return end;
}

/*
 * The block comes first, if the function takes one.  Of the other arguments,
 * "al N" is an alignment, and the rest multiply to the size.
 */
static const char *take_arguments(const char *text, struct token *token)
{
	bool overflow = false;

	token->size = 1;
	if (token->kind != TOKEN_ALLOC)
		text = take_number(text, &token->address);
	while (text && *text != ')') {
		bool is_alignment;
		uint64_t value;

		text += strspn(text, ", ");
		is_alignment = !strncmp(text, "al ", 3);
		if (is_alignment || !strncmp(text, "size ", 5))
			text = strchr(text, ' ') + 1;
		text = take_number(text, &value);
		if (text && !is_alignment)
			overflow |= __builtin_mul_overflow(token->size, value, &token->size);
	}
	if (overflow && token->kind != TOKEN_FREE)
		token->kind = TOKEN_REFUSED;
	return text ? text + 1 : NULL;
}

static const char *take_call(const char *text, struct token *token)
{
	size_t length = 0;

	while (length < NAME_MAX_LENGTH && (isalnum((unsigned char)text[length]) ||
					    text[length] == '_'))
		length++;
	if (text[length] != '(' || text[length + 1] == ')')
		return NULL;
	token->kind = function_kind(text, length);
	return token->kind == TOKEN_MESSAGE ? NULL : take_arguments(text + length + 1, token);
}

/* A result ends its line. */
static const char *take_result(const char *text, struct token *token)
{
	if (*text != '=' || text[1] != ' ')
		return NULL;
	text = take_number(text + 2, &token->address);
	token->kind = TOKEN_RESULT;
	return text && !text[strspn(text, " \t")] ? text : NULL;
}

/* "--PID--" or "==PID==", with the time before the pid under --time-stamp=yes. */
static const char *take_prefix(const char *text, uint64_t *pid)
{
	const char mark = *text;
	size_t time;

	if ((mark != '-' && mark != '=') || text[1] != mark)
		return NULL;
	text += 2;
	time = strspn(text, DIGITS ":.");
	if (text[time] == ' ' && memchr(text, ':', time))
		text += time + 1;
	text = take_number(text, pid);
	if (!text || !*pid || text[0] != mark || text[1] != mark)
		return NULL;
	return text + 2 + strspn(text + 2, " \t");
}

static const char *take_body(const char *text, struct token *token)
{
	return take_result(text, token) ?: take_call(text, token);
}

const char *valgrind_token(const char *text, struct token *token)
{
	for (; *text; text++) {
		const char *body, *end;
		uint64_t pid = 0;

		body = take_prefix(text, &pid);
		*token = (struct token){ .pid = body ? pid : 0 };
		if (!body)
			end = take_body(text, token);
		else
			end = *text == '-' ? take_body(body, token) : NULL;
		if (end)
			return end;
		if (body) {
			token->kind = strncmp(body, "Command: ", 9) ? TOKEN_MESSAGE : TOKEN_COMMAND;
			return body + strlen(body);
		}
	}
	return NULL;
}
