/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_RECORD_PROGRAM_H
#define HMMCTL_RECORD_PROGRAM_H

/* What keeps a preloaded library out of a program. */
enum obstacle {
	OBSTACLE_UNKNOWN,
	OBSTACLE_STATIC,
	OBSTACLE_SET_ID,
	OBSTACLE_MACHINE,
	OBSTACLE_SANITIZER,
};

/* Look at the file @path, or for a script at its interpreter. */
enum obstacle program_obstacle(const char *path);

#endif /* HMMCTL_RECORD_PROGRAM_H */
