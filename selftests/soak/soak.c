// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * soak SECONDS: many clients on a few heaps, under random kills, cgroup limits, a
 * moving cap and injected failures.  At the end nothing may be left or damaged.
 */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>

#include "cgroup.h"
#include "soak.h"

#define DEBUG		"/sys/kernel/debug/"
#define INJECTIONS	1000000000

static const char *const presets[HEAPS] = { "shared", "classic", "segregated", "compact" };
static const char *const groups[] = { "soak-max", "soak-high", "soak-free" };
static const char *const injectors[] = { "failslab", "fail_page_alloc" };

#define GROUPS (sizeof(groups) / sizeof(*groups))

static struct dice dice;
static struct board *board;
static pid_t workers[WORKERS];
static uint64_t started;

static const char *name_of(int heap)
{
	static char name[32];

	snprintf(name, sizeof(name), "soak-%s", presets[heap]);
	return name;
}

static bool set_injector(const char *injector, const char *file, const char *value)
{
	char path[128];

	snprintf(path, sizeof(path), DEBUG "%s/%s", injector, file);
	return write_text(path, value);
}

/* Failures strike only the tasks that ask for them.  False if the kernel has none to give. */
static bool start_injecting(void)
{
	char times[16];

	snprintf(times, sizeof(times), "%d", INJECTIONS);
	set_injector("fail_page_alloc", "ignore-gfp-highmem", "N");
	set_injector("fail_page_alloc", "min-order", "0");
	for (int i = 0; i < 2; i++) {
		if (!set_injector(injectors[i], "task-filter", "Y"))
			return false;
		require(set_injector(injectors[i], "ignore-gfp-wait", "N"));
		require(set_injector(injectors[i], "verbose", "0"));
		require(set_injector(injectors[i], "times", times));
		/* A segment is 64 pages, of which any one fails the request. */
		require(set_injector(injectors[i], "interval", i ? "10" : "1"));
		require(set_injector(injectors[i], "probability", i ? "1" : "3"));
	}
	return true;
}

static uint64_t stop_injecting(void)
{
	uint64_t injected = 0;

	for (int i = 0; i < 2; i++) {
		char *left;

		set_injector(injectors[i], "probability", "0");
		left = read_text(DEBUG "%s/times", injectors[i]);
		injected += INJECTIONS - atol(left);
		free(left);
	}
	return injected;
}

static void start_worker(int index)
{
	const char *group = groups[roll(&dice, GROUPS)];
	const bool inject = !roll(&dice, 3);

	workers[index] = fork();
	require(workers[index] >= 0);
	started++;
	if (workers[index])
		return;
	cgroup_enter(group);
	if (inject)
		write_text("/proc/self/make-it-fail", "1");
	if (index >= WORKERS - LONERS)
		work_alone(board, dice.seed);
	work(board, index, name_of(index % HEAPS), dice.seed);
}

/* Any end but SIGKILL, from here or from the OOM killer, is a fault that it has found. */
static void stop_worker(int index)
{
	kill(workers[index], SIGKILL);
	require(reap(workers[index]) == 128 + SIGKILL);
}

static void change_limits(uint64_t base)
{
	char bytes[32];

	snprintf(bytes, sizeof(bytes), "%llu", (16 + roll(&dice, 48)) * MiB);
	cgroup_set("soak-max", "memory.max", bytes);
	snprintf(bytes, sizeof(bytes), "%llu", (2 + roll(&dice, 16)) * MiB);
	cgroup_set("soak-high", "memory.high", bytes);
	set_cap(base + (24 + roll(&dice, 160)) * MiB);
}

static struct hmm *create_heap(int index)
{
	struct hmm_config config = preset(presets[index]);
	struct hmm *heap;

	config.limit = 64 * MiB;
	if (index == HEAPS - 1)
		config.release_at = MiB;
	require(!hmm_attach(name_of(index), &config, 0, 0, &heap));
	return heap;
}

static void end_heap(struct hmm *heap)
{
	struct hmm_info info;

	require(hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_RETAIN) >= 0);
	require(eventually(!info_of(heap).live.blocks));
	require(!hmm_trim(heap, NULL));
	info = info_of(heap);
	require(info.clients == 1 && !info.subscribers && !info.workers && !info.jobs);
	require(info.free.blocks <= 1);
	require(info.allocs == info.frees && info.committed <= 512 * KiB);
	require(!info.damaged && !damaged_tags(heap));
	hmm_close(heap);
}

static void count(const char *what, uint64_t number)
{
	printf("%-22s %lu\n", what, number);
}

int main(int argc, char **argv)
{
	const time_t end = time(NULL) + (argc > 1 ? atol(argv[1]) : 0);
	const uint64_t at_first = charged(), cap = number_in(CAP, "");
	const bool injecting = start_injecting();
	struct hmm *heaps[HEAPS];

	dice.seed = argc > 2 ? strtoull(argv[2], NULL, 0) : (uint64_t)time(NULL);
	count("seed", dice.seed);
	fflush(stdout);
	require(!prctl(PR_SET_CHILD_SUBREAPER, 1));
	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE,
		     MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	for (size_t i = 0; i < GROUPS; i++)
		require(cgroup_create(groups[i]));
	for (int i = 0; i < HEAPS; i++)
		heaps[i] = create_heap(i);
	for (int i = 0; i < WORKERS; i++)
		start_worker(i);

	while (time(NULL) < end) {
		const int victim = roll(&dice, WORKERS);

		usleep(roll(&dice, 200000));
		stop_worker(victim);
		start_worker(victim);
		if (!roll(&dice, 10))
			change_limits(at_first);
	}

	for (int i = 0; i < WORKERS; i++)
		stop_worker(i);
	set_cap(cap);
	/* The children of loners that were killed. */
	for (int status; wait(&status) > 0;)
		require(!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	count("clients killed", started);
	count("calls", board->calls);
	count("refused with ENOMEM", board->refused);
	count("payloads checked", board->payloads);
	count("MiB checked", board->bytes / MiB);
	count("messages received", board->messages);
	count("jobs answered", board->answers);
	count("notices of an end", board->notices);
	count("strips", board->strips);
	count("forks checked", board->forks);
	count("names given", board->names);
	count("failures injected", injecting ? stop_injecting() : 0);
	count("times over memory.high", cgroup_get("soak-high", "memory.events", "high "));
	count("times at memory.max", cgroup_get("soak-max", "memory.events", "max "));
	count("OOM kills", cgroup_get("soak-max", "memory.events", "oom_kill "));
	require(board->payloads && board->answers && board->notices && board->forks && board->names);
	for (int i = 0; i < HEAPS; i++)
		end_heap(heaps[i]);
	require(charged_settles_at(at_first));
	puts("no block is live, every check is clean, and all memory is back");
	return 0;
}
