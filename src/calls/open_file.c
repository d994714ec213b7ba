/* Opening a path in the namespace: by its prefix where that is safe, else by the walk. */
#include "calls/open.h"

#include "base/errors.h"
#include "base/probe.h"
#include "base/sys.h"
#include "calls/change.h"
#include "namespace/cache.h"
#include "namespace/names.h"
#include "namespace/quick.h"

#include <unistd.h>

/* open() ignores other bits, and the rest of them with O_PATH. openat2() refuses them. */
#define KERNEL_FLAGS                                                                       \
    (O_ACCMODE | O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_APPEND | O_NONBLOCK | O_SYNC |  \
     O_ASYNC | O_DIRECT | ARCH_O_LARGEFILE | O_NOFOLLOW | O_NOATIME | O_CLOEXEC | O_PATH | \
     O_TMPFILE)
#define O_PATH_FLAGS (O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
#define FLAG_EMPTY_PATH (1 << 26) /* O_EMPTYPATH, which is newer than most kernels */

enum {
    STALE_TRIES = 32
};

bool open_avoids_openat2;

static int flags_in_effect(int flags)
{
    return flags & O_PATH ? flags & O_PATH_FLAGS : flags;
}

static bool may_change_file(int flags)
{
    return flags & (O_ACCMODE | O_TRUNC | O_CREAT);
}

static void use_openat2_without_symlinks(struct host_open *open)
{
    open->flags = flags_in_effect(open->flags) & KERNEL_FLAGS;
    open->mode = flags_take_mode(open->flags) ? open->mode & 07777 : 0;
    open->resolve = RESOLVE_NO_SYMLINKS;
    open->use_openat2 = true;
}

/* For one system call, in which the kernel proves that the path has no symlink. */
HOT const char *open_map_by_prefix(struct caller *caller, struct open_request *request, int flags)
{
    struct quick quick = {.virtual = TEXT_IN(request->virtual_room),
                          .host = TEXT_IN(request->host_room)};
    const char *path = request->path;
    long length = probe_string(path, PATH_MAX);
    uint64_t stamp;

    if (length <= 0 || open_avoids_openat2 || request->is_openat2 || request->needs_walk ||
        run_path_is_marked(caller->run, path))
        return NULL;
    stamp = *path != '/' || (flags & O_DIRECTORY) ? cache_stamp(caller) : 0;
    if (!quick_map(caller, request->dirfd, path, (size_t)length, stamp, &quick) ||
        (may_change_file(flags) && !mount_is_plain(&caller->config->mounts[quick.mount])))
        return NULL;
    /* Only a directory's renames change the stamp. */
    open_note_map(request, quick.virtual.data, quick_host(&quick), quick.mount,
                  flags & O_DIRECTORY && !flags_are_tmpfile(flags) ? stamp : 0);
    return quick.diverted ? request->host : path;
}

static bool map_by_prefix(struct caller *caller, struct open_request *request,
                          struct host_open *open)
{
    int flags = flags_in_effect(open->flags);
    bool remote = !caller_is_local(caller);
    const char *path = flags & ~KERNEL_FLAGS ? NULL : open_map_by_prefix(caller, request, flags);

    /* A path that stays as it is must be left to the kernel, which will not refuse symlinks. */
    if (!path || (remote && strcmp(request->host, request->virtual) == 0))
        return false;
    open->path = path;
    use_openat2_without_symlinks(open);
    open->by_prefix = true;
    if (remote) {
        open->host = path;
        open->rewritten = true;
        open->may_continue = false;
    }
    return true;
}

/* The kernel judges the flags before it looks at the path, and an empty one opens nothing. */
static int check_flags(const struct host_open *given)
{
    struct host_open empty = *given;
    int flags = given->flags;

    if (!given->use_openat2 &&
        !((flags & O_DIRECTORY) && (flags & (O_CREAT | (O_TMPFILE & ~O_DIRECTORY)))))
        return 0;
    empty.dirfd = -1;
    empty.path = "";
    return open_through_gate(&empty) == -EINVAL ? -EINVAL : 0;
}

static int access_needed(int flags)
{
    return W_OK | ((flags & O_ACCMODE) == O_WRONLY ? 0 : R_OK);
}

/* In a read-only mount or an overlay: refuses the open, or moves it into the layer. */
static int guard(struct caller *caller, struct resolved *file, int flags)
{
    bool read_only = resolved_mount(caller, file)->read_only;

    if (!file->exists)
        return flags & O_CREAT ? change_prepare_entry(caller, file) : -ENOENT;
    if ((flags & O_CREAT) && (flags & O_EXCL))
        return -EEXIST;
    if ((flags & O_DIRECTORY) && !S_ISDIR(file->st.st_mode))
        return -ENOTDIR;
    if (flags_are_tmpfile(flags))
        return read_only ? -EROFS : change_prepare_write(caller, file, W_OK | X_OK, COPY_DATA);
    if (S_ISDIR(file->st.st_mode))
        return -EISDIR;
    /* No socket can be opened, but Landlock would answer first. */
    if (S_ISSOCK(file->st.st_mode) && (flags & (O_ACCMODE | O_TRUNC)))
        return change_may_access(caller, file, access_needed(flags)) ?: -ENXIO;
    if (!S_ISREG(file->st.st_mode) || !(flags & (O_ACCMODE | O_TRUNC)))
        return 0;
    if (read_only && (flags & O_TRUNC))
        return -EROFS;
    return change_prepare_write(caller, file, access_needed(flags),
                                flags & O_TRUNC ? COPY_EMPTY : COPY_DATA);
}

static unsigned lookup_flags(int flags)
{
    bool follows = !(flags & O_NOFOLLOW) && (flags & (O_CREAT | O_EXCL)) != (O_CREAT | O_EXCL);

    return (follows ? LOOKUP_FOLLOW : 0) | (flags & O_CREAT ? LOOKUP_CREATE : 0);
}

static void note_names(struct open_request *request, const struct resolved *file, bool found)
{
    request->virtual = found ? file->virtual.data : NULL;
    request->host = found ? file->host.data : NULL;
    request->mount = file->named_mount;
    request->canonical = found && !file->through_proc;
    request->stamp =
        request->canonical && S_ISDIR(file->st.st_mode) && !flags_are_tmpfile(request->flags)
            ? file->stamp
            : 0;
}

/* A symlink that another process has put in the layer since the walk may lead to a real file. */
static void follow_no_symlink(const struct caller *caller, const struct resolved *file,
                              struct host_open *open)
{
    open->stale_error = -ELOOP;
    open->resolve = 0;
    if (caller_is_local(caller) && !caller->one_attempt && !open_avoids_openat2 &&
        file->host.length < PATH_MAX)
        use_openat2_without_symlinks(open);
    else
        open->flags |= O_NOFOLLOW;
}

/* Readies a file in a read-only mount or an overlay, and adjusts the open for it. */
static int enter_guarded(struct caller *caller, struct resolved *file, struct host_open *open)
{
    int flags = flags_in_effect(open->flags), error;
    bool overlaid = resolved_mount(caller, file)->layer;

    /* A descriptor on the shared copy in links/ would have no name. */
    if (file->side == SIDE_LINKED && (error = change_copy_up(caller, file, COPY_DATA)) < 0)
        return error;
    /* Every open of a directory is to meet the same inode, or a lock on it would exclude nobody. */
    if (file->side == SIDE_MERGED && !may_change_file(flags) && !(flags & O_PATH)) {
        error = change_may_access(caller, file, R_OK);
        file->host = file->lower;
        return error;
    }
    if (!may_change_file(flags))
        return 0;
    if ((open->high_flags & HIGH_FLAG_REGULAR) && !(flags & O_CREAT) && file->exists &&
        !S_ISREG(file->st.st_mode))
        return -ERROR_EFTYPE;
    /* Another process may remove the file before it has been copied. */
    open->stale_error = overlaid && file->exists && (flags & O_CREAT) ? -ENOENT : 0;
    error = guard(caller, file, flags);
    if (error)
        return error;
    open->is_special =
        S_ISFIFO(file->st.st_mode) || S_ISCHR(file->st.st_mode) || S_ISBLK(file->st.st_mode);
    if (overlaid && file->diverted && !S_ISLNK(file->st.st_mode))
        follow_no_symlink(caller, file, open);
    return 0;
}

static void aim_at_host(struct caller *caller, const struct resolved *file, struct host_open *open)
{
    bool remote = !caller_is_local(caller);

    /* The supervisor must learn which number a directory with two names gets. */
    if (remote && mounts_alias(caller->config, file->host.data))
        open->may_continue = false;
    /* As remote_open() does, which will not hear of an open that the kernel goes on with. */
    if (remote && S_ISDIR(file->st.st_mode))
        cache_forget_names(caller->run);
    open->rewritten = file->diverted || (remote && !open->may_continue && open->resolve);
    if (open->rewritten || remote || open->is_special)
        open->host = resolved_usable(file);
    if (open->rewritten) {
        open->path = open->host;
        open->dirfd = AT_FDCWD;
        open->resolve = open->stale_error == -ELOOP ? open->resolve : 0;
        open->may_continue = false;
    }
}

static NOINLINE long map_by_walk(struct caller *caller, struct open_request *request,
                                 struct host_open *open)
{
    int flags = flags_in_effect(open->flags), error = check_flags(open);
    struct lookup lookup = {open->dirfd, open->path, lookup_flags(flags), request->max_symlinks,
                            .resolve = open->resolve};
    struct resolved file;

    if (error)
        return error;
    error = resolve(caller, &lookup, &file);
    note_names(request, &file, !error);
    if (error)
        return resolve_defers_to_kernel(caller, &file) &&
                       (caller_is_local(caller) || open->may_continue)
                   ? OPEN_READY
                   : error;
    if (file.frozen && may_change_file(flags))
        return -EROFS;
    /* Through /proc, a walk that follows links can still end on one. */
    if (file.diverted && file.exists && S_ISLNK(file.st.st_mode) && (lookup.flags & LOOKUP_FOLLOW))
        open->flags |= O_NOFOLLOW;
    if (!mount_is_plain(resolved_mount(caller, &file)) &&
        (error = enter_guarded(caller, &file, open)) < 0)
        return error;
    aim_at_host(caller, &file, open);
    return OPEN_READY;
}

static struct host_open as_requested(const struct open_request *request, int flags, mode_t mode)
{
    return (struct host_open){
        .dirfd = request->dirfd,
        .path = request->path,
        .flags = flags,
        .mode = mode,
        .resolve = request->resolve,
        .high_flags = request->high_flags,
        .use_openat2 = request->is_openat2,
        .may_continue = !request->watched,
    };
}

HOT long open_map(struct caller *caller, struct open_request *request, int flags, mode_t mode,
                  struct open_attempt *attempt)
{
    struct host_open *open = &attempt->open;
    bool kernel_may_judge = caller_is_local(caller) || !request->watched;
    long length;

    *open = as_requested(request, flags, mode);
    attempt->flags = flags;
    if (!caller->config->maps_paths && !request->max_symlinks && kernel_may_judge)
        return OPEN_READY;
    if (!caller->one_attempt && !request->max_symlinks && map_by_prefix(caller, request, open))
        return OPEN_READY;
    length = probe_string(open->path, PATH_MAX);
    /* It would reopen the real file. These are the answers of a kernel without that flag. */
    if (length == 0 && (flags & FLAG_EMPTY_PATH) && caller->config->guards_writes &&
        may_change_file(flags))
        return open->use_openat2 ? -EINVAL : -ENOENT;
    if (length <= 0 || run_path_is_marked(caller->run, open->path))
        return kernel_may_judge    ? OPEN_READY
               : check_flags(open) ? -EINVAL
               : length < 0        ? length
                                   : -ENOENT;
    return map_by_walk(caller, request, open);
}

bool open_refused_openat2(long result)
{
    /* Filters that do not know it answer with either. */
    if (result != -ENOSYS && result != -EPERM)
        return false;
    if (sys_call(SYS_openat2, AT_FDCWD, "", NULL, 0) != -EINVAL)
        open_avoids_openat2 = true;
    return open_avoids_openat2;
}

static long open_again_by_walk(struct caller *caller, struct open_request *request,
                               struct open_attempt *attempt)
{
    long result;

    attempt->open = as_requested(request, attempt->flags, attempt->open.mode);
    result = map_by_walk(caller, request, &attempt->open);
    return result == OPEN_READY ? caller->ops->open(caller, &attempt->open) : result;
}

long open_confirm(struct caller *caller, struct open_request *request, struct open_attempt *attempt,
                  long result)
{
    struct host_open *open = &attempt->open;
    bool refused = open->use_openat2 && !request->is_openat2 && open_refused_openat2(result);

    if (refused || (open->by_prefix && result == -ELOOP))
        result = open_again_by_walk(caller, request, attempt);
    for (int tries = 0; result < 0 && result == open->stale_error && tries < STALE_TRIES; tries++)
        result = open_again_by_walk(caller, request, attempt);
    if (result == -EACCES && open->is_special && caller->run->supervised &&
        caller_is_local(caller)) {
        open->by_supervisor = true;
        result = caller->ops->open(caller, open);
    }
    return result;
}

long open_in_namespace(struct caller *caller, struct open_request *request, int flags, mode_t mode)
{
    struct open_attempt attempt;
    long result = open_map(caller, request, flags, mode, &attempt);

    if (result == OPEN_READY)
        result = caller->ops->open(caller, &attempt.open);
    return open_confirm(caller, request, &attempt, result);
}

int open_find_host(struct caller *caller, const char *path, int flags, const char **host)
{
    struct resolved file;
    int error = resolve(
        caller, &(struct lookup){.dirfd = AT_FDCWD, .path = path, .flags = lookup_flags(flags)},
        &file);

    *host = NULL;
    if (error)
        return resolve_defers_to_kernel(caller, &file) ? 0 : error;
    if (!mount_is_plain(resolved_mount(caller, &file)) && may_change_file(flags))
        error = guard(caller, &file, flags);
    if (file.diverted)
        *host = resolved_usable(&file);
    return error;
}
