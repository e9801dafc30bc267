// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * libdw's own searches by address walk a whole table or unit for each, and find
 * nothing in clang's output, which has no .debug_aranges.  So this sorts the
 * symbols, the units, and the functions of each unit that is needed, once.
 */
#include <dlfcn.h>
#include <string.h>

#include "array.h"
#include "libdw.h"
#include "symbols.h"

#ifdef HAVE_LIBDW

#define NESTING_MAX 128

struct spans {
	struct span *list;
	size_t count;
};

/**
 * struct unit - a compilation unit
 * @die: has its lines
 * @tree: has its functions; another than @die if the debug information is split
 * @functions: once @is_read
 * @is_read: its functions have been listed
 */
struct unit {
	Dwarf_Die die, tree;
	struct spans functions;
	bool is_read;
};

/**
 * struct span - addresses, and what lies there
 * @start: the first
 * @end: the one after the last
 * @name: of a symbol
 * @unit: the index of one
 * @function: its entry
 */
struct span {
	uint64_t start, end;
	union {
		const char *name;
		size_t unit;
		Dwarf_Die function;
	};
};

/**
 * struct symbols - one file
 * @session: libdw's
 * @bias: from an address in the debug information to one in the file
 * @names: its functions' symbols
 * @units: all of them
 * @unit_count: how many
 * @code: where their code lies
 */
struct symbols {
	Dwfl *session;
	Dwarf_Addr bias;
	struct spans names;
	struct unit *units;
	size_t unit_count;
	struct spans code;
};

static int by_start(const void *a, const void *b)
{
	return COMPARE(((const struct span *)a)->start, ((const struct span *)b)->start);
}

static void sort(struct spans *spans)
{
	if (spans->count)
		qsort(spans->list, spans->count, sizeof(*spans->list), by_start);
}

static int against_span(const void *address, const void *element)
{
	const struct span *span = element;
	const uint64_t at = *(const uint64_t *)address;

	return at < span->start ? -1 : at >= span->end;
}

static struct span *span_at(const struct spans *spans, uint64_t address)
{
	if (!spans->count)
		return NULL;
	return bsearch(&address, spans->list, spans->count, sizeof(*spans->list), against_span);
}

/* Add @span once for each range of @die.  Code that the linker has dropped starts at 0. */
static void add_ranges(struct spans *spans, Dwarf_Die *die, struct span span)
{
	Dwarf_Addr base;

	for (ptrdiff_t at = 0; (at = DW(dwarf_ranges)(die, at, &base, &span.start, &span.end)) > 0;)
		if (span.start && span.start < span.end)
			APPEND(spans->list, spans->count, span);
}

static void read_names(struct symbols *symbols, Dwfl_Module *module)
{
	const int count = DW(dwfl_module_getsymtab)(module);

	for (int i = 1; i < count; i++) {
		struct span span;
		GElf_Sym symbol;

		span.name = DW(dwfl_module_getsym_info)(module, i, &symbol, &span.start, NULL, NULL,
							NULL);
		if (!span.name || !symbol.st_size || GELF_ST_TYPE(symbol.st_info) != STT_FUNC)
			continue;
		span.end = span.start + symbol.st_size;
		APPEND(symbols->names.list, symbols->names.count, span);
	}
	sort(&symbols->names);
}

static void read_units(struct symbols *symbols, Dwfl_Module *module)
{
	Dwarf *dwarf = DW(dwfl_module_getdwarf)(module, &symbols->bias);
	struct unit unit = {};
	Dwarf_CU *cu = NULL;
	uint8_t type;

	while (dwarf && !DW(dwarf_get_units)(dwarf, cu, &cu, NULL, &type, &unit.die, &unit.tree)) {
		if (type != DW_UT_skeleton || !unit.tree.addr)
			unit.tree = unit.die;
		add_ranges(&symbols->code, &unit.die, (struct span){ .unit = symbols->unit_count });
		APPEND(symbols->units, symbols->unit_count, unit);
	}
	sort(&symbols->code);
}

/* A function's entry can lie inside a namespace, a class or another function. */
static void read_functions(struct spans *functions, Dwarf_Die *parent, unsigned int depth)
{
	Dwarf_Die die;

	if (depth == NESTING_MAX || DW(dwarf_child)(parent, &die))
		return;
	do {
		const int tag = DW(dwarf_tag)(&die);

		if (tag == DW_TAG_subprogram)
			add_ranges(functions, &die, (struct span){ .function = die });
		if (tag != DW_TAG_inlined_subroutine)
			read_functions(functions, &die, depth + 1);
	} while (!DW(dwarf_siblingof)(&die, &die));
}

static bool has_build_id(Dwfl_Module *module, const char *hex)
{
	const unsigned char *bytes;
	GElf_Addr unused;
	const int count = DW(dwfl_module_build_id)(module, &bytes, &unused);
	char pair[3];

	for (int i = 0; *hex && i < count; i++, hex += 2) {
		snprintf(pair, sizeof(pair), "%02x", bytes[i]);
		if (strncmp(hex, pair, 2))
			return false;
	}
	return !*hex;
}

struct symbols *symbols_open(const char *path, const char *build_id, bool lines)
{
	static Dwfl_Callbacks callbacks;
	Dwfl_Module *module = NULL;
	struct symbols *symbols;

	if (!libdw_load())
		return NULL;
	callbacks.find_elf = DW(dwfl_build_id_find_elf);
	callbacks.find_debuginfo = DW(dwfl_standard_find_debuginfo);
	symbols = xcalloc(1, sizeof(*symbols));
	symbols->session = DW(dwfl_begin)(&callbacks);
	if (symbols->session)
		module = DW(dwfl_report_elf)(symbols->session, path, path, -1, 0, true);
	if (!module || DW(dwfl_report_end)(symbols->session, NULL, NULL) ||
	    !has_build_id(module, build_id)) {
		symbols_close(symbols);
		return NULL;
	}
	read_names(symbols, module);
	if (lines)
		read_units(symbols, module);
	return symbols;
}

void symbols_close(struct symbols *symbols)
{
	for (size_t i = 0; i < symbols->unit_count; i++)
		free(symbols->units[i].functions.list);
	free(symbols->units);
	free(symbols->code.list);
	free(symbols->names.list);
	DW(dwfl_end)(symbols->session);
	free(symbols);
}

static bool is_mangled(const char *name)
{
	return name && !strncmp(name, "_Z", 2);
}

/* A copy of @symbol as a programmer would write it, without a version. */
static char *plain_name(const char *symbol)
{
	static char *(*demangle)(const char *name, char *buffer, size_t *size, int *status);
	char *name = xasprintf("%.*s", (int)strcspn(symbol, "@"), symbol), *plain;
	int status;

	if (!is_mangled(name))
		return name;
	if (!demangle)
		demangle = dlsym(dlopen("libstdc++.so.6", RTLD_LAZY), "__cxa_demangle");
	plain = demangle ? demangle(name, NULL, NULL, &status) : NULL;
	if (!plain)
		return name;
	free(name);
	return plain;
}

static const char *text_of(Dwarf_Die *die, unsigned int name)
{
	Dwarf_Attribute attribute;

	return DW(dwarf_formstring)(DW(dwarf_attr_integrate)(die, name, &attribute));
}

static uint64_t number_of(Dwarf_Die *die, unsigned int name, uint64_t otherwise)
{
	Dwarf_Attribute attribute;
	Dwarf_Word number;

	if (DW(dwarf_formudata)(DW(dwarf_attr_integrate)(die, name, &attribute), &number))
		return otherwise;
	return number;
}

/* Only a mangled name has the class and the parameters, and a static function's is its @symbol. */
static char *name_of(Dwarf_Die *function, const char *symbol)
{
	const char *name = text_of(function, DW_AT_linkage_name) ?:
			   text_of(function, DW_AT_MIPS_linkage_name);
	char *plain, *clone;

	if (!is_mangled(name))
		name = is_mangled(symbol) ? symbol : text_of(function, DW_AT_name) ?: symbol;
	if (!name)
		return NULL;
	plain = plain_name(name);
	clone = strstr(plain, " [clone ");
	if (clone)
		*clone = '\0';
	return plain;
}

static char *path_of(struct unit *unit, const char *file)
{
	const char *folder = text_of(&unit->die, DW_AT_comp_dir);

	if (!file)
		return NULL;
	if (*file == '/' || !folder || *folder != '/')
		return xasprintf("%s", file);
	return xasprintf("%s/%s", folder, strncmp(file, "./", 2) ? file : file + 2);
}

/* Replace @scope with the one in it that has @address.  False if there is none. */
static bool descend(Dwarf_Die *scope, uint64_t address)
{
	Dwarf_Die die;

	if (DW(dwarf_child)(scope, &die))
		return false;
	while (DW(dwarf_tag)(&die) == DW_TAG_subprogram || DW(dwarf_haspc)(&die, address) != 1)
		if (DW(dwarf_siblingof)(&die, &die))
			return false;
	*scope = die;
	return true;
}

/* The function at @address, and then each one that is inlined into the one before. */
static size_t find_functions(struct unit *unit, uint64_t address, Dwarf_Die *functions)
{
	const struct span *span;
	size_t count = 0;
	Dwarf_Die scope;

	if (!unit->is_read) {
		read_functions(&unit->functions, &unit->tree, 0);
		sort(&unit->functions);
		unit->is_read = true;
	}
	span = span_at(&unit->functions, address);
	if (!span)
		return 0;
	scope = span->function;
	functions[count++] = scope;
	while (count < NESTING_MAX && descend(&scope, address))
		if (DW(dwarf_tag)(&scope) == DW_TAG_inlined_subroutine)
			functions[count++] = scope;
	return count;
}

static void place_of_code(struct unit *unit, uint64_t address, struct frame *frame)
{
	Dwarf_Line *line = DW(dwarf_getsrc_die)(&unit->die, address);
	int number;

	if (!line || DW(dwarf_lineno)(line, &number))
		return;
	frame->file = path_of(unit, DW(dwarf_linesrc)(line, NULL, NULL));
	frame->line = (unsigned int)number;
}

static void place_of_call(struct unit *unit, Dwarf_Die *inlined, struct frame *frame)
{
	const uint64_t file = number_of(inlined, DW_AT_call_file, UINT64_MAX);
	Dwarf_Files *files;

	if (!DW(dwarf_getsrcfiles)(&unit->die, &files, NULL))
		frame->file = path_of(unit, DW(dwarf_filesrc)(files, file, NULL, NULL));
	frame->line = number_of(inlined, DW_AT_call_line, 0);
}

size_t symbols_find(struct symbols *symbols, uint64_t offset, struct frame *frames, size_t most)
{
	const uint64_t address = offset - symbols->bias;
	const struct span *named = span_at(&symbols->names, offset);
	const struct span *code = span_at(&symbols->code, address);
	struct unit *unit = code ? &symbols->units[code->unit] : NULL;
	const char *symbol = named ? named->name : NULL;
	Dwarf_Die functions[NESTING_MAX];
	size_t left = unit ? find_functions(unit, address, functions) : 0, count = 0;

	if (unit)
		place_of_code(unit, address, frames);
	if (!left && symbol)
		frames->function = plain_name(symbol);
	for (; left-- && count < most; count++) {
		frames[count].function = name_of(&functions[left], left ? NULL : symbol);
		if (count)
			place_of_call(unit, &functions[left + 1], &frames[count]);
	}
	return count ?: 1;
}

#else

struct symbols *symbols_open(const char *path, const char *build_id, bool lines)
{
	(void)path;
	(void)build_id;
	(void)lines;
	return NULL;
}

void symbols_close(struct symbols *symbols)
{
	(void)symbols;
}

size_t symbols_find(struct symbols *symbols, uint64_t offset, struct frame *frames, size_t most)
{
	(void)symbols;
	(void)offset;
	(void)frames;
	(void)most;
	return 1;
}

#endif
