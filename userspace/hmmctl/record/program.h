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

/* How a program that has the recorder in it may still allocate unseen. */
enum bypass {
	BYPASS_NONE,
	BYPASS_HIDDEN_MALLOC,
	BYPASS_OTHER_NAMES,
};

/* Look at the symbols of the program @path, as far as it has not been stripped. */
enum bypass program_bypass(const char *path);

#endif /* HMMCTL_RECORD_PROGRAM_H */
