#include "cli/symbols.h"

#include "base/path.h"
#include "cli/cli.h"
#include "cli/debuginfo.h"
#include "cli/records.h"
#include "report/origin.h"
#include "report/suppress.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

enum {
    INLINED_LIMIT = 16,
    NESTING_LIMIT = 64,
};

/* The functions around an address: the real one first, then each that is inlined in the last. */
struct nest {
    size_t count;
    Dwarf_Die functions[INLINED_LIMIT];
};

/* Clang writes no index of addresses, so each unit may have to be asked. */
static bool find_unit(Dwarf *dwarf, Dwarf_Addr address, Dwarf_Die *unit)
{
    Dwarf_CU *next = NULL;

    if (libdw.dwarf_addrdie(dwarf, address, unit))
        return true;
    while (libdw.dwarf_get_units(dwarf, next, &next, NULL, NULL, unit, NULL) == 0)
        if (libdw.dwarf_haspc(unit, address) > 0)
            return true;
    return false;
}

static bool may_hold_functions(int tag)
{
    return tag == DW_TAG_namespace || tag == DW_TAG_module || tag == DW_TAG_class_type ||
           tag == DW_TAG_structure_type || tag == DW_TAG_subprogram || tag == DW_TAG_lexical_block;
}

static bool find_nest(Dwarf_Die *parent, Dwarf_Addr address, struct nest *nest, int depth)
{
    Dwarf_Die die;

    if (depth == NESTING_LIMIT || libdw.dwarf_child(parent, &die) != 0)
        return false;
    do {
        int tag = libdw.dwarf_tag(&die);

        if (libdw.dwarf_haspc(&die, address) > 0) {
            if ((tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine) &&
                nest->count < INLINED_LIMIT)
                nest->functions[nest->count++] = die;
            find_nest(&die, address, nest, depth + 1);
            return true;
        }
        if (may_hold_functions(tag) && find_nest(&die, address, nest, depth + 1))
            return true;
    } while (libdw.dwarf_siblingof(&die, &die) == 0);
    return false;
}

static const char *string_attribute(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;

    return libdw.dwarf_formstring(libdw.dwarf_attr_integrate(die, name, &attribute));
}

static Dwarf_Word number_attribute(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    Dwarf_Word value;

    return libdw.dwarf_formudata(libdw.dwarf_attr(die, name, &attribute), &value) == 0 ? value : 0;
}

/* "ns::save(int) const" is "ns::save". */
static void drop_parameters(char *name)
{
    char *at = strrchr(name, ')');

    if (at && strstr(at, "::"))
        return;
    for (int open = 0; at && at > name; at--) {
        open += (*at == ')') - (*at == '(');
        if (open == 0) {
            *at = '\0';
            return;
        }
    }
}

/* On the heap, or NULL. */
static char *demangled(const char *name)
{
    char *plain = strncmp(name, "_Z", 2) == 0 ? demangle(name) : NULL;

    if (plain)
        drop_parameters(plain);
    return plain;
}

static const char *keep_function(struct record *record, const char *name)
{
    char *trimmed, *plain;

    if (!name || !*name)
        return NULL;
    trimmed = cli_need(strdup(name));
    function_trim_suffix(trimmed);
    plain = demangled(trimmed);
    name = record_keep(record, plain ? plain : trimmed);
    free(plain);
    free(trimmed);
    return name;
}

static const char *function_name(Dwarf_Die *function)
{
    const char *mangled = string_attribute(function, DW_AT_linkage_name);

    return mangled && strncmp(mangled, "_Z", 2) == 0 ? mangled
                                                     : string_attribute(function, DW_AT_name);
}

static const char *keep_file(struct record *record, Dwarf_Die *unit, const char *file)
{
    const char *directory = file && *file != '/' ? string_attribute(unit, DW_AT_comp_dir) : "/";
    char buffer[2 * PATH_MAX] = "/";
    struct text path = {.data = buffer, .length = 1, .capacity = sizeof buffer};

    if (!file || !directory || *directory != '/')
        return record_keep(record, file && strncmp(file, "./", 2) == 0 ? file + 2 : file);
    path_push_collapsed(&path, directory);
    path_push_collapsed(&path, file);
    return record_keep(record, path.data);
}

static void push(struct record_stack *stack, const struct record_frame *frame)
{
    if (stack->count < RECORD_FRAMES)
        stack->frames[stack->count++] = *frame;
}

static void move_to_call(struct record *record, struct record_frame *frame, Dwarf_Die *unit,
                         Dwarf_Die *inlined)
{
    Dwarf_Files *files;
    Dwarf_Die owner;
    const char *file = NULL;

    if (libdw.dwarf_diecu(inlined, &owner, NULL, NULL) &&
        libdw.dwarf_getsrcfiles(&owner, &files, NULL) == 0)
        file = libdw.dwarf_filesrc(files, number_attribute(inlined, DW_AT_call_file), NULL, NULL);
    frame->file = keep_file(record, unit, file);
    frame->line = (unsigned)number_attribute(inlined, DW_AT_call_line);
}

/* Pushes a frame for each inlined function, and leaves `frame` at the real function's line. */
static void add_from_dwarf(struct record *record, struct record_stack *stack,
                           struct record_frame *frame, Dwarf_Die *unit)
{
    Dwarf_Line *line = libdw.dwarf_getsrc_die(unit, frame->offset);
    struct nest nest = {0};
    Dwarf_Die split;
    int number = 0;

    if (line && libdw.dwarf_lineno(line, &number) == 0) {
        frame->file = keep_file(record, unit, libdw.dwarf_linesrc(line, NULL, NULL));
        frame->line = (unsigned)number;
    }
    /* With -gsplit-dwarf, the functions are in a unit of another file. */
    if (!find_nest(unit, frame->offset, &nest, 0) &&
        libdw.dwarf_cu_info(unit->cu, NULL, NULL, NULL, &split, NULL, NULL, NULL) == 0 &&
        split.addr)
        find_nest(&split, frame->offset, &nest, 0);
    for (; nest.count > 1; nest.count--) {
        Dwarf_Die *function = &nest.functions[nest.count - 1];
        struct record_frame inlined = *frame;

        inlined.function = keep_function(record, function_name(function));
        inlined.inlined = true;
        push(stack, &inlined);
        move_to_call(record, frame, unit, function);
    }
    if (!frame->function && nest.count)
        frame->function = keep_function(record, function_name(nest.functions));
}

static void add_frame(struct record *record, struct record_stack *stack, struct record_frame frame)
{
    if (frame.module && *frame.module && !frame.file && !frame.inlined) {
        const struct debuginfo *info = debuginfo_for(&frame, record->pid);
        char name[FUNCTION_ROOM] = "";
        Dwarf_Die unit;

        if (!frame.function)
            elf_file_function(&info->symbols, frame.offset, name);
        frame.function = keep_function(record, frame.function ? frame.function : name);
        if (info->dwarf && find_unit(info->dwarf, frame.offset, &unit))
            add_from_dwarf(record, stack, &frame, &unit);
    }
    push(stack, &frame);
}

/* The line that the library offered works with and without lines; it gives way to a narrower. */
static void narrow_suppression(struct record *record, bool had_function)
{
    const struct record_frame *origin = origin_of(record->stacks);
    char buffer[SUPPRESS_LINE_ROOM];
    struct text line = TEXT_IN(buffer);

    if (record->suppression && origin && origin->function && (origin->inlined || !had_function)) {
        suppress_add_line(&line, record);
        record->suppression = record_keep(record, line.data);
    }
}

void symbols_add_lines(struct record *record)
{
    const struct record_frame *origin = origin_of(record->stacks);
    bool had_function = origin && origin->function;

    for (struct record_stack *stack = record->stacks; stack < record->stacks + RECORD_STACKS;
         stack++) {
        struct record_stack raw = *stack;

        stack->count = 0;
        for (size_t i = 0; i < raw.count; i++)
            add_frame(record, stack, raw.frames[i]);
    }
    if (record->rule)
        narrow_suppression(record, had_function);
}
