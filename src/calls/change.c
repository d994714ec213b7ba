/* Each function makes its checks in the order of the kernel's, so that the same error wins. */
#include "calls/change.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/cache.h"
#include "namespace/hidden.h"

#include <stdio.h>
#include <unistd.h>

static const struct mount *parent_mount(const struct caller *caller, const struct resolved *file)
{
    return &caller->config->mounts[file->parent_mount];
}

static bool is_directory(const struct resolved *file)
{
    return file->exists && S_ISDIR(file->st.st_mode);
}

static bool is_mount_point(const struct resolved *file)
{
    return file->place.mount != file->parent_mount;
}

int change_copy_up(struct caller *caller, struct resolved *file, enum copy_mode mode)
{
    struct overlay overlay = overlay_of(caller, file->place.mount);

    file->diverted = true;
    return overlay_copy_up(&overlay, file->lower.data, mode, &file->host);
}

int change_may_access(struct caller *caller, const struct resolved *file, int access)
{
    SCRATCH_SCOPE;
    struct overlay overlay;

    if (!resolved_mount(caller, file)->layer)
        return sys_access(resolved_usable(file), access);
    overlay = overlay_of(caller, file->place.mount);
    return overlay_access(&overlay, file->lower.data, file->host.data, &file->st, access);
}

int change_prepare_write(struct caller *caller, struct resolved *file, int access,
                         enum copy_mode mode)
{
    const struct mount *mount = resolved_mount(caller, file);
    int error = mount_is_plain(mount) ? 0 : change_may_access(caller, file, access);

    if (error || mount->read_only)
        return error ? error : -EROFS;
    return mount->layer ? change_copy_up(caller, file, mode) : 0;
}

static bool sets_times_to_now(const struct call *call)
{
    const struct timespec *times = (const void *)call_argument(call, ARG_IN);

    return !times || (call->spec->nr == SYS_utimensat && times[0].tv_nsec == UTIME_NOW &&
                      times[1].tv_nsec == UTIME_NOW);
}

/* Whoever may write a file may also set these. All else is for its owner. */
static bool is_for_writers(const struct call *call, const struct stat *st)
{
    const char *name = (const char *)call_argument(call, ARG_STRING);

    if (call->spec->op == OP_UTIME)
        return sets_times_to_now(call);
    if (call->spec->op != OP_XATTR || (S_ISDIR(st->st_mode) && (st->st_mode & S_ISVTX)))
        return false;
    return !name || probe_string(name, PATH_MAX) < 0 ||
           strncmp(name, "system.", strlen("system.")) != 0;
}

/* A file that is reached through a descriptor which can write it: it needs no copy-up. */
static bool is_open_in_overlay(const struct caller *caller, const struct resolved *file)
{
    return file->through_proc && file->exists && caller->config->mounts[file->named_mount].layer;
}

/* A copy is the caller's own, so the kernel cannot tell what the original would refuse. */
static long change_attributes(struct caller *caller, struct call *call, struct operands *operands)
{
    struct operand *operand = &operands->of[0];
    struct resolved *file = &operand->file;
    struct overlay overlay = overlay_of(caller, file->named_mount);
    bool chown = call->spec->op == OP_CHOWN;
    uid_t user = (uid_t)call->args[operand->at + 1];
    gid_t group = (gid_t)call->args[operand->at + 2];
    long result = 0;

    if (!overlay_is_owner(&overlay, &file->st)) {
        if (chown && user == (uid_t)-1 && group == (gid_t)-1)
            return 0;
        result = is_for_writers(call, &file->st) ? change_may_access(caller, file, W_OK) : -EPERM;
    }
    if (!result && !file->through_proc)
        result = change_copy_up(caller, file, COPY_FOR_METADATA);
    call->watched |= chown;
    if (!result)
        result = operands_perform(caller, call, operands);
    if (!result && chown &&
        (file->through_proc || sys_lstat(resolved_usable(file), &file->st) == 0))
        overlay_owner_changed(&overlay, &file->st, user, group);
    return result;
}

long change_file(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *file = &operands->of[0].file;
    const struct mount *mount = resolved_mount(caller, file);
    int error = 0;

    if (file->frozen)
        return call->spec->op == OP_TRUNCATE || caller->config->mounts[file->named_mount].read_only
                   ? -EROFS
                   : 0;
    if (call->spec->op == OP_CHMOD && file->place.node != NO_NODE &&
        config_node(caller->config, file->place.node)->first_child &&
        !(call_argument(call, ARG_MODE) & S_IXUSR))
        caller->config->way_barred = true;
    if (call->spec->op != OP_TRUNCATE) {
        if (mount->read_only)
            return -EROFS;
        if (mount->layer || is_open_in_overlay(caller, file))
            return change_attributes(caller, call, operands);
    } else if (S_ISREG(file->st.st_mode)) {
        error = change_prepare_write(caller, file, W_OK, call->args[1] ? COPY_DATA : COPY_EMPTY);
    }
    return error ? error : operands_perform(caller, call, operands);
}

static int check_new_entry(struct caller *caller, const struct resolved *file, bool directory)
{
    if (file->through_proc)
        return 0;
    if (file->exists || file->last != LAST_NAME)
        return -EEXIST;
    if (file->entry_error)
        return file->entry_error;
    if (file->trailing_slash && !directory)
        return -ENOENT;
    return resolved_mount(caller, file)->read_only ? -EROFS : 0;
}

static int ready_new_entry(struct caller *caller, struct resolved *file)
{
    struct overlay overlay;

    if (!resolved_mount(caller, file)->layer)
        return 0;
    overlay = overlay_of(caller, file->place.mount);
    file->diverted = true;
    return overlay_prepare_entry(&overlay, file->lower.data, &file->host);
}

int change_prepare_entry(struct caller *caller, struct resolved *file)
{
    int error = check_new_entry(caller, file, false);

    return error ? error : ready_new_entry(caller, file);
}

static int ready_link_source(struct caller *caller, struct resolved *source)
{
    struct overlay overlay;

    if (!resolved_mount(caller, source)->layer)
        return source->frozen ? -ENOENT : 0;
    overlay = overlay_of(caller, source->place.mount);
    /* As under protected_hardlinks, which every distribution sets. */
    if (is_directory(source) || (!overlay_is_owner(&overlay, &source->st) &&
                                 change_may_access(caller, source, R_OK | W_OK) < 0))
        return -EPERM;
    return change_copy_up(caller, source, COPY_DATA);
}

long change_add_entry(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *source = &operands->of[0].file,
                    *entry = &operands->of[operands->count - 1].file;
    int error = check_new_entry(caller, entry, call->spec->op == OP_MKDIR);

    if (!error && source != entry && !source->through_proc && !entry->through_proc &&
        source->place.mount != entry->place.mount)
        error = -EXDEV;
    if (!error)
        error = ready_new_entry(caller, entry);
    if (!error && source != entry)
        error = ready_link_source(caller, source);
    return error ? error : operands_perform(caller, call, operands);
}

static int may_change_parent(struct caller *caller, const struct resolved *file)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_ROOM);
    struct resolved parent;

    text_add(&path, file->virtual.data);
    path_pop(&path);
    if (resolve(caller, &(struct lookup){.dirfd = AT_FDCWD, .path = path.data}, &parent) < 0)
        return 0;
    return change_may_access(caller, &parent, W_OK | X_OK) == -EACCES ? -EACCES : 0;
}

/* The host cannot tell that an entry is a mount point, or that a directory holds one. */
static int check_mounts_at(struct caller *caller, const struct resolved *file, bool directory)
{
    int error;

    if (!file->exists ||
        (!is_mount_point(file) && !place_holds_mounts(caller->config, &file->place)))
        return 0;
    error = may_change_parent(caller, file);
    if (error || directory != is_directory(file))
        return error ? error : directory ? -ENOTDIR : -EISDIR;
    return is_mount_point(file) ? -EBUSY : -ENOTEMPTY;
}

static int check_removal(struct caller *caller, const struct resolved *file, bool directory)
{
    static const int rmdir_errors[] = {
        [LAST_DOT] = -EINVAL, [LAST_DOTDOT] = -ENOTEMPTY, [LAST_ROOT] = -EBUSY};

    if (file->last != LAST_NAME)
        return directory ? rmdir_errors[file->last] : -EISDIR;
    if (parent_mount(caller, file)->read_only)
        return -EROFS;
    if (file->entry_error)
        return file->entry_error;
    if (!directory && file->trailing_slash && file->exists)
        return is_directory(file) ? -EISDIR : -ENOTDIR;
    return check_mounts_at(caller, file, directory);
}

long change_remove_entry(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *file = &operands->of[0].file;
    bool directory = operands->flags & AT_REMOVEDIR;
    long result = check_removal(caller, file, directory);

    if (result)
        return result;
    call->watched |= directory;
    if (resolved_mount(caller, file)->layer) {
        struct overlay overlay = overlay_of(caller, file->place.mount);

        result = overlay_remove(&overlay, file->lower.data, directory);
    } else {
        result = operands_perform(caller, call, operands);
    }
    if (result == 0 && directory)
        cache_invalidate(caller->run);
    return result;
}

/* Neither name may lie inside the other. */
static int check_nesting(const struct resolved *from, const struct resolved *to, bool exchange)
{
    const char *below_from = path_below(to->virtual.data, from->virtual.data);

    if (below_from)
        return *below_from ? -EINVAL : 0;
    if (path_below(from->virtual.data, to->virtual.data))
        return exchange ? -EINVAL : -ENOTEMPTY;
    return 0;
}

/*
 * Linux 6.18 looks at a slash after a file's name before it looks at nesting; later kernels do
 * the reverse. A rename with both faults shows which kind this is, and can change nothing.
 */
static bool kernel_checks_nesting_first(void)
{
    return sys_call(SYS_renameat2, AT_FDCWD, "/proc/thread-self/stat/", AT_FDCWD, "/proc/self/task",
                    0) == -ENOTEMPTY;
}

static int check_rename_names(struct caller *caller, const struct resolved *from,
                              const struct resolved *to, unsigned flags, bool named)
{
    bool exchange = flags & RENAME_EXCHANGE;
    int nesting;

    if (from->parent_mount != to->parent_mount)
        return -EXDEV;
    if (from->last != LAST_NAME || to->last != LAST_NAME)
        return from->last == LAST_NAME && (flags & RENAME_NOREPLACE) ? -EEXIST : -EBUSY;
    if (parent_mount(caller, from)->read_only)
        return -EROFS;
    if (!from->exists)
        return from->entry_error ? from->entry_error : -ENOENT;
    if (to->entry_error || (exchange && !to->exists))
        return to->entry_error ? to->entry_error : -ENOENT;
    if (to->exists && (flags & RENAME_NOREPLACE))
        return -EEXIST;
    nesting = named ? check_nesting(from, to, exchange) : 0;
    if ((from->trailing_slash && !is_directory(from)) ||
        (to->trailing_slash && !is_directory(exchange ? to : from)))
        return nesting && kernel_checks_nesting_first() ? nesting : -ENOTDIR;
    return nesting;
}

/* A directory that gets another parent has its `..` rewritten. */
static int may_reparent(struct caller *caller, const struct resolved *file,
                        const struct resolved *to)
{
    if (!is_directory(file) || is_mount_point(file) ||
        paths_are_siblings(file->virtual.data, to->virtual.data))
        return 0;
    return change_may_access(caller, file, W_OK) == -EACCES ? -EACCES : 0;
}

/* Returns 1 if the two names are one. */
static int check_rename_places(struct caller *caller, const struct resolved *from,
                               const struct resolved *to, bool exchange)
{
    int error = 0;

    if (strcmp(from->virtual.data, to->virtual.data) == 0)
        return 1;
    if (!is_mount_point(from) && !is_mount_point(to) &&
        (exchange || !place_holds_mounts(caller->config, &to->place)))
        return 0;
    if ((error = may_change_parent(caller, from)) < 0 ||
        (error = may_change_parent(caller, to)) < 0)
        return error;
    if (!exchange && to->exists && is_directory(from) != is_directory(to))
        return is_directory(from) ? -ENOTDIR : -EISDIR;
    if ((error = may_reparent(caller, from, to)) < 0 ||
        (exchange && (error = may_reparent(caller, to, from)) < 0))
        return error;
    return is_mount_point(from) || is_mount_point(to) ? -EBUSY : -ENOTEMPTY;
}

static long move(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *from = &operands->of[0].file, *to = &operands->of[1].file;
    size_t from_length = from->host.length, to_length = to->host.length;
    struct overlay overlay;
    long result;

    if (resolved_mount(caller, from)->layer) {
        overlay = overlay_of(caller, from->place.mount);
        return overlay_rename(&overlay, from->lower.data, to->lower.data, operands->flags);
    }
    call->watched = true;
    result = operands_perform(caller, call, operands);
    text_truncate(&from->host, from_length);
    text_truncate(&to->host, to_length);
    return result;
}

static struct renamed describe_rename(const struct caller *caller, const struct operands *operands)
{
    const struct resolved *from = &operands->of[0].file, *to = &operands->of[1].file;
    int layer = resolved_mount(caller, from)->layer;

    return (struct renamed){
        .virtual = {from->virtual.data, to->virtual.data},
        .host = {layer ? from->lower.data : from->host.data,
                 layer ? to->lower.data : to->host.data},
        .layer = layer,
        .exchange = operands->flags & RENAME_EXCHANGE,
    };
}

long change_rename(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *from = &operands->of[0].file, *to = &operands->of[1].file;
    struct renamed renamed = describe_rename(caller, operands);
    bool named = !from->through_proc && !to->through_proc;
    long result = check_rename_names(caller, from, to, operands->flags, named);

    if (!result && named)
        result = check_rename_places(caller, from, to, renamed.exchange);
    if (!result && named && !mounts_can_follow(caller->config, &renamed))
        result = -EBUSY;
    if (result)
        return result < 0 ? result : 0;
    result = move(caller, call, operands);
    if (!result && named) {
        mounts_follow_rename(caller->config, &renamed);
        if (is_directory(from) || is_directory(to))
            hidden_follow_rename(caller->config, renamed.virtual, renamed.exchange);
    }
    if (!result && (is_directory(from) || is_directory(to)))
        cache_invalidate(caller->run);
    return result;
}
