// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl record: turns the logs of libhmm-record.so into malloc-lab traces. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "launch.h"
#include "record_log.h"
#include "trace/ids.h"

/**
 * struct writer - one process's trace
 * @out: where operations go; NULL while they are only counted
 * @ids: id by address, for the live blocks
 * @sizes: size by id, likewise
 * @moving: id by the place of its REALLOC_BEGIN, until the realloc ends
 * @next_id: ids are never used again
 * @ops: so far
 * @live: bytes
 * @peak: the most of them
 */
struct writer {
	FILE *out;
	struct ids ids, sizes, moving;
	uint64_t next_id, ops, live, peak;
};

static void put(struct ids *ids, uint64_t key, uint64_t value)
{
	if (!ids_put(ids, key, value))
		errx(EXIT_FAILURE, "out of memory");
}

static void emit(struct writer *w, char mark, uint64_t id, uint64_t size)
{
	uint64_t old = 0;

	ids_take(&w->sizes, id, &old);
	if (mark != 'f')
		put(&w->sizes, id, size);
	w->live += size - old;
	w->peak = MAX(w->peak, w->live);
	w->ops++;
	if (w->out)
		fprintf(w->out, mark == 'f' ? "%c %" PRIu64 "\n" : "%c %" PRIu64 " %" PRIu64 "\n",
			mark, id, size);
}

/* A forked child also frees blocks of its parent's, which its trace does not have. */
static void forget(struct writer *w, uint64_t address)
{
	uint64_t id;

	if (ids_take(&w->ids, address, &id))
		emit(w, 'f', id, 0);
}

static void take_event(struct writer *w, const struct log_event *event, uint64_t place)
{
	size_t cursor = 0;
	uint64_t id;
	bool known;

	switch (event->kind) {
	case LOG_START:
		while (ids_next(&w->ids, &cursor, &id))
			emit(w, 'f', id, 0);
		ids_clear(&w->ids);
		break;
	case LOG_FREE:
		forget(w, event->address);
		break;
	case LOG_REALLOC_BEGIN:
		if (ids_take(&w->ids, event->address, &id))
			put(&w->moving, place, id);
		break;
	case LOG_REALLOC_FAILED:
		if (ids_take(&w->moving, event->begin, &id))
			put(&w->ids, event->address, id);
		break;
	case LOG_ALLOC:
	case LOG_REALLOC_END:
		known = event->kind == LOG_REALLOC_END && ids_take(&w->moving, event->begin, &id);
		id = known ? id : w->next_id++;
		forget(w, event->address);
		put(&w->ids, event->address, id);
		emit(w, known ? 'r' : 'a', id, event->size);
		break;
	}
}

static struct writer convert(FILE *log, uint64_t events, FILE *out)
{
	struct writer w = { .out = out };
	struct log_event event;

	fseek(log, sizeof(struct log), SEEK_SET);
	for (uint64_t i = 0; i < events && fread(&event, sizeof(event), 1, log); i++)
		take_event(&w, &event, i);
	ids_clear(&w.ids);
	ids_clear(&w.sizes);
	ids_clear(&w.moving);
	return w;
}

/*
 * Write the log called @name as a trace: to @out if given, or else to a new file
 * at @path, unless the trace is empty.  Returns the number of operations.
 */
static uint64_t write_trace(DIR *dir, const char *name, FILE *out, const char *path)
{
	FILE *log = fdopen(openat(dirfd(dir), name, O_RDONLY | O_CLOEXEC), "r");
	struct writer totals;
	struct log head = {};
	struct stat file;

	if (!log)
		err(EXIT_FAILURE, "cannot read the log of process %s", name);
	if (fread(&head, sizeof(head), 1, log) && head.count > head.room)
		warnx("%s is cut short: no room for more of its log in %s", path, temp_dir());

	/* Twice, since the header comes first. */
	totals = convert(log, MIN(head.count, head.room), NULL);
	if (out || totals.ops) {
		out = out ?: fopen(path, "we");
		if (!out || (!fstat(fileno(out), &file) && S_ISREG(file.st_mode) &&
			     ftruncate(fileno(out), 0)))
			err(EXIT_FAILURE, "cannot write %s", path);
		fprintf(out, "1\n%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n", totals.next_id,
			totals.ops, totals.peak);
		convert(log, MIN(head.count, head.room), out);
		if (ferror(out) | fclose(out))
			err(EXIT_FAILURE, "cannot write %s", path);
	}
	fclose(log);
	return totals.ops;
}

/* Write a trace for each log in @folder, and remove it.  False if @pid has none. */
static bool write_traces(const char *folder, int pid, FILE *out, const char *path)
{
	uint64_t ops = 0, others = 0;
	const struct dirent *entry;
	DIR *dir = opendir(folder);
	bool found = false;

	if (!dir)
		err(EXIT_FAILURE, "cannot read the logs in %s", folder);
	while ((entry = readdir(dir))) {
		if (entry->d_name[0] == '.')
			continue;
		if (atoi(entry->d_name) == pid) {
			ops = write_trace(dir, entry->d_name, out, path);
			found = true;
		} else {
			char *own = xasprintf("%s.%s", path, entry->d_name);

			others += !!write_trace(dir, entry->d_name, NULL, own);
			free(own);
		}
		unlinkat(dirfd(dir), entry->d_name, 0);
	}
	closedir(dir);
	rmdir(folder);

	if (found)
		warnx("recorded %" PRIu64 " operations in %s", ops, path);
	if (others)
		warnx("recorded %" PRIu64 " more process%s in %s.PID", others,
		      others == 1 ? "" : "es", path);
	return found;
}

static char *make_log_folder(void)
{
	char *pattern = xasprintf("%s/hmmctl-XXXXXX", temp_dir());
	char *folder = mkdtemp(pattern) ? realpath(pattern, NULL) : NULL;

	if (!folder)
		err(EXIT_FAILURE, "cannot make a folder in %s (set TMPDIR)", temp_dir());
	free(pattern);
	return folder;
}

static int cmd_record(const struct cli *cli)
{
	const char *path = cli->options['o'];
	char *library = library_path("libhmm-record.so"), *folder;
	int status, pid;
	struct stat file;
	bool existed;
	FILE *out;

	if (!path)
		errx(EXIT_USAGE, "say where the trace goes, with -o FILE");
	/* An older trace stays whole until there is a new one. */
	existed = !access(path, F_OK);
	out = fopen(path, "ae");
	if (!out || fstat(fileno(out), &file))
		err(EXIT_FAILURE, "cannot write %s%s", path, write_hint());
	folder = make_log_folder();

	pid = launch_and_wait(&status);
	if (!pid) {
		bool alone = cli->options[OPT_NO_CHILDREN] || !S_ISREG(file.st_mode);

		set_variable(LOG_ENV_FOLDER, folder);
		set_variable(LOG_ENV_ONLY, alone ? xasprintf("%d", getpid()) : NULL);
		launch_exec(library, cli->args);
	}

	if (!write_traces(folder, pid, out, path)) {
		fclose(out);
		if (!existed)
			unlink(path);
		if (status != 126 && status != 127)
			warnx("nothing recorded: %s is static, set-user-ID or for another machine",
			      cli->args[0]);
		status = status ?: EXIT_FAILURE;
	}
	free(folder);
	free(library);
	return status;
}

const struct command record_command = {
	.name = "record",
	.args = "-o FILE [--] PROGRAM [ARGUMENT...]",
	.summary = "Write a trace of a program's calls to malloc."
		   "\vThis needs no module.  The processes that PROGRAM starts go to FILE.PID.  The"
		   " exit status is the program's.",
	.min_args = 1,
	.max_args = -1,
	.options =
		OPTIONS(OPTION("output", 'o', "FILE", "where the trace goes"),
			OPTION("no-children", OPT_NO_CHILDREN, NULL, "record only PROGRAM itself")),
	.run = cmd_record,
};
