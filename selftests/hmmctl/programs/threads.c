// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: threads, a fork, closed descriptors and a violent end, with known sizes. */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void *shared;

/* Threads free each other's blocks, and so race for the same addresses. */
static void *work(void *unused)
{
	for (int i = 0; i < 1000; i++)
		free(__atomic_exchange_n(&shared, realloc(malloc(1111), 2222), __ATOMIC_SEQ_CST));
	return NULL;
}

int main(void)
{
	void *inherited = calloc(3, 1111), *aligned;
	pthread_t threads[4];

	closefrom(3);
	for (int i = 0; i < 4; i++)
		pthread_create(&threads[i], NULL, work, NULL);
	if (!fork()) {
		free(inherited);
		_exit(!malloc(4444));
	}
	wait(NULL);
	for (int i = 0; i < 4; i++)
		pthread_join(threads[i], NULL);

	if (posix_memalign(&aligned, 64, 5555) || realloc(aligned, 1UL << 62))
		return 1;
	free(reallocarray(inherited, 2, 3333));
	raise(SIGKILL);
}
