// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * An exercise has no tags and no padding, and a heap has both.  So sizes are counted in a unit that
 * divides them all, and a block of n units is one of n granules, whose tag is part of it.  The heap
 * is index-only and cannot grow.  A live block of one granule keeps each two holes apart.
 */
#include <errno.h>
#include <sys/param.h>

#include "answer.h"
#include "heap.h"
#include "rules.h"

/* The least alignment at which the layout with the most granules has blocks of one. */
#define LAYOUT		HMM_LAYOUT_WIDE
#define GRANULE		32
#define HEADER		8
#define BASE		(GRANULE - HEADER)
#define MOST_GRANULES	(1ULL << 31)

/**
 * struct board - an exercise on a heap
 * @problem: the exercise
 * @heap: its blocks
 * @unit: the exercise's bytes in a granule
 * @offsets: for each step, the payload that it holds now; or 0
 */
struct board {
	const struct problem *problem;
	struct hmm *heap;
	uint64_t unit;
	uint64_t *offsets;
};

static uint64_t gcd(uint64_t a, uint64_t b)
{
	return b ? gcd(b, a % b) : a;
}

/* Buddies round a request up, so any power of two that is no larger will do for them. */
static uint64_t unit_of(const struct problem *problem)
{
	uint64_t unit = 0;

	for (size_t i = 0; i < problem->hole_count; i++)
		unit = gcd(unit, problem->holes[i]);
	for (size_t i = 0; i < problem->step_count; i++) {
		uint64_t bytes = problem->steps[i].bytes;

		if (bytes && problem->rules.merge == HMM_MERGE_BUDDY)
			bytes = 1ULL << (63 - __builtin_clzll(bytes));
		if (bytes <= problem->memory)
			unit = gcd(unit, bytes);
	}
	return unit;
}

/* The payload of a new block of @bytes, or 0 if it must wait. */
static uint64_t take(const struct board *board, uint64_t bytes)
{
	struct hmm_result result = {};
	int err;

	if (bytes > board->problem->memory)
		return 0;
	err = hmm_alloc(board->heap, ((bytes - 1) / board->unit + 1) * GRANULE - HEADER, 0, 0,
			&result);
	if (err == -ENOMEM && heap_info(board->heap).largest_free / GRANULE * board->unit < bytes)
		return 0;
	must(err, "place a block");
	return result.offset;
}

/*
 * Fill the heap, and free the holes so that the list has them in order.  That leaves next fit at
 * the heap's end, from where it wraps to the first hole.
 */
static void dig_holes(const struct board *board)
{
	const struct problem *problem = board->problem;
	const size_t count = problem->hole_count;
	uint64_t *offsets = xcalloc(count, sizeof(*offsets));
	const bool from_top = problem->rules.split == HMM_SPLIT_HIGH;
	const bool to_front = problem->rules.order == HMM_ORDER_LIFO;

	for (size_t i = 0; i < count; i++) {
		const size_t hole = from_top ? count - 1 - i : i;

		if (i)
			take(board, board->unit);
		offsets[hole] = take(board, problem->holes[hole]);
	}
	if (from_top) {
		must(hmm_free(board->heap, offsets[count - 1]), "make a hole");
		take(board, problem->holes[count - 1]);
	}
	for (size_t i = 0; i < count; i++)
		must(hmm_free(board->heap, offsets[to_front ? count - 1 - i : i]), "make a hole");
	free(offsets);
}

static void board_start(struct board *board, const struct problem *problem, uint32_t fit)
{
	struct hmm_config config = problem->rules;
	const uint64_t unit = unit_of(problem);

	if (problem->memory / unit > MOST_GRANULES)
		errx(EXIT_USAGE, "the sizes are too far apart: the memory may be at most %llu times"
		     " their common divisor, which is %s", MOST_GRANULES, AMOUNT(problem, unit));
	config.layout = LAYOUT;
	config.align = GRANULE;
	config.fit = fit;
	config.flags = HMM_CONFIG_NO_STORE;
	config.initial = (problem->memory / unit + problem->hole_count - 1) * GRANULE;
	config.limit = BASE + config.initial;
	*board = (struct board){
		.problem = problem,
		.heap = rules_create(&config),
		.unit = unit,
		.offsets = xcalloc(problem->step_count, sizeof(*board->offsets)),
	};
	if (problem->hole_count > 1)
		dig_holes(board);
}

/* False for a block that only keeps holes apart. */
static bool translate(const struct board *board, const struct hmm_block *block, struct piece *piece)
{
	const struct problem *problem = board->problem;
	uint64_t granule = (block->start - BASE) / GRANULE, end = 0;

	*piece = (struct piece){ .size = block->size / GRANULE * board->unit };
	for (;; granule--) {
		end += problem->holes[piece->hole++] / board->unit;
		if (granule == end)
			return false;
		if (granule < end)
			break;
	}
	piece->at = granule * board->unit;
	for (size_t i = 0; i < problem->step_count; i++)
		if (board->offsets[i] == block->start + HEADER)
			piece->owner = &problem->steps[i];
	return true;
}

static struct piece *walk(const struct board *board, uint32_t flags, size_t *count)
{
	const struct hmm_info info = heap_info(board->heap);
	struct piece *pieces = xcalloc(info.free.blocks + info.live.blocks + 1, sizeof(*pieces));
	struct walker walker = { .heap = board->heap, .flags = flags };
	const struct hmm_block *block;

	for (*count = 0; (block = walker_next(&walker));)
		*count += translate(board, block, &pieces[*count]);
	return pieces;
}

static void look(const struct board *board, struct moment *moment)
{
	moment->pieces = walk(board, HMM_WALK_ALL, &moment->count);
	moment->list = walk(board, 0, &moment->list_count);
}

static struct piece block_of(const struct moment *moment, const struct step *request)
{
	for (size_t i = 0; i < moment->count; i++)
		if (moment->pieces[i].owner == request)
			return moment->pieces[i];
	return (struct piece){};
}

struct answer answer_find(const struct problem *problem, uint32_t fit)
{
	struct moment *moments = xcalloc(problem->step_count + 1, sizeof(*moments));
	struct board board;

	board_start(&board, problem, fit);
	look(&board, &moments[0]);
	for (size_t i = 0; i < problem->step_count; i++) {
		const struct step *step = &problem->steps[i];

		if (step->frees) {
			uint64_t *offset = &board.offsets[step->frees - problem->steps];

			must(hmm_free(board.heap, *offset), "free a block");
			*offset = 0;
		} else {
			board.offsets[i] = take(&board, step->bytes);
		}
		look(&board, &moments[i + 1]);
		moments[i + 1].block = step->frees ? block_of(&moments[i], step->frees) :
						     block_of(&moments[i + 1], step);
	}
	hmm_close(board.heap);
	free(board.offsets);
	return (struct answer){ fit, moments };
}

void answer_clear(const struct problem *problem, struct answer *answer)
{
	for (size_t i = 0; i <= problem->step_count; i++) {
		free(answer->moments[i].pieces);
		free(answer->moments[i].list);
	}
	free(answer->moments);
}
