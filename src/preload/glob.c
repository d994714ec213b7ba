/* glob(). libc's own does the matching, and is told to look at files through the wrappers. */
#include "preload/preload.h"

#include "base/arch.h"

#include <dirent.h>
#include <glob.h>
#include <sys/stat.h>

typedef int on_error_fn(const char *path, int error);
typedef int glob_fn(const char *pattern, int flags, on_error_fn *on_error, glob_t *found);

static void *open_directory(const char *path)
{
    return opendir(path);
}

static struct dirent *read_directory(void *directory)
{
    return readdir(directory);
}

static void close_directory(void *directory)
{
    closedir(directory);
}

static int glob_with(glob_fn *next, const char *pattern, int flags, on_error_fn *on_error,
                     glob_t *found)
{
    int result;

    /* A program's own functions reach the wrappers by themselves. */
    if (!preload_maps_paths() || !found || (flags & GLOB_ALTDIRFUNC))
        return next(pattern, flags, on_error, found);
    found->gl_opendir = open_directory;
    found->gl_readdir = read_directory;
    found->gl_closedir = close_directory;
    found->gl_stat = stat;
    found->gl_lstat = lstat;
    result = next(pattern, flags | GLOB_ALTDIRFUNC, on_error, found);
    found->gl_flags &= ~GLOB_ALTDIRFUNC;
    return result;
}

EXPORT int glob_current(const char *pattern, int flags, on_error_fn *on_error, glob_t *found)
{
    return glob_with(NEXT(glob), pattern, flags, on_error, found);
}
__asm__(".symver glob_current, glob64@@GLIBC_2.27\n"
        ".symver glob_current, glob@@GLIBC_2.27, remove");

/* Programs built before glibc 2.27 may leave gl_lstat unset, which the current glob would call. */
EXPORT int glob_original(const char *pattern, int flags, on_error_fn *on_error, glob_t *found)
{
    glob_fn *next = (glob_fn *)NEXT_ENTRY_VERSIONED(glob, ARCH_GLIBC_BASE)->function;

    return glob_with(next, pattern, flags, on_error, found);
}
__asm__(".symver glob_original, glob64@" ARCH_GLIBC_BASE "\n"
        ".symver glob_original, glob@" ARCH_GLIBC_BASE ", remove");
