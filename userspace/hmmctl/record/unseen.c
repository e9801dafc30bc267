// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <search.h>
#include <string.h>

#include "array.h"
#include "locate.h"
#include "program.h"
#include "trace/ids.h"
#include "unseen.h"

#define USE_VALGRIND	"replay a log of 'valgrind --trace-malloc=yes' instead"
#define SANITIZER	"is built with AddressSanitizer (ASan) or another sanitizer, which has" \
			" its own malloc: build it without -fsanitize"

static const char *const obstacles[] = {
	[OBSTACLE_STATIC] = "is statically linked: link it dynamically, without -static",
	[OBSTACLE_SET_ID] = "is set-user-ID or otherwise privileged: record a plain copy of it",
	[OBSTACLE_MACHINE] = "is static or for another machine, such as a 32-bit one: build it as"
			     " a dynamic program for this one",
	[OBSTACLE_SANITIZER] = SANITIZER,
};

static const char *const blind_spots[] = {
	[LOG_OWN_MALLOC] = "has its own malloc: link it without that, or " USE_VALGRIND,
	[LOG_SANITIZER] = SANITIZER,
	[LOG_DEEPBIND] = "is loaded with RTLD_DEEPBIND, and so calls the C library directly: load"
			 " it without that flag, or " USE_VALGRIND,
	[LOG_NAMESPACE] = "is loaded with dlmopen, and so has a C library of its own: load it with"
			  " dlopen, or " USE_VALGRIND,
};

/**
 * struct start - a program that some process was about to run
 * @path: of the program; NULL if the exec has failed
 * @pid: of the process
 * @chunks: its image, if it has one, is not below this number
 * @preloaded: its environment named the recorder
 */
struct start {
	char *path;
	uint64_t pid;
	uint64_t chunks;
	bool preloaded;
};

/**
 * struct audit - what the notes have shown
 * @starts: all of them
 * @count: how many
 * @said: a tree of the messages so far, as a build runs one program many times
 * @examined: a tree of the programs whose symbols have been read
 * @incomplete: calls are known to be missing
 */
struct audit {
	struct start *starts;
	size_t count;
	void *said;
	void *examined;
	bool incomplete;
};

static int compare_texts(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void say_once(struct audit *audit, const char *what, const char *path, const char *why)
{
	char *message = xasprintf("%s: %s %s", what, path, why);
	char **found = tsearch(message, &audit->said, compare_texts);

	if (!found || *found == message)
		warnx("%s", message);
	if (!found || *found != message)
		free(message);
}

static void say_missing(struct audit *audit, const char *path, const char *why)
{
	say_once(audit, "calls are missing", path, why);
	audit->incomplete = true;
}

static void add_start(struct audit *audit, const struct start *start)
{
	APPEND(audit->starts, audit->count, *start);
}

static void cancel_start(struct audit *audit, uint64_t pid)
{
	for (size_t i = audit->count; i--;) {
		if (audit->starts[i].pid == pid && audit->starts[i].path) {
			free(audit->starts[i].path);
			audit->starts[i].path = NULL;
			return;
		}
	}
}

static void take_note(struct audit *audit, struct image *image, const struct log_event *note,
		      const char *text)
{
	if (note->kind == LOG_PROGRAM && !image->program)
		image->program = xasprintf("%s", text);
	else if (note->kind == LOG_ALLOCATOR && !image->allocator)
		image->allocator = xasprintf("%s", text);
	else if (note->kind == LOG_EXEC || note->kind == LOG_EXEC_UNPRELOADED)
		add_start(audit, &(struct start){ xasprintf("%s", text), note->pid, note->chunks,
						  note->kind == LOG_EXEC });
	else if (note->kind == LOG_EXEC_FAILED)
		cancel_start(audit, note->pid);
	else if (note->kind == LOG_OWN_NEW)
		say_once(audit, "warning", text, "has its own operator new, so the trace has only"
						 " what that takes from malloc");
	else if (note->kind < ARRAY_SIZE(blind_spots) && blind_spots[note->kind])
		say_missing(audit, text, blind_spots[note->kind]);
}

static void examine(struct audit *audit, const char *path)
{
	enum bypass bypass;

	if (!path || tfind(path, &audit->examined, compare_texts))
		return;
	tsearch(xasprintf("%s", path), &audit->examined, compare_texts);
	bypass = program_bypass(path);
	if (bypass == BYPASS_HIDDEN_MALLOC)
		say_missing(audit, path, blind_spots[LOG_OWN_MALLOC]);
	else if (bypass == BYPASS_OTHER_NAMES)
		say_once(audit, "warning", path, "can call its allocator by other names, such as"
			 " mallocx, and those calls are not recorded: build it to use malloc");
}

static void read_notes(struct audit *audit, const struct log *log, struct image *image)
{
	struct log_cursor cursor = { .log = log, .image = image, .for_notes = true };
	const struct log_event *event;
	char text[PATH_MAX + LOG_TEXT_SIZE];
	uint64_t expected = 0;
	size_t length = 0;

	while ((event = log_next(&cursor))) {
		/* Text before a chunk that is passed over was a stack's. */
		if (cursor.place != ++expected)
			length = 0;
		expected = cursor.place;
		if (event->kind == LOG_TEXT && length < PATH_MAX) {
			memcpy(text + length, event->text, LOG_TEXT_SIZE);
			length += LOG_TEXT_SIZE;
		} else if (event->kind > LOG_TEXT) {
			text[length] = '\0';
			take_note(audit, image, event, text);
			length = 0;
		}
	}
}

static void explain(struct audit *audit, const struct start *start)
{
	const enum obstacle obstacle = program_obstacle(start->path);

	if (obstacle != OBSTACLE_UNKNOWN)
		say_missing(audit, start->path, obstacles[obstacle]);
	else if (!start->preloaded)
		say_missing(audit, start->path,
			    "was started without LD_PRELOAD or " LOG_ENV ", as by 'env -i': keep"
			    " them, or put 'hmmctl record' right before this program");
	else
		say_once(audit, "warning", start->path,
			 "has left no trace: it ended before it was loaded, or could not reach the"
			 " recorder as another user or in a sandbox");
}

static void explain_starts(struct audit *audit, const struct log *log)
{
	struct ids latest = {};
	uint64_t number;

	for (size_t i = 0; i < log->image_count; i++) {
		const struct log_label *label = &log->images[i].label;

		if (label->parent)
			continue;
		ids_take(&latest, label->pid, &number);
		ids_must_put(&latest, label->pid, label->image);
	}
	for (size_t i = 0; i < audit->count; i++) {
		const struct start *start = &audit->starts[i];
		const bool seen = ids_get(&latest, start->pid, &number) && number >= start->chunks;

		if (start->path && !seen)
			explain(audit, start);
		free(start->path);
	}
	ids_clear(&latest);
}

bool unseen_report(struct log *log, pid_t pid, const char *name)
{
	struct audit audit = {};
	char path[PATH_MAX];

	for (size_t i = 0; i < log->image_count; i++) {
		read_notes(&audit, log, &log->images[i]);
		examine(&audit, log->images[i].program);
	}
	hmm_locate(name, true, path);
	add_start(&audit, &(struct start){ xasprintf("%s", path), pid, 0, true });
	explain_starts(&audit, log);
	if (log->head->cut_short) {
		warnx("the recording is cut short: no room for its log in %s (set TMPDIR), or a"
		      " limit on file size or address space", temp_dir());
		audit.incomplete = true;
	}
	free(audit.starts);
	tdestroy(audit.said, free);
	tdestroy(audit.examined, free);
	return audit.incomplete;
}
