#include "calls/operands.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/names.h"

#include <stdio.h>
#include <sys/fanotify.h>
#include <sys/inotify.h>

static unsigned read_flags(const struct call *call)
{
    unsigned given = (unsigned)call_argument(call, ARG_FLAGS), flags = call->spec->implied | given;

    if (call->spec->nr == SYS_inotify_add_watch)
        return given & IN_DONT_FOLLOW ? AT_SYMLINK_NOFOLLOW : 0;
    if (call->spec->nr == SYS_fanotify_mark)
        return given & FAN_MARK_DONT_FOLLOW ? AT_SYMLINK_NOFOLLOW : 0;
    return given & AT_SYMLINK_FOLLOW ? flags & ~(unsigned)AT_SYMLINK_NOFOLLOW : flags;
}

static bool is_about_entry(enum call_op op, int index)
{
    return op == OP_MKDIR || op == OP_MAKE || op == OP_UNLINK || op == OP_RENAME ||
           (op == OP_LINK && index == 1);
}

static bool read_path(const struct caller *caller, const struct call *call, unsigned flags,
                      struct operand *operand)
{
    int at = operand->at;
    const char *path = (const char *)call->args[at];
    bool may_be_empty = (flags & AT_EMPTY_PATH) && !operand->about_entry;
    long length;

    operand->dirfd =
        at > 0 && call->spec->args[at - 1] == ARG_DIRFD ? (int)call->args[at - 1] : AT_FDCWD;
    if (!path && operand->dirfd != AT_FDCWD && (may_be_empty || call->spec->op == OP_UTIME))
        return true;
    length = probe_string(path, PATH_MAX);
    if (length == 0 && may_be_empty)
        return true;
    /* Of two paths, the first is looked up before the second is found to be bad. */
    if (length <= 0) {
        operand->error = length < 0 ? (int)length : -ENOENT;
        return call_arg_index(call->spec, ARG_PATH, 0) < at;
    }
    operand->path = path;
    return !run_path_is_marked(caller->run, path);
}

/* The kernel judges some arguments first, and then never looks at the path. */
static bool ends_before_lookup(const struct call *call)
{
    const struct timespec *times = (const void *)call_argument(call, ARG_IN);
    unsigned flags = (unsigned)call_argument(call, ARG_FLAGS);

    switch (call->spec->op) {
    case OP_ACCESS:
        return ((int)call_argument(call, ARG_MODE) & ~S_IRWXO) ||
               (flags & ~(unsigned)(AT_EACCESS | AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH));
    case OP_READLINK:
        return (int)call->args[call_arg_index(call->spec, ARG_OUT_BUFFER, 0) + 1] <= 0;
    case OP_TRUNCATE:
        return call->args[1] < 0;
    case OP_UNLINK:
        return flags & ~(unsigned)AT_REMOVEDIR;
    case OP_RENAME:
        return (flags & ~(unsigned)(RENAME_NOREPLACE | RENAME_EXCHANGE | RENAME_WHITEOUT)) ||
               ((flags & RENAME_EXCHANGE) && flags != RENAME_EXCHANGE);
    case OP_MAKE:
        return call->spec->args[0] == ARG_STRING &&
               probe_string((const char *)call->args[0], PATH_MAX) <= 0;
    case OP_UTIME:
        return times && (!probe_readable(times, call->spec->size) ||
                         (call->spec->nr == SYS_utimensat && times[0].tv_nsec == UTIME_OMIT &&
                          times[1].tv_nsec == UTIME_OMIT));
    default:
        return false;
    }
}

bool operands_read(const struct caller *caller, const struct call *call, struct operands *operands)
{
    const struct call_spec *spec = call->spec;

    if (ends_before_lookup(call))
        return false;
    operands->count = 0;
    operands->flags = read_flags(call);
    for (int at = 0; at < (int)COUNT_OF(spec->args); at++) {
        struct operand *operand = &operands->of[operands->count];

        if (spec->args[at] != ARG_PATH && spec->args[at] != ARG_FD)
            continue;
        operand->at = at;
        operand->dirfd = (int)call->args[at];
        operand->path = NULL;
        operand->error = 0;
        operand->about_entry = is_about_entry(spec->op, operands->count++);
        if (spec->args[at] == ARG_FD ? operand->dirfd < 0
                                     : !read_path(caller, call, operands->flags, operand))
            return false;
    }
    return true;
}

/* These want a descriptor that is really open, where their twins with an empty path do not. */
static bool refuses_o_path(const struct call *call, const struct operand *operand)
{
    enum call_op op = call->spec->op;

    if (call->spec->args[operand->at] == ARG_FD)
        return op != OP_STAT && op != OP_STATFS && op != OP_CHDIR;
    return op == OP_UTIME && !call->args[operand->at];
}

/*
 * A descriptor needs a second look only if it is open for reading, in a mount that guards its
 * files. One that can write is on a copy already, or was handed in from outside the run; but a
 * FIFO is never copied.
 */
static int resolve_open_file(struct caller *caller, const struct call *call,
                             struct operand *operand)
{
    char link[PROC_PATH_ROOM];
    struct stat st;
    int error = sys_lstat(path_of_fd(link, caller->tid, operand->dirfd), &st);

    if (error ||
        (operand->dirfd != AT_FDCWD && !(st.st_mode & 0600) && refuses_o_path(call, operand)))
        return OPERANDS_LEFT_TO_KERNEL;
    error = resolve_descriptor(caller, operand->dirfd, &operand->file);
    if (operand->dirfd != AT_FDCWD && (st.st_mode & S_IWUSR) &&
        (error || !S_ISFIFO(operand->file.st.st_mode))) {
        operand->file.diverted = operand->file.frozen = false;
        operand->file.through_proc = true;
        operand->file.place.mount = operand->file.parent_mount = 0;
        return 0;
    }
    if (error == -ENOENT && resolved_mount(caller, &operand->file)->layer)
        return OPERANDS_REMOVED_REAL_FILE;
    /* Without a name, nothing says that the kernel's change would not be to a guarded file. */
    if (error && error != -ENOTDIR &&
        (call_changes_file(call->spec) || call->spec->op == OP_LINK) &&
        !resolve_defers_to_kernel(caller, &operand->file) &&
        !(operand->file.hidden && mount_is_plain(resolved_mount(caller, &operand->file))))
        return resolved_mount(caller, &operand->file)->read_only ? -EROFS : error;
    return error ? OPERANDS_LEFT_TO_KERNEL : 0;
}

static int resolve_operand(struct caller *caller, const struct call *call, unsigned flags,
                           struct operand *operand)
{
    struct lookup lookup = {.dirfd = operand->dirfd, .path = operand->path};

    if (!operand->path)
        return resolve_open_file(caller, call, operand);
    if (operand->about_entry)
        lookup.flags = LOOKUP_ENTRY;
    else if (!(flags & AT_SYMLINK_NOFOLLOW))
        lookup.flags = LOOKUP_FOLLOW;
    return resolve(caller, &lookup, &operand->file);
}

int operands_resolve(struct caller *caller, const struct call *call, struct operands *operands)
{
    int first_error = 0;
    bool kernel_may_judge = true;

    for (struct operand *operand = operands->of; operand < operands->of + operands->count;
         operand++) {
        int error = operand->error;

        if (error)
            return first_error ? first_error : error;
        error = resolve_operand(caller, call, operands->flags, operand);
        /* A link from a descriptor that has no name still needs its new name mapped. */
        if (error == OPERANDS_LEFT_TO_KERNEL && operands->count > 1) {
            operand->file = (struct resolved){.exists = true, .through_proc = true};
            continue;
        }
        if (error > 0)
            return error;
        if (!error && !operand->file.exists && !operand->about_entry)
            error = -ENOENT;
        if (!first_error)
            first_error = error;
        kernel_may_judge &= resolve_defers_to_kernel(caller, &operand->file);
    }
    return first_error && kernel_may_judge ? OPERANDS_LEFT_TO_KERNEL : first_error;
}

/* Turns a call on a descriptor into its twin that takes a path. */
static void name_by_path(struct call *call, struct operand *operand)
{
    static const struct {
        int by_fd, by_path;
    } twins[] = {
        {SYS_fchmod, SYS_fchmodat},
        {SYS_fchown, SYS_fchownat},
        {SYS_fstat, SYS_newfstatat},
        {SYS_fsetxattr, SYS_lsetxattr},
        {SYS_fremovexattr, SYS_lremovexattr},
        {SYS_fgetxattr, SYS_lgetxattr},
        {SYS_flistxattr, SYS_llistxattr},
        {SYS_fchdir, SYS_chdir},
        {SYS_fstatfs, SYS_statfs},
    };
    int flags_at;

    for (size_t i = 0; i < COUNT_OF(twins); i++) {
        if (twins[i].by_fd != call->spec->nr)
            continue;
        call->spec = call_find(twins[i].by_path);
        if (call->spec->args[0] == ARG_DIRFD) {
            memmove(call->args + 1, call->args, 3 * sizeof *call->args);
            call->args[operand->at++] = AT_FDCWD;
            if ((flags_at = call_arg_index(call->spec, ARG_FLAGS, 0)) >= 0)
                call->args[flags_at] = 0;
        }
        break;
    }
}

/*
 * An O_PATH descriptor, or its link in /proc, can be on a symlink itself. The kernel would follow
 * the host path of that, and to a real file.
 */
static int stay_on_symlink(struct call *call, const struct operands *operands,
                           const struct operand *operand)
{
    int flags_at = call_arg_index(call->spec, ARG_FLAGS, 0);

    if (!operand->file.exists || !S_ISLNK(operand->file.st.st_mode) || operand->about_entry ||
        (operand->path && (operands->flags & AT_SYMLINK_NOFOLLOW)))
        return 0;
    if (flags_at < 0 || call->spec->op == OP_LOOK)
        return call->spec->op == OP_CHMOD ? -EOPNOTSUPP : -ELOOP;
    if (call->spec->op == OP_LINK)
        call->args[flags_at] &= ~AT_SYMLINK_FOLLOW;
    else
        call->args[flags_at] |= AT_SYMLINK_NOFOLLOW;
    return 0;
}

static const char *host_of(struct caller *caller, struct call *call, struct operand *operand)
{
    struct resolved *file = &operand->file;
    char *link;

    if (operand->path || file->diverted) {
        if (operand->about_entry && file->trailing_slash && !file->through_proc)
            text_add_char(file->detour.length ? &file->detour : &file->host, '/');
        return file->diverted || !caller_is_local(caller) ? resolved_usable(file) : file->host.data;
    }
    call->by_fd = true;
    link = scratch_get(PROC_PATH_ROOM);
    return link ? path_of_fd(link, caller->tid, operand->dirfd) : NULL;
}

long operands_perform(struct caller *caller, struct call *call, struct operands *operands)
{
    for (int index = 0; index < operands->count; index++) {
        struct operand *operand = &operands->of[index];
        int error;

        call->hosts[index] = host_of(caller, call, operand);
        if (!operand->file.diverted)
            continue;
        if (!operand->path)
            name_by_path(call, operand);
        error = stay_on_symlink(call, operands, operand);
        if (error)
            return error;
        call->args[operand->at] = (long)call->hosts[index];
        call->rewritten = true;
    }
    return caller->ops->perform(caller, call);
}
