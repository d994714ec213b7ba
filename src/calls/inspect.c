#include "calls/inspect.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/change.h"
#include "namespace/listing.h"
#include "namespace/proc_links.h"

#include <dirent.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* The kernel has just filled it, so the pointer is good. */
static void *output_of(const struct call *call)
{
    return (void *)call->args[call_arg_index(call->spec, ARG_OUT, 0)];
}

/* The fields that an overlay corrects, from a struct stat or a struct statx. */
static struct stat read_identity(const struct call *call)
{
    const struct statx *x = output_of(call);

    if (call->spec->op == OP_STAT)
        return *(const struct stat *)x;
    return (struct stat){
        .st_dev = makedev(x->stx_dev_major, x->stx_dev_minor),
        .st_ino = x->stx_ino,
        .st_mode = x->stx_mode,
        .st_nlink = x->stx_nlink,
        .st_uid = x->stx_uid,
        .st_gid = x->stx_gid,
    };
}

static void correct_identity(struct caller *caller, const struct call *call,
                             const struct resolved *file)
{
    struct statx *x = output_of(call);
    struct stat st = read_identity(call);

    resolved_show(caller, file, &st);
    if (call->spec->op == OP_STAT) {
        *(struct stat *)x = st;
        return;
    }
    x->stx_dev_major = major(st.st_dev);
    x->stx_dev_minor = minor(st.st_dev);
    x->stx_ino = st.st_ino;
    x->stx_nlink = (uint32_t)st.st_nlink;
    x->stx_uid = st.st_uid;
    x->stx_gid = st.st_gid;
}

long inspect_stat(struct caller *caller, struct call *call, struct operands *operands)
{
    const struct resolved *file = &operands->of[0].file;
    bool corrected =
        caller->config->layer_count && (file->side != SIDE_REAL || file->through_proc ||
                                        (!S_ISDIR(file->st.st_mode) && file->st.st_nlink > 1));
    long result;

    call->watched |= corrected;
    result = operands_perform(caller, call, operands);
    if (result == 0 && corrected)
        correct_identity(caller, call, file);
    return result;
}

long inspect_stat_descriptor(struct caller *caller, struct call *call, struct operands *operands)
{
    struct operand *operand = &operands->of[0];
    struct stat st;
    long result;

    operand->file.diverted = false;
    operand->file.side = SIDE_REAL;
    call->watched |= caller->config->layer_count > 0;
    result = operands_perform(caller, call, operands);
    if (result != 0 || !caller->config->layer_count)
        return result;
    st = read_identity(call);
    if (overlay_may_have_copied(caller->run, &st) &&
        operands_resolve(caller, call, operands) == 0 && operand->file.side != SIDE_REAL) {
        call->by_fd = false;
        result = operands_perform(caller, call, operands);
    } else if (overlay_spans_devices(caller->run) &&
               resolve_descriptor(caller, operand->dirfd, &operand->file) < 0) {
        operand->file.side = SIDE_REAL;
    }
    if (result == 0)
        correct_identity(caller, call, &operand->file);
    return result;
}

long inspect_statfs(struct caller *caller, struct call *call, struct operands *operands)
{
    bool read_only = resolved_mount(caller, &operands->of[0].file)->read_only;
    long result;

    call->watched |= read_only;
    result = operands_perform(caller, call, operands);
    if (result == 0 && read_only)
        ((struct statfs *)output_of(call))->f_flags |= ST_RDONLY;
    return result;
}

long inspect_access(struct caller *caller, struct call *call, struct operands *operands)
{
    const struct resolved *file = &operands->of[0].file;
    const struct mount *mount = resolved_mount(caller, file);
    int mode = (int)call_argument(call, ARG_MODE);
    mode_t type = file->st.st_mode & S_IFMT;
    bool refused = mount->read_only && (mode & W_OK) &&
                   (type == S_IFREG || type == S_IFDIR || type == S_IFLNK);
    long result;

    call->watched |= refused;
    if (mount->layer && type != S_IFLNK)
        result = change_may_access(caller, file, mode);
    else
        result = operands_perform(caller, call, operands);
    return result == 0 && refused ? -EROFS : result;
}

static long copy_out(char *buffer, const char *bytes, size_t count)
{
    if (!probe_readable(buffer, count))
        return -EFAULT;
    memcpy(buffer, bytes, count);
    return (long)count;
}

long inspect_link(struct caller *caller, struct call *call, struct operands *operands)
{
    const struct resolved *file = &operands->of[0].file;
    int at = call_arg_index(call->spec, ARG_OUT_BUFFER, 0), size = (int)call->args[at + 1];
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    enum proc_link_kind kind = PROC_ORDINARY;

    if (operands->of[0].path && S_ISLNK(file->st.st_mode))
        kind = proc_link_read(caller, file->host.data, &name);
    if (kind != PROC_SELF && kind != PROC_NAMED)
        return operands_perform(caller, call, operands);
    if (name.removed)
        text_add(&name.virtual, " (deleted)");
    if (name.virtual.length >= PATH_MAX)
        return -ENAMETOOLONG;
    return copy_out((char *)call->args[at], name.virtual.data,
                    name.virtual.length < (size_t)size ? name.virtual.length : (size_t)size);
}

long inspect_other(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *file = &operands->of[0].file;

    /* A directory's changes will happen in the layer, so that is where to watch for them. */
    if (call->spec->nr == SYS_inotify_add_watch && resolved_mount(caller, file)->layer &&
        S_ISDIR(file->st.st_mode)) {
        int error = change_copy_up(caller, file, COPY_DATA);

        if (error)
            return error;
    }
    return operands_perform(caller, call, operands);
}

long inspect_working_directory(struct caller *caller, struct call *call)
{
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    char link[PROC_PATH_ROOM];

    if (names_of_link(caller, caller->process, AT_FDCWD, path_of_fd(link, caller->tid, AT_FDCWD),
                      &name) < 0)
        return caller->ops->perform(caller, call);
    if (name.removed)
        return -ENOENT;
    /* A static program's libc expects the kernel's answer to a long name, and then climbs. */
    if (name.virtual.length >= (size_t)call->args[1])
        return name.virtual.length >= PATH_MAX && !caller_is_local(caller) ? -ENAMETOOLONG
                                                                           : -ERANGE;
    return copy_out((char *)call->args[0], name.virtual.data, name.virtual.length + 1);
}

/* The old getdents has records of the same size, with the type in their last byte. */
static void make_old_records(char *buffer, long size)
{
    for (long at = 0; at < size;) {
        struct dirent64 *record = (void *)(buffer + at);
        unsigned char type = record->d_type;

        memmove(buffer + at + offsetof(struct dirent64, d_type), record->d_name,
                strlen(record->d_name) + 1);
        at += record->d_reclen;
        buffer[at - 1] = (char)type;
    }
}

long inspect_entries(struct caller *caller, struct call *call)
{
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    int fd = (int)call->args[0];
    char *buffer = (char *)call->args[1];
    size_t size = (unsigned)call->args[2];
    long result;

    if (fd < 0 || names_lookup(caller, fd, &name) < 0 || !listing_is_merged(caller->config, &name))
        return caller->ops->perform(caller, call);
    if (!probe_readable(buffer, size > 0))
        return -EFAULT;
    result = listing_read(caller, fd, &name, buffer, size);
    if (call->spec->nr != SYS_getdents64)
        make_old_records(buffer, result);
    return result;
}
