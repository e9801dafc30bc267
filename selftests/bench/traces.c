// SPDX-License-Identifier: GPL-2.0 OR MIT
/* traces TRACE...: in the guest, the cost of an operation inside the kernel and through ioctls. */
#include "measure.h"
#include "util.h"

#define ROUNDS	3
#define BATCH	64

static int device;

static void time_peers(const struct workload *w)
{
	static const char *const names[BENCH_PEERS] = { "engine-first", "engine-best", "drm_mm-low",
							"drm_mm-best", "gen_pool" };

	for (uint32_t peer = 0; peer < BENCH_PEERS; peer++) {
		struct bench_run run = { .ops = (uintptr_t)w->ops,
					 .count = w->count,
					 .peer = peer };
		double best = 0;

		/* gen_pool takes billions of instructions, which drown any noise. */
		for (int round = 0; round < (peer == GEN_POOL ? 1 : ROUNDS); round++) {
			require(!ioctl(device, BENCH_RUN, &run));
			best = least(best, (double)run.ns / w->count);
		}
		figure(names[peer], w->name, best, "instructions");
	}
}

static void time_nothing(void)
{
	double best = 0;

	for (int round = 0; round < 20; round++) {
		uint64_t start = now();

		for (int i = 0; i < 10000; i++)
			ioctl(device, BENCH_NOTHING, 0);
		best = least(best, (now() - start) / 10000.0);
	}
	figure("empty", "ioctl", best, "instructions");
}

/*
 * Play the trace as allocations and frees, a realloc as one of each, then free
 * what is left, and keep it all in @ops.  Returns how many there are.
 */
static size_t script(struct hmm *heap, const struct workload *w, struct hmm_op *ops)
{
	uint64_t *offsets = calloc(w->count, sizeof(*offsets));
	size_t count = 0;

	for (uint32_t i = 0; i < 2 * w->count; i++) {
		struct bench_op op = i < w->count ? w->ops[i] :
						    (struct bench_op){ i - w->count, 0 };
		uint64_t old = offsets[op.slot];

		offsets[op.slot] = op.size ? alloc(heap, op.size) : 0;
		if (op.size)
			ops[count++] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = op.size };
		if (old) {
			require(!hmm_free(heap, old));
			ops[count++] = (struct hmm_op){ .code = HMM_OP_FREE, .offset = old };
		}
	}
	free(offsets);
	return count;
}

static inline void one_ioctl(int fd, const struct hmm_op *op)
{
	static struct hmm_alloc_args alloc_args;
	static struct hmm_free_args free_args;
	int ret;

	if (op->size) {
		alloc_args.size = op->size;
		ret = ioctl(fd, HMM_IOC_ALLOC, &alloc_args);
	} else {
		free_args.offset = op->offset;
		ret = ioctl(fd, HMM_IOC_FREE, &free_args);
	}
	if (ret)
		abort();
}

static double time_singly(int fd, const struct hmm_op *ops, size_t count)
{
	uint64_t start = now();

	for (size_t i = 0; i < count; i++)
		one_ioctl(fd, &ops[i]);
	return (double)(now() - start) / count;
}

static double time_batches(int fd, struct hmm_op *ops, size_t count)
{
	uint64_t time, start = now();

	for (size_t i = 0; i < count; i += BATCH) {
		struct hmm_batch_args args = { (uintptr_t)&ops[i],
					       count - i < BATCH ? count - i : BATCH };

		require(!ioctl(fd, HMM_IOC_BATCH, &args));
	}
	time = now() - start;
	for (size_t i = 0; i < count; i++)
		require(!ops[i].result.error);
	return (double)time / count;
}

/* Each operation's least time over some rounds, so that interrupts drop out; the worst of those. */
static double slowest(struct hmm *warm, const struct hmm_op *ops, size_t count)
{
	double *times = calloc(count, sizeof(*times)), worst = 0;

	for (int round = 0; round < ROUNDS; round++) {
		struct hmm *heap = warm ?: new_heap("classic");

		for (size_t i = 0; i < count; i++) {
			uint64_t start = now();

			one_ioctl(hmm_fd(heap), &ops[i]);
			times[i] = least(times[i], now() - start);
		}
		hmm_close(warm ? NULL : heap);
	}
	for (size_t i = 0; i < count; i++)
		worst = times[i] > worst ? times[i] : worst;
	free(times);
	return worst;
}

static void time_ioctls(const struct workload *w)
{
	struct hmm_op *ops = calloc(2 * w->count, sizeof(*ops));
	struct hmm *heap = new_heap("classic");
	size_t count = script(heap, w, ops);
	double singly = 0, batched = 0;
	uint64_t brk;

	figure("slowest-cold", w->name, slowest(NULL, ops, count), "instructions");

	/* Once the break has stopped rising, every round places its blocks alike. */
	do {
		brk = info_of(heap).brk;
		script(heap, w, ops);
	} while (brk != info_of(heap).brk);
	for (int round = 0; round < ROUNDS; round++) {
		singly = least(singly, time_singly(hmm_fd(heap), ops, count));
		batched = least(batched, time_batches(hmm_fd(heap), ops, count));
	}
	figure("ioctl", w->name, singly, "instructions");
	figure("batch", w->name, batched, "instructions");
	figure("slowest-warm", w->name, slowest(heap, ops, count), "instructions");
	hmm_close(heap);
	free(ops);
}

int main(int argc, char **argv)
{
	device = open(BENCH_DEVICE, O_RDWR);
	require(device >= 0);
	time_nothing();
	for (int i = 1; i < argc; i++) {
		struct workload w = workload_load(argv[i]);

		time_peers(&w);
		time_ioctls(&w);
		free(w.ops);
	}
	return 0;
}
