/*
 * Binding the definitions that ours hide.
 *
 * A dlsym() after the start would clear the program's dlerror(), and is not safe in a signal
 * handler. But one for every name is a twentieth of a small program's life. So the loader is asked,
 * at the start, only for the names that an object between this library and libc exports. The others
 * are libc's, and are read from its table when they are first needed.
 */
#include "preload/start.h"

#include "base/exports.h"
#include "base/path.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <gnu/libc-version.h>
#include <string.h>
#include <sys/single_threaded.h>

extern struct next __start_openshim_next[] __attribute__((visibility("hidden")));
extern struct next __stop_openshim_next[] __attribute__((visibility("hidden")));

static HOT_DATA struct dl_find_object libc;
static HOT_DATA struct exports libc_exports;

static bool in_libc(const void *function)
{
    return function >= libc.dlfo_map_start && function < libc.dlfo_map_end;
}

static void ask_loader(struct next *next)
{
    void *function = NULL;

    /* A dlsym that fails calls malloc, so that is risked only where it may succeed. */
    if (!next->version || (next->retired && preload.has_other_preloads))
        function = dlsym(RTLD_NEXT, next->name);
    if (next->version && !function)
        function = dlvsym(RTLD_NEXT, next->name, next->version);
    if (!function)
        dlerror();
    next->function = function;
    next->foreign = function && !in_libc(function);
    atomic_store_explicit(&next->bound, true, memory_order_release);
}

/* For what `exports` has, or for all if that is NULL. */
static void ask_loader_for(const struct exports *exports)
{
    for (struct next *next = __start_openshim_next; next < __stop_openshim_next; next++) {
        if (!next->asked && (!exports || exports_include(exports, next->name))) {
            next->asked = true;
            ask_loader(next);
        }
    }
}

/* A preload can stand in for the function by which libc was found. */
static bool comes_before_libc(const struct link_map *object)
{
    while (object && object != libc.dlfo_link_map)
        object = object->l_next;
    return object && strcmp(path_last(object->l_name), LIBC_SO) == 0;
}

HOT void preload_bind_foreign(const struct link_map *self)
{
    struct exports exports;

    _dl_find_object((void *)gnu_get_libc_version(), &libc);
    /* Another thread could unload an object under us. */
    if (!__libc_single_threaded || !comes_before_libc(self) ||
        !exports_read(libc.dlfo_link_map, &libc_exports)) {
        ask_loader_for(NULL);
        return;
    }
    for (const struct link_map *at = self->l_next; at != libc.dlfo_link_map; at = at->l_next)
        ask_loader_for(exports_read(at, &exports) ? &exports : NULL);
}

/* Threads that meet here store the same values. */
HOT void preload_bind(struct next *next)
{
    void *function =
        libc_exports.table ? exports_function(&libc_exports, next->name, next->version) : NULL;
    int saved_errno = errno;

    if (function) {
        next->function = function;
        atomic_store_explicit(&next->bound, true, memory_order_release);
    } else {
        ask_loader(next);
    }
    errno = saved_errno;
}
