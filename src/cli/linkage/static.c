#include "cli/linkage/linkage.h"

/* <cxxabi.h> is for C++ alone. */
char *__cxa_demangle(const char *name, char *buffer, size_t *length, int *status);

const bool linkage_is_static = true;
struct libdw libdw;

bool libdw_load(void)
{
#define BIND(name) libdw.name = name;
    LIBDW_FUNCTIONS(BIND)
    elf_version(EV_CURRENT);
    return true;
}

char *demangle(const char *name)
{
    return __cxa_demangle(name, NULL, NULL, &(int){0});
}
