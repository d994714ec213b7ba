#include "cli/cli.h"
#include "cli/linkage/linkage.h"

#include <dlfcn.h>

const bool linkage_is_static = false;
struct libdw libdw;

static bool bind_all(void *library)
{
    bool bound = library != NULL;

#define BIND(name) bound = bound && (libdw.name = dlsym(library, #name)) != NULL;
    LIBDW_FUNCTIONS(BIND)
    return bound;
}

bool libdw_load(void)
{
    static bool tried, loaded;

    if (tried)
        return loaded;
    tried = true;
    loaded = bind_all(dlopen("libdw.so.1", RTLD_LAZY));
    if (loaded)
        libdw.elf_version(EV_CURRENT);
    else
        cli_error("warning: findings will have no source lines: %s", dlerror());
    return loaded;
}

/* A machine that runs C++ has the library. */
char *demangle(const char *name)
{
    static char *(*function)(const char *, char *, size_t *, int *);
    void *library;

    if (!function && (library = dlopen("libstdc++.so.6", RTLD_LAZY)))
        function = dlsym(library, "__cxa_demangle");
    return function ? function(name, NULL, NULL, &(int){0}) : NULL;
}
