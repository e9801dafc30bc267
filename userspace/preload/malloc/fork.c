// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel cannot make a fork fail when there is no memory for the child's
 * heap; it leaves a child that dies.  This turns that into fork's usual ENOMEM.
 */
#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "link.h"

/* glibc's other name for fork, with the handlers. */
pid_t __fork(void);

static uint64_t failed_forks(void)
{
	struct hmm_info info = {};

	link_call(HMM_IOC_INFO, &info);
	return info.failed_forks;
}

EXPORT pid_t fork(void)
{
	pthread_mutex_t *one_at_a_time;
	uint64_t before;
	pid_t child;

	link_start();
	one_at_a_time = link_fork_lock();
	pthread_mutex_lock(one_at_a_time);
	before = failed_forks();
	child = __fork();
	if (!child)
		return 0;
	if (child > 0 && failed_forks() > before) {
		TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
		errno = ENOMEM;
		child = -1;
	}
	pthread_mutex_unlock(one_at_a_time);
	return child;
}
