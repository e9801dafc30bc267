// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Every form of C++'s operator new and delete, under its mangled name.  The C++
 * library's forms call malloc and free, but those of jemalloc and its like do
 * not.  Each wrapper therefore logs a block only if no wrapper inside it has.
 */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "calls.h"

/* Parts of the names. */
#if __SIZEOF_SIZE_T__ == 8
#define SIZE	"m"
#else
#define SIZE	"j"
#endif
#define ALIGN	"St11align_val_t"
#define NOTHROW	"RKSt9nothrow_t"

/*
 * After the size or the block, each form has up to two more arguments: a size,
 * an alignment or a reference.  Each of those travels as one word in a register,
 * so that one type serves all forms, and a word too many does no harm.
 */
typedef void *(new_fn)(size_t size, size_t second, size_t third);
typedef void (delete_fn)(void *ptr, size_t second, size_t third);

/**
 * struct form - one of the operators
 * @name: mangled
 * @next: the one that the program would have called, once that is known
 */
struct form {
	const char *name;
	void *next;
};

/* The linker gathers the forms in one section, and marks its ends. */
extern struct form __start_forms[] __attribute__((visibility("hidden")));
extern struct form __stop_forms[] __attribute__((visibility("hidden")));

/* std::set_new_handler, which exists only if the program starts with a C++ library. */
#pragma weak _ZSt15set_new_handlerPFvvE
void _ZSt15set_new_handlerPFvvE(void);

/* A dlsym that fails calls malloc and realloc, which a C program must be spared. */
static void prepare(void)
{
	static bool prepared;

	start();
	if (prepared || !_ZSt15set_new_handlerPFvvE)
		return;
	prepared = true;
	/* An old C++ library lacks some forms.  The second dlerror frees that message. */
	thread.quiet = true;
	for (struct form *form = __start_forms; form != __stop_forms; form++)
		form->next = dlsym(RTLD_NEXT, form->name);
	dlerror();
	dlerror();
	thread.quiet = false;
	note_if_replaced("_Znw" SIZE, LOG_OWN_NEW);
}

ON_LOAD(prepare)

/* The operator @name as the library that has the code at @caller sees it, or NULL. */
static new_fn *find_for(const void *caller, const char *name)
{
	void *library = NULL, *found = NULL;
	Dl_info info;

	if (dladdr(caller, &info))
		library = dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
	if (!library)
		library = dlopen("libstdc++.so.6", RTLD_LAZY | RTLD_NOLOAD);
	if (library) {
		found = dlsym(library, name);
		dlclose(library);
	}
	return found;
}

/* The library whose code first used an operator, if it brings its own; or NONE_OF_ITS_OWN. */
static void *_Atomic plugin;
#define NONE_OF_ITS_OWN ((void *)&plugin)

static bool has_own_new(void *library)
{
	Dl_info theirs, ours;

	return dladdr(dlsym(library, "_Znw" SIZE), &theirs) && dladdr(&plugin, &ours) &&
	       theirs.dli_fbase != ours.dli_fbase && !strstr(theirs.dli_fname, "libstdc++") &&
	       !strstr(theirs.dli_fname, "libc++");
}

/* The choice is made once, since a block must go back to the operators that it came from. */
static void choose_plugin(const void *caller)
{
	void *library = NULL, *undecided = NULL;
	Dl_info info;

	if (dladdr(caller, &info))
		library = dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
	if (library && has_own_new(library) &&
	    atomic_compare_exchange_strong(&plugin, &undecided, library))
		return;
	atomic_compare_exchange_strong(&plugin, &undecided, NONE_OF_ITS_OWN);
	if (library)
		dlclose(library);
}

/* The operator that the program would have called, or NULL if malloc or free can stand in. */
static void *next_of(struct form *form, const void *caller)
{
	const bool was_quiet = thread.quiet;

	if (form->next || plugin == NONE_OF_ITS_OWN)
		return form->next;
	thread.quiet = true;
	if (!plugin)
		choose_plugin(caller);
	if (plugin != NONE_OF_ITS_OWN)
		form->next = dlsym(plugin, form->name);
	thread.quiet = was_quiet;
	return form->next;
}

/*
 * A C program has loaded a C++ library later on, whose operators RTLD_NEXT does
 * not reach.  They are needed only on failure, to run the new-handler and throw.
 */
static void *new_in_plugin(const struct form *form, const void *caller, size_t size, size_t second,
			   size_t third)
{
	void *ptr = NULL;
	new_fn *theirs;

	if (!strstr(form->name, ALIGN))
		ptr = malloc(size ?: 1);
	else if (posix_memalign(&ptr, MAX(second, sizeof(void *)), size ?: 1))
		ptr = NULL;
	if (ptr)
		return ptr;
	theirs = find_for(caller, form->name);
	if (!theirs && !strstr(form->name, NOTHROW))
		abort();
	return theirs ? theirs(size, second, third) : NULL;
}

/* An exception may pass through here, so nothing depends on getting to the end. */
static void *call_new(struct form *form, const void *caller, size_t size, size_t align,
		      size_t second, size_t third)
{
	const uint64_t before = thread.made;
	new_fn *next;
	void *ptr;

	prepare();
	next = next_of(form, caller);
	/* The C++ library asks malloc for at least a byte, and for a multiple of the alignment. */
	if (!thread.rounding || size != thread.asked)
		thread.rounding = align + 2;
	thread.asked = size;
	if (next)
		ptr = next(size, second, third);
	else
		ptr = new_in_plugin(form, caller, size, second, third);
	thread.rounding = 0;
	return made_once(ptr, size, align, before);
}

static void call_delete(struct form *form, const void *caller, void *ptr, size_t second,
			size_t third)
{
	delete_fn *next;

	prepare();
	next = next_of(form, caller);
	going(LOG_DELETE, ptr);
	if (next)
		next(ptr, second, third);
	else
		free(ptr);
	thread.going = NULL;
}

#define FORM(id, mangled) \
	static struct form id##_form __attribute__((section("forms"), used)) = { .name = mangled }

#define NEW(id, mangled, aligned)							\
	FORM(id, mangled);								\
	EXPORT new_fn id __asm__(mangled);						\
	void *id(size_t size, size_t second, size_t third)				\
	{										\
		return call_new(&id##_form, __builtin_return_address(0), size,		\
				(aligned) ? second : 0, second, third);			\
	}

#define DELETE(id, mangled)								\
	FORM(id, mangled);								\
	EXPORT delete_fn id __asm__(mangled);						\
	void id(void *ptr, size_t second, size_t third)					\
	{										\
		call_delete(&id##_form, __builtin_return_address(0), ptr, second,	\
			    third);							\
	}

NEW(new_plain, "_Znw" SIZE, false)
NEW(new_nothrow, "_Znw" SIZE NOTHROW, false)
NEW(new_aligned, "_Znw" SIZE ALIGN, true)
NEW(new_aligned_nothrow, "_Znw" SIZE ALIGN NOTHROW, true)
NEW(new_array, "_Zna" SIZE, false)
NEW(new_array_nothrow, "_Zna" SIZE NOTHROW, false)
NEW(new_array_aligned, "_Zna" SIZE ALIGN, true)
NEW(new_array_aligned_nothrow, "_Zna" SIZE ALIGN NOTHROW, true)

DELETE(delete_plain, "_ZdlPv")
DELETE(delete_sized, "_ZdlPv" SIZE)
DELETE(delete_nothrow, "_ZdlPv" NOTHROW)
DELETE(delete_aligned, "_ZdlPv" ALIGN)
DELETE(delete_sized_aligned, "_ZdlPv" SIZE ALIGN)
DELETE(delete_aligned_nothrow, "_ZdlPv" ALIGN NOTHROW)
DELETE(delete_array, "_ZdaPv")
DELETE(delete_array_sized, "_ZdaPv" SIZE)
DELETE(delete_array_nothrow, "_ZdaPv" NOTHROW)
DELETE(delete_array_aligned, "_ZdaPv" ALIGN)
DELETE(delete_array_sized_aligned, "_ZdaPv" SIZE ALIGN)
DELETE(delete_array_aligned_nothrow, "_ZdaPv" ALIGN NOTHROW)
