#include "namespace/walk.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/proc_links.h"

int walk_push_pending(struct walk *walk, const char *text, size_t length)
{
    if (length > (size_t)(walk->pending - walk->pending_floor))
        return -ENAMETOOLONG;
    walk->pending -= length;
    memmove(walk->pending, text, length);
    return 0;
}

int walk_finish_through_proc(struct walk *walk)
{
    struct resolved *file = walk->file;
    int error;

    text_truncate(&file->detour, 0);
    text_add(&file->host, walk->pending);
    error = sys_stat(file->host.data, &file->st);
    file->through_proc = true;
    file->exists = error == 0;
    file->place = (struct place){.node = NO_NODE};
    file->parent_mount = 0;
    file->side = SIDE_REAL;
    return error && error != -ENOENT ? error : WALK_DONE;
}

/* The kernel shows a memfd as a removed file of the root, but it is in no mount. */
void walk_freeze_if_read_only(struct walk *walk)
{
    struct resolved *file = walk->file;

    file->frozen |= walk->config->mounts[file->named_mount].read_only &&
                    strncmp(file->virtual.data, "/memfd:", strlen("/memfd:")) != 0;
}

static int follow_proc_link(struct walk *walk, enum proc_link_kind kind, const struct name *name)
{
    struct resolved *file = walk->file;
    /* A link's own mode tells how its descriptor is open. Those of cwd and exe have all bits. */
    bool open_for_writing = (file->st.st_mode & (S_IWUSR | S_IWOTH)) == S_IWUSR;
    struct stat target;
    int status;

    if (walk->lookup->resolve & (RESOLVE_NO_MAGICLINKS | RESOLVE_SCOPED))
        return walk->lookup->resolve & RESOLVE_NO_MAGICLINKS ? -ELOOP : -EXDEV;
    if (kind == PROC_TOO_DEEP && walk->config->guards_writes && !open_for_writing)
        return -ENAMETOOLONG;
    if (kind != PROC_NAMED)
        return walk_finish_through_proc(walk);
    /* A FIFO is never copied up, so it may be the real one, and must be judged by its name. */
    open_for_writing =
        open_for_writing && (sys_stat(file->host.data, &target) < 0 || !S_ISFIFO(target.st_mode));
    walk_observe(walk, name->virtual.data);
    /* Whoever can write through a descriptor may open it again, as in `>/dev/stdout`. */
    if (open_for_writing || (name->removed && !*walk->pending)) {
        text_truncate(&file->virtual, 0);
        text_add(&file->virtual, name->virtual.data);
        file->removed = name->removed;
        file->named_mount = name->mount;
        file->frozen =
            !open_for_writing && walk->config->mounts[name->mount].layer && !name->in_layer;
        status = walk_finish_through_proc(walk);
        if (!open_for_writing)
            walk_freeze_if_read_only(walk);
        return status;
    }
    return walk_jump_to_name(walk, name);
}

/* fs.protected_symlinks: another user's link in a place like /tmp is not followed at the end. */
static bool link_is_protected(const struct resolved *file)
{
    SCRATCH_SCOPE;
    struct text folder;
    struct stat st;
    char setting = '1';

    if (file->st.st_uid == 0 || file->st.st_uid == (uid_t)sys_call(SYS_geteuid))
        return false;
    folder = text_in_scratch(PATH_ROOM);
    text_add(&folder, file->host.data);
    path_pop(&folder);
    if (sys_stat(path_usable(folder.data), &st) < 0 ||
        (st.st_mode & (S_ISVTX | S_IWOTH)) != (S_ISVTX | S_IWOTH) || st.st_uid == file->st.st_uid)
        return false;

    int fd AUTO_CLOSE = sys_open("/proc/sys/fs/protected_symlinks", O_RDONLY, 0);
    sys_call(SYS_read, fd, &setting, 1);
    return setting != '0';
}

int walk_follow_link(struct walk *walk, const struct place *parent, bool last)
{
    SCRATCH_SCOPE;
    struct resolved *file = walk->file;
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    enum proc_link_kind kind;
    int error = 0;

    if (walk->links_left-- == 0 || (walk->lookup->resolve & RESOLVE_NO_SYMLINKS)) {
        file->diverted = true;
        return -ELOOP;
    }
    if (last && link_is_protected(file))
        return -EACCES;
    kind = proc_link_read(walk->caller, file->host.data, &name);
    if (kind != PROC_ORDINARY && kind != PROC_SELF)
        return follow_proc_link(walk, kind, &name);
    if (kind == PROC_ORDINARY)
        error = path_read_link(resolved_usable(file), &name.virtual);
    /* It was a link a moment ago. Its own name is what has to be walked again. */
    if (error == -EINVAL || error == -ENOENT) {
        text_add(&name.virtual, path_last(file->virtual.data));
        error = 0;
    }
    if (!error)
        error = walk_push_pending(walk, name.virtual.data, name.virtual.length);
    if (error)
        return error;
    walk_observe(walk, name.virtual.data);
    walk_leave_name(walk, parent);
    return *walk->pending == '/' ? walk_jump_to_root(walk) : 0;
}
