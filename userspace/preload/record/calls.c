// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <limits.h>
#include <link.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "calls.h"
#include "stack.h"

/* These exist only in a program that has the sanitizer, which replaces malloc. */
#pragma weak __asan_init
#pragma weak __hwasan_init
void __asan_init(void);
void __hwasan_init(void);

__thread struct thread thread;

static const char *program(void)
{
	return (const char *)getauxval(AT_EXECFN) ?: "";
}

void note_if_replaced(const char *name, enum log_kind kind)
{
	Dl_info theirs, ours;
	void *symbol = NULL;

	if (__asan_init || __hwasan_init || !dladdr(program, &ours))
		return;
	if (!dladdr1(dlsym(RTLD_DEFAULT, name), &theirs, &symbol, RTLD_DL_SYMENT))
		return;
	/* A program that only takes the function's address has an undefined symbol for it. */
	if (theirs.dli_fbase != ours.dli_fbase && symbol &&
	    ((const ElfW(Sym) *)symbol)->st_shndx != SHN_UNDEF)
		log_note(kind, sys(getpid), 0, *theirs.dli_fname ? theirs.dli_fname : program());
}

/*
 * A thread's end matters, as glibc gives its arena to the next.  Other destructors
 * still allocate, so this one waits for the last round.  Later calls count as thread 0's.
 */
static pthread_key_t ending;
static bool follows_ends;

static void end_thread(void *round)
{
	if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS) {
		pthread_setspecific(ending, (char *)round + 1);
		return;
	}
	stack_end_thread();
	log_call(&(struct log_event){ .kind = LOG_THREAD_END }, thread.number);
	thread.number = 0;
}

static void number_thread(void)
{
	static uint64_t others;

	thread.is_numbered = true;
	if (sys(gettid) == sys(getpid))
		return;
	thread.number = __atomic_add_fetch(&others, 1, __ATOMIC_RELAXED);
	if (follows_ends)
		pthread_setspecific(ending, (void *)1);
}

void start(void)
{
	static bool started;
	Dl_info allocator;

	if (started)
		return;
	started = true;
	log_attach();
	follows_ends = log_full_image() && !pthread_key_create(&ending, end_thread);
	log_note(LOG_PROGRAM, sys(getpid), 0, program());
	if (dladdr(dlsym(RTLD_NEXT, "malloc"), &allocator))
		log_note(LOG_ALLOCATOR, sys(getpid), 0, allocator.dli_fname);
	if (__asan_init || __hwasan_init)
		log_note(LOG_SANITIZER, sys(getpid), 0, program());
	note_if_replaced("malloc", LOG_OWN_MALLOC);
}

/* This also gives a trace to a program that never allocates. */
static void start_and_follow_forks(void)
{
	start();
	/* Left until later, the start of a child's image could fall into a vfork of its own. */
	pthread_atfork(NULL, NULL, log_start);
}

ON_LOAD(start_and_follow_forks)

static void __attribute__((destructor)) on_exit_of_program(void)
{
	log_last_sample();
}

uint64_t called(struct log_event *call)
{
	const bool makes = call->kind == LOG_ALLOC || call->kind == LOG_REALLOC_END;
	const uint32_t image = makes && !thread.unwinding ? log_full_image() : 0;

	if (!thread.is_numbered)
		number_thread();
	if (image) {
		const int saved = errno;

		thread.unwinding = true;
		call->stack = stack_capture(image);
		thread.unwinding = false;
		errno = saved;
	}
	return log_call(call, thread.number);
}

void *made(void *ptr, size_t size, size_t align)
{
	if (thread.quiet)
		return ptr;
	if (size >= thread.asked && size - thread.asked < thread.rounding)
		size = thread.asked;
	thread.rounding = 0;
	if (!ptr)
		return NULL;
	thread.made++;
	called(&(struct log_event){
		.address = (uintptr_t)ptr,
		.size = size,
		/* memalign rounds up to a power of two. */
		.align_shift = align > 1 ? 64 - __builtin_clzll(align - 1) : 0,
		.kind = thread.unwinding ? LOG_UNWINDER_ALLOC : LOG_ALLOC,
	});
	return ptr;
}

void *made_once(void *ptr, size_t size, size_t align, uint64_t before)
{
	return thread.made == before ? made(ptr, size, align) : ptr;
}

void going(enum log_kind kind, const void *ptr)
{
	if (ptr && ptr != thread.going && !thread.quiet)
		called(&(struct log_event){ .address = (uintptr_t)ptr, .kind = kind });
	thread.going = ptr;
}
