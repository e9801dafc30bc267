// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A name cannot tell an earlier child's trace.1234 from a trace.1 that the user
 * has made and wants to keep, and the malloc lab's format has no room for a mark.
 * So the mark is in the time of the last change: its nanoseconds are the pid.  A
 * file that has been edited, copied or renamed has lost the mark, and stays.  Where
 * times are in whole seconds, as in a guest's shared folder, an extended attribute
 * holds the pid instead.
 */
#include <ctype.h>
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "files.h"
#include "trace/parse.h"
#include "trace/recording.h"

#define DIGITS		"0123456789"
#define ATTRIBUTE	"user.hmm.pid"

/* Only what record writes counts, and not a script or a log. */
static bool is_trace(char *start)
{
	bool has_ops = !strcmp(start, "1\n0\n0\n0\n");
	struct line line;

	if (recording_starts(start))
		return true;
	for (char *text; (text = strsep(&start, "\r\n"));) {
		if (parse_line(text, &line) || (line.format && line.format != FORMAT_REP))
			return false;
		has_ops |= line.kind == LINE_ALLOC;
	}
	return has_ops;
}

const struct output_kind trace_file_kind = { "a malloc-lab trace or a full recording", is_trace };

/* The pid in a @name that is @base.PID or @base.PID.N; otherwise -1. */
static long pid_in(const char *name, const char *base)
{
	const size_t length = strlen(base);
	char *end;
	long pid;

	if (strncmp(name, base, length) || name[length] != '.' ||
	    !isdigit((unsigned char)name[length + 1]))
		return -1;
	pid = strtol(name + length + 1, &end, 10);
	if (*end == '.' && isdigit((unsigned char)end[1]))
		end += 1 + strspn(end + 1, DIGITS);
	return *end ? -1 : pid;
}

static bool has_mark(const char *path, const struct stat *file, long pid)
{
	uint32_t marked;

	if (pid && file->st_mtim.tv_nsec == pid)
		return true;
	return getxattr(path, ATTRIBUTE, &marked, sizeof(marked)) == sizeof(marked) &&
	       marked == pid;
}

static void remove_if_old(const char *path, long pid, bool force)
{
	struct stat file;

	if (lstat(path, &file) || !S_ISREG(file.st_mode) || !output_is_kind(path, &trace_file_kind))
		return;
	if (!force && !has_mark(path, &file, pid))
		warnx("warning: %s is no part of this recording; --force would remove it", path);
	else if (unlink(path))
		warn("cannot remove %s, which is from an earlier recording", path);
}

void files_remove_old(const char *path, bool force)
{
	const char *base = basename(path);
	char *prefix = xasprintf("%.*s", (int)(base - path), path);
	DIR *folder = opendir(*prefix ? prefix : ".");
	const struct dirent *entry;

	while (folder && (entry = readdir(folder))) {
		const long pid = pid_in(entry->d_name, base);
		char *old;

		if (pid < 0)
			continue;
		old = xasprintf("%s%s", prefix, entry->d_name);
		remove_if_old(old, pid, force);
		free(old);
	}
	if (folder)
		closedir(folder);
	free(prefix);
}

static void mark(const char *path, uint32_t pid)
{
	struct timespec times[2] = { { .tv_nsec = UTIME_OMIT } };
	struct stat file;

	if (stat(path, &file))
		return;
	/* A time in the future would trouble make and tar. */
	times[1].tv_sec = file.st_mtim.tv_sec - (file.st_mtim.tv_nsec < (long)pid);
	times[1].tv_nsec = pid;
	utimensat(AT_FDCWD, path, times, 0);
	if (!stat(path, &file) && !has_mark(path, &file, pid))
		setxattr(path, ATTRIBUTE, &pid, sizeof(pid), 0);
}

char *files_write_child(const char *path, const struct compressor *compressor,
			struct conversion *process)
{
	const uint32_t pid = process->first->label.pid;
	char *name = xasprintf("%s.%" PRIu32, path, pid);
	struct output output = { .kind = &trace_file_kind };
	struct stat file;

	/* In a long run, pids are used again. */
	for (unsigned int n = 2; !lstat(name, &file); n++) {
		free(name);
		name = xasprintf("%s.%" PRIu32 ".%u", path, pid, n);
	}
	output.path = name;
	if (!output_open(&output) && compress_and_commit(compressor, process, &output)) {
		mark(name, pid);
		return name;
	}
	free(name);
	return NULL;
}
