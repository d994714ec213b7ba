/*
 * What differs between the two launchers, each of which is built with one of two files. static.c
 * has the libraries that only a finding needs linked in. dynamic.c loads them when the first record
 * needs them: linking them would add about a fifth to the time of a clean run of a short program.
 */
#ifndef OPENSHIM_CLI_LINKAGE_LINKAGE_H
#define OPENSHIM_CLI_LINKAGE_LINKAGE_H

#include <elfutils/libdw.h>
#include <stdbool.h>

extern const bool linkage_is_static;

#define LIBDW_FUNCTIONS(X)  \
    X(dwarf_addrdie)        \
    X(dwarf_attr)           \
    X(dwarf_attr_integrate) \
    X(dwarf_begin_elf)      \
    X(dwarf_child)          \
    X(dwarf_cu_info)        \
    X(dwarf_diecu)          \
    X(dwarf_end)            \
    X(dwarf_filesrc)        \
    X(dwarf_formstring)     \
    X(dwarf_formudata)      \
    X(dwarf_get_units)      \
    X(dwarf_getsrc_die)     \
    X(dwarf_getsrcfiles)    \
    X(dwarf_haspc)          \
    X(dwarf_lineno)         \
    X(dwarf_linesrc)        \
    X(dwarf_siblingof)      \
    X(dwarf_tag)            \
    X(elf_begin)            \
    X(elf_end)              \
    X(elf_version)

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member */
#define LIBDW_MEMBER(name) __typeof__(name) *name;

extern struct libdw {
    LIBDW_FUNCTIONS(LIBDW_MEMBER)
} libdw;

/* Fills in `libdw`. False, having said why the first time, if it cannot. */
bool libdw_load(void);

/* A C++ name as in the source, on the heap; or NULL. */
char *demangle(const char *name);

#endif
