// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The contents go into a file without a name, so that nothing is left behind
 * however hmmctl ends.  Once they are complete, that file gets a temporary name
 * beside the target, and is renamed over it.
 */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "output.h"
#include "trace/input.h"

#define START_SIZE	4096
#define LINKS_MAX	40

static bool is_open_as(const struct stat *file, int fd)
{
	struct stat other;

	return !fstat(fd, &other) && file->st_dev == other.st_dev && file->st_ino == other.st_ino;
}

bool output_is_stdout(const char *path)
{
	struct stat file;

	if (!strcmp(path, "-"))
		return true;
	return !stat(path, &file) && is_open_as(&file, STDOUT_FILENO) &&
	       !same_file(path, "/dev/null");
}

void output_protect_input(const char *path, const char *input)
{
	struct stat file;

	if (!strcmp(path, "-") || stat(path, &file) || S_ISCHR(file.st_mode))
		return;
	if (strcmp(input, "-") ? same_file(path, input) : is_open_as(&file, STDIN_FILENO))
		errx(EXIT_USAGE, "writing %s would overwrite the trace: choose another name", path);
}

bool output_is_kind(const char *path, const struct output_kind *kind)
{
	char start[START_SIZE];
	struct stat file;
	size_t size;
	FILE *in;

	if (stat(path, &file) || !S_ISREG(file.st_mode) || access(path, R_OK))
		return false;
	in = input_open(path, path);
	if (!in)
		return false;
	size = fread(start, 1, sizeof(start) - 1, in);
	fclose(in);
	if (!size || memchr(start, '\0', size))
		return false;
	start[size] = '\0';
	/* The last line is cut short if the file goes on. */
	if (size == sizeof(start) - 1 && strchr(start, '\n'))
		*strrchr(start, '\n') = '\0';
	return kind->recognise(start);
}

static bool may_overwrite(const struct output *output)
{
	struct stat file;

	if (output->force || stat(output->path, &file))
		return true;
	if (S_ISREG(file.st_mode))
		return !file.st_size || output_is_kind(output->path, output->kind);
	return !S_ISBLK(file.st_mode);
}

static char *folder_of(const char *path)
{
	char *copy = xasprintf("%s", path), *folder = xasprintf("%s", dirname(copy));

	free(copy);
	return folder;
}

/* Not realpath(), since the file that a link names need not exist yet. */
static char *follow_links(const char *path)
{
	char *target = xasprintf("%s", path), link[PATH_MAX];

	for (int i = 0; i < LINKS_MAX; i++) {
		const ssize_t length = readlink(target, link, sizeof(link) - 1);
		char *folder;

		if (length < 0)
			break;
		link[length] = '\0';
		folder = folder_of(target);
		free(target);
		target = *link == '/' ? xasprintf("%s", link) : xasprintf("%s/%s", folder, link);
		free(folder);
	}
	return target;
}

static int open_stream(const char *path, const struct stat *file)
{
	int fd;

	if (!S_ISFIFO(file->st_mode))
		return open(path, O_WRONLY | O_TRUNC | O_NOCTTY | O_CLOEXEC);
	fd = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd >= 0) {
		fcntl(fd, F_SETFL, 0);
	} else if (errno == ENXIO) {
		warnx("waiting for something to read %s", path);
		fd = open(path, O_WRONLY | O_CLOEXEC);
	}
	return fd;
}

/* Some file systems have no files without a name; the contents then wait in $TMPDIR. */
static int open_nameless(const char *target, bool exists)
{
	char *folder = folder_of(target);
	int fd = -1;

	if (!access(exists ? target : folder, W_OK)) {
		fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
		if (fd < 0)
			fd = temp_fd();
	}
	free(folder);
	return fd;
}

static int open_contents(struct output *output)
{
	const char *path = output->path;
	struct stat file;
	bool exists;

	if (output_is_stdout(path))
		return fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	exists = !stat(path, &file);
	if (!exists && (errno != ENOENT || !*path || path[strlen(path) - 1] == '/'))
		return -1;
	if (exists && is_open_as(&file, STDERR_FILENO))
		return fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	/* Through /dev/fd, a regular file may have no name that could be replaced. */
	if (exists && (!S_ISREG(file.st_mode) || !file.st_nlink))
		return open_stream(path, &file);
	output->target = follow_links(path);
	return open_nameless(output->target, exists);
}

static void warn_unwritable(const char *path)
{
	const bool in_guest = errno == EROFS && getenv("HMM_OUT");

	warn("cannot write %s%s", path, in_guest ? " (in the guest, use $HMM_OUT)" : "");
}

int output_open(struct output *output)
{
	int fd;

	if (!output_is_stdout(output->path) && !may_overwrite(output)) {
		warnx("%s exists and is not %s: choose another name, or overwrite it with --force",
		      output->path, output->kind->name);
		return EXIT_USAGE;
	}
	fd = open_contents(output);
	/* If standard error is closed, the output must not take its place and get the messages. */
	if (fd >= 0 && fd <= STDERR_FILENO) {
		const int low = fd;

		fd = fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		close(low);
	}
	output->file = fd < 0 ? NULL : fdopen(fd, "w");
	if (output->file)
		return 0;
	warn_unwritable(output->path);
	free(output->target);
	output->target = NULL;
	return EXIT_FAILURE;
}

static bool copy_to(int from, const char *path, int flags)
{
	const int to = open(path, O_WRONLY | O_CLOEXEC | flags, 0666);
	off_t offset = 0;
	ssize_t sent;

	if (to < 0)
		return false;
	do {
		sent = sendfile(to, from, &offset, 1 << 30);
	} while (sent > 0);
	return !close(to) && !sent;
}

/* Make @name a complete file with the contents of @fd. */
static bool give_name(int fd, const char *name)
{
	char self[32];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", fd);
	return !linkat(AT_FDCWD, self, AT_FDCWD, name, AT_SYMLINK_FOLLOW) ||
	       copy_to(fd, name, O_CREAT | O_EXCL);
}

static void copy_permissions(const struct stat *old, const char *name)
{
	/* Only root can give a file away.  Others may have to keep it from a different group. */
	const bool same_group = !chown(name, old->st_uid, old->st_gid) ||
				!chown(name, -1, old->st_gid);

	chmod(name, old->st_mode & (same_group ? 0777 : 0707));
}

static bool put_in_place(int fd, const char *target)
{
	char *folder = folder_of(target);
	char *name = xasprintf("%s/.hmmctl-%d-%lx", folder, getpid(), (long)time(NULL));
	bool done = give_name(fd, name);
	struct stat old;
	int error;

	if (done && !stat(target, &old))
		copy_permissions(&old, name);
	done = done && !rename(name, target);
	error = errno;
	if (!done)
		unlink(name);
	free(name);
	free(folder);

	/* A file may be writable though its folder is not, or be a mount point. */
	errno = error;
	if (!done && (error == EACCES || error == EPERM || error == EBUSY || error == EROFS))
		return copy_to(fd, target, O_TRUNC);
	return done;
}

/* Something else, such as the recorded program, has written the file in the meantime. */
static bool put_aside(const struct output *output)
{
	char *name = xasprintf("%s.new-%d", output->target, getpid());
	const bool done = give_name(fileno(output->file), name);

	if (done)
		warnx("%s is now something other than %s, so wrote %s instead", output->path,
		      output->kind->name, name);
	free(name);
	return done;
}

bool output_commit(struct output *output)
{
	bool written = !fflush(output->file) && !ferror(output->file), in_place = true;
	sigset_t all, old;

	if (written && output->target) {
		/* A signal must not end hmmctl while the temporary name exists. */
		sigfillset(&all);
		sigprocmask(SIG_BLOCK, &all, &old);
		in_place = may_overwrite(output);
		if (in_place)
			written = put_in_place(fileno(output->file), output->target);
		else
			written = put_aside(output);
		sigprocmask(SIG_SETMASK, &old, NULL);
	}
	if (!written)
		warn_unwritable(output->path);
	output_discard(output);
	return written && in_place;
}

void output_discard(struct output *output)
{
	fclose(output->file);
	free(output->target);
	output->file = NULL;
	output->target = NULL;
}
