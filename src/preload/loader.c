/* dlopen and dlmopen. The loader makes its own system calls, so it can only be given a path. */
#include "base/scratch.h"
#include "base/sys.h"
#include "preload/preload.h"
#include "preload/trampolines.h"

#include <dlfcn.h>
#include <limits.h>
#include <string.h>

/* Nothing exists below this, so the loader fails in its own way, with the path in its message. */
#define NOWHERE "/proc/self/hidden/"

/* The path has to outlive the wrapper, which is gone by the time that dlopen runs. */
static const char *path_for_loader(const char *path)
{
    SCRATCH_SCOPE;
    static _Thread_local char *room;
    int saved_errno = errno;
    const char *host = path && strchr(path, '/') && !strchr(path, '$')
                           ? preload_path_for_libc(path, O_RDONLY)
                           : path;
    struct text kept;

    errno = saved_errno;
    /* The error message is to name the virtual path. */
    if (host && host != path && sys_access(host, F_OK) < 0)
        host = NULL;
    if (host == path || (!host && sys_access(path, F_OK) < 0) ||
        (!room && !(room = sys_map(PATH_MAX))))
        return path;
    kept = text_in(room, PATH_MAX);
    text_addf(&kept, "%s%s", host ? "" : NOWHERE, host ? host : path);
    return room;
}

__attribute__((used)) struct jump trampoline_dlopen(const char *path)
{
    return (struct jump){(long)path_for_loader(path), NEXT_ENTRY(dlopen)->function};
}

__attribute__((used)) struct jump trampoline_dlmopen(const char *path)
{
    return (struct jump){(long)path_for_loader(path), NEXT_ENTRY(dlmopen)->function};
}
