/* The functions that return a path: getcwd and realpath, and their kin. */
#include "namespace/names.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "namespace/resolve.h"
#include "preload/preload.h"

#include <stdlib.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

_Noreturn void __chk_fail(void);

static char *fail(long error)
{
    errno = (int)-error;
    return NULL;
}

static char *working_directory(const void *site, char *buffer, size_t size)
{
    SCRATCH_SCOPE;
    __typeof__(&getcwd) next = NEXT(getcwd);
    char *name;
    long length;

    if (!preload_maps_paths() || (buffer && size == 0))
        return next(buffer, size);
    if (!(name = buffer ? buffer : scratch_get(PATH_ROOM)))
        return fail(-ENOMEM);
    length = preload_call(site, SYS_getcwd, name,
                          buffer || (size && size < PATH_ROOM) ? size : PATH_ROOM);
    /* libc can climb out of any depth. */
    if (length == -ENAMETOOLONG)
        return next(buffer, size);
    if (length < 0 || *name != '/')
        return fail(length < 0 ? length : -ENOENT);
    if (buffer)
        return buffer;
    buffer = malloc(size ? size : (size_t)length);
    return buffer ? memcpy(buffer, name, (size_t)length) : NULL;
}

EXPORT char *getcwd(char *buffer, size_t size)
{
    return working_directory(CALL_SITE, buffer, size);
}

EXPORT char *__getcwd_chk(char *buffer, size_t size, size_t room)
{
    if (size > room)
        __chk_fail();
    return working_directory(CALL_SITE, buffer, size);
}

EXPORT char *getwd(char *buffer)
{
    return buffer ? working_directory(CALL_SITE, buffer, PATH_MAX) : fail(-EINVAL);
}

EXPORT char *__getwd_chk(char *buffer, size_t room)
{
    char *name = working_directory(CALL_SITE, buffer, room);

    if (!name && errno == ERANGE)
        __chk_fail();
    return name;
}

EXPORT char *get_current_dir_name(void)
{
    struct caller caller = preload_caller(CALL_SITE);
    const char *pwd = getenv("PWD");
    struct stat named, actual;

    if (pwd && call_stat(&caller, AT_FDCWD, pwd, &named, 0) == 0 &&
        call_stat(&caller, AT_FDCWD, ".", &actual, 0) == 0 && same_file(&named, &actual))
        return strdup(pwd);
    return working_directory(CALL_SITE, NULL, 0);
}

static bool working_directory_is_gone(struct caller *caller)
{
    SCRATCH_SCOPE;
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};

    return names_lookup(caller, AT_FDCWD, &name) == 0 && name.removed;
}

static char *canonical_name(const void *site, const char *path, char *buffer)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(site);
    struct resolved file = {0};
    int error = 0;

    if (caller.config->maps_paths && path && *path != '/' && working_directory_is_gone(&caller))
        return fail(-ENOENT);
    if (caller.config->maps_paths && path)
        error =
            resolve(&caller,
                    &(struct lookup){
                        .dirfd = AT_FDCWD, .path = path, .flags = LOOKUP_FOLLOW | LOOKUP_REALPATH},
                    &file);
    if (!file.virtual.length || (file.through_proc && path_below(file.virtual.data, "/proc")))
        return error && error != -EBADF ? fail(error) : NEXT(realpath)(path, buffer);
    if (!error && (!file.exists || file.removed))
        error = -ENOENT;
    if (buffer && file.virtual.length >= PATH_MAX)
        return fail(error ? error : -ENAMETOOLONG);
    /* After these two errors, glibc leaves as much as it could resolve. */
    if (buffer && (!error || error == -ENOENT || error == -EACCES))
        memcpy(buffer, file.virtual.data, file.virtual.length + 1);
    return error ? fail(error) : buffer ? buffer : strdup(file.virtual.data);
}

EXPORT char *realpath(const char *path, char *buffer)
{
    return canonical_name(CALL_SITE, path, buffer);
}

EXPORT char *__realpath_chk(const char *path, char *buffer, size_t room)
{
    if (room < PATH_MAX)
        __chk_fail();
    return canonical_name(CALL_SITE, path, buffer);
}

EXPORT char *canonicalize_file_name(const char *path)
{
    return canonical_name(CALL_SITE, path, NULL);
}
