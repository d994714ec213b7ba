#include "report/origin.h"

#include "base/path.h"
#include "base/pattern.h"

#include <string.h>

static const char *const runtime_modules[] = {
    "libc.so*",         "ld-linux*",     "ld-musl-*",     "libopenshim.so*",
    "libstdc++.so*",    "libc++.so*",    "libgfortran.*", "libstd-*.so",
    "lib[almt]san.so*", "libclang_rt.*", "libfakeroot*",  NULL,
};

/* What those libraries, and Go's and Rust's, are called when they are linked statically. */
static const char *const runtime_functions[] = {
    "open",
    "open64",
    "openat",
    "openat64",
    "creat",
    "creat64",
    "fopen",
    "fopen64",
    "freopen",
    "freopen64",
    "opendir",
    "syscall",
    "__open*",
    "__creat*",
    "__libc_*",
    "__GI_*",
    "__*syscall*",
    "__fopen*",
    "_IO_*",
    "__interceptor_*",
    "syscall.*",
    "os.*",
    "runtime.*",
    "runtime/**",
    "internal/**",
    "_ZN3std*",
    "_ZN4core*",
    "_R*_3std*",
    "golang.org/x/sys/**",
    "_ZNSt*",
    "std::**",
    NULL,
};

/* Fortify's wrappers and the standard templates are compiled into the program. */
static const char *const runtime_files[] = {"/usr/include/**", "/usr/*/include/**", "/rustc/**",
                                            NULL};

static const char *const interpreters[] = {
    "python*", "libpython*", "*.cpython-*", "pypy*",      "libpypy*",  "perl*",      "libperl*",
    "ruby*",   "libruby*",   "node",        "libnode*",   "libuv.so*", "php*",       "libphp*",
    "lua*",    "liblua*",    "libtcl*",     "libjava.so", "libnio.so", "libffi.so*", "sh",
    "bash",    "dash",       "zsh*",        "ksh*",       "busybox",   "[gm]awk",    NULL,
};

static const char *const start_up_functions[] = {"__libc_start_*", "start_thread", NULL};

static bool listed(const char *const *patterns, const char *name)
{
    for (; name && *patterns; patterns++)
        if (pattern_match(*patterns, name))
            return true;
    return false;
}

bool origin_is_runtime_module(const char *module)
{
    return module && listed(runtime_modules, path_last(module));
}

enum frame_kind origin_kind(const struct record_frame *frame)
{
    if (origin_is_runtime_module(frame->module) || listed(runtime_functions, frame->function) ||
        listed(runtime_files, frame->file))
        return FRAME_RUNTIME;
    if (frame->module && listed(interpreters, path_last(frame->module)))
        return FRAME_INTERPRETER;
    return FRAME_OWN;
}

const struct record_frame *origin_of(const struct record_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++)
        if (origin_kind(&stack->frames[i]) != FRAME_RUNTIME)
            return &stack->frames[i];
    return stack->count ? stack->frames : NULL;
}

size_t origin_depth(const struct record_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        const char *function = stack->frames[i].function;

        if (function && strcmp(function, "main") == 0)
            return i + 1;
        if (i > 0 && listed(start_up_functions, function))
            return i;
    }
    return stack->count;
}
