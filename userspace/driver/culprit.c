// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Which code is to blame.  For a crash or a hang, that is the stack at the time.  For a byte that
 * has been overwritten, the trace is played again with that byte's page read-only during each call.
 * Every write to the page then stops, and is let through alone, by the processor's single step.
 */
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#include "driver.h"

#define TICK_MS		10
#define START_MS	5000
#define BYTES_PER_MS	(16 << 10)
#define HANDLER_STACK	(256 << 10)

/* No instruction writes more bytes at once. */
#define WIDEST_STORE	64

#ifdef REG_EFL
#define CAN_STEP	true
#define TRAP_FLAG	0x100

static void set_stepping(ucontext_t *context, bool on)
{
	greg_t *flags = &context->uc_mcontext.gregs[REG_EFL];

	*flags = on ? *flags | TRAP_FLAG : *flags & ~TRAP_FLAG;
}
#else
#define CAN_STEP	false

static void set_stepping(ucontext_t *context, bool on)
{
}
#endif

/**
 * struct watched - the byte of exam->watch
 * @armed: a call is under way that must not change it
 * @stepping: one instruction is being let through
 * @caught: it has been changed
 * @value: what it should be
 */
static volatile struct watched {
	bool armed;
	bool stepping;
	bool caught;
	char value;
} watched;

static _Unwind_Reason_Code add_frame(struct _Unwind_Context *context, void *count)
{
	unsigned int *frames = count;
	int is_exact;
	const uintptr_t address = _Unwind_GetIPInfo(context, &is_exact);

	/* A return address may belong to the line after the call. */
	exam->frames[(*frames)++] = address ? address - !is_exact : 0;
	return *frames < EXAM_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static void note_stack(void)
{
	unsigned int count = 0;

	memset(exam->frames, 0, sizeof(exam->frames));
	_Unwind_Backtrace(add_frame, &count);
}

static void die_here(int number)
{
	note_stack();
	signal(number, SIG_DFL);
	raise(number);
}

static char *watched_byte(void)
{
	return (char *)(uintptr_t)exam->watch.address;
}

static char *page_of(const void *address)
{
	return (char *)((uintptr_t)address & -(uintptr_t)getpagesize());
}

static bool protect(int prot)
{
	return !mprotect(page_of(watched_byte()), 1, prot);
}

void culprit_watch(void)
{
	if (!CAN_STEP || !exam->watch.address || watched.caught ||
	    exam->round != exam->watch.round || trial->line < exam->watch.line ||
	    !protect(PROT_READ | PROT_WRITE))
		return;
	watched.value = *watched_byte();
	watched.armed = true;
	protect(PROT_READ);
}

void culprit_unwatch(void)
{
	if (!watched.armed)
		return;
	protect(PROT_READ | PROT_WRITE);
	watched.armed = false;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
	if (number == SIGSEGV && watched.armed && !watched.stepping &&
	    page_of(info->si_addr) == page_of(watched_byte()) && protect(PROT_READ | PROT_WRITE)) {
		if ((uintptr_t)(watched_byte() - (char *)info->si_addr) < WIDEST_STORE)
			note_stack();
		watched.stepping = true;
		set_stepping(context, true);
	} else if (number == SIGTRAP && watched.stepping) {
		watched.stepping = false;
		set_stepping(context, false);
		watched.caught = *watched_byte() != watched.value;
		if (watched.caught)
			return;
		exam->frames[0] = 0;
		protect(PROT_READ);
	} else {
		die_here(number);
	}
}

/* Ticks are counted, not time, so that a busy machine makes no call look stuck. */
static void on_tick(int number)
{
	static uint64_t ops, ticks;
	const uint64_t patience = trial->phase == TRIAL_LOADING ? START_MS :
				  exam->patience_ms + trial->size / BYTES_PER_MS;

	ticks = trial->ops == ops && trial->phase != TRIAL_PAYLOAD ? ticks + 1 : 0;
	ops = trial->ops;
	if (ticks * TICK_MS > patience)
		die_here(number);
}

void culprit_start(void)
{
	static const int deadly[] = { SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP };
	const struct timeval tick = { .tv_usec = TICK_MS * 1000 };
	const struct sigaction action = {
		.sa_sigaction = on_signal,
		.sa_flags = SA_SIGINFO | SA_ONSTACK,
	};

	sigaltstack(&(stack_t){ .ss_sp = own_memory(HANDLER_STACK), .ss_size = HANDLER_STACK }, NULL);
	for (size_t i = 0; i < sizeof(deadly) / sizeof(*deadly); i++)
		sigaction(deadly[i], &action, NULL);
	if (!exam->patience_ms)
		return;
	signal(SIGALRM, on_tick);
	setitimer(ITIMER_REAL, &(struct itimerval){ tick, tick }, NULL);
}
