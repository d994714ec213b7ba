#include "namespace/resolve.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/cache.h"
#include "namespace/hidden.h"
#include "namespace/parents.h"
#include "namespace/proc_links.h"

#include <linux/openat2.h>
#include <unistd.h>

enum {
    KERNEL_MAX_SYMLINKS = 40,
    WALK_DONE = 1
};

#define RESOLVE_SCOPED (RESOLVE_BENEATH | RESOLVE_IN_ROOT)

struct walk {
    struct caller *caller;
    const struct config *config;
    const struct lookup *lookup;
    struct resolved *file;
    /* What is left to walk lies at the end of a buffer, so that a link's text can go before it. */
    char *pending, *pending_floor;
    int links_left;
    /* While not 0: this much of the path is the directory that lies `climbed` above `dirfd`. */
    size_t anchor;
    unsigned climbed;
    size_t scope;      /* the length of the name that RESOLVE_BENEATH or _IN_ROOT keeps to */
    bool removed_real; /* what was removed is a real file, which an overlay merely stops showing */
    bool looked;       /* `host`, `exists` and `st` are those of `virtual` */
};

static const struct mount *current_mount(const struct walk *walk)
{
    return resolved_mount(walk->caller, walk->file);
}

/* Unlike the absolute path, this needs no permission on the directories further up. */
static int look_from_anchor(struct walk *walk, const char *suffix, struct stat *st)
{
    const char *rest = walk->file->virtual.data + walk->anchor;
    struct text path;

    rest += *rest == '/';
    if (walk->climbed || *suffix) {
        path = text_in_scratch(PATH_MAX);
        for (unsigned step = 0; step < walk->climbed; step++)
            text_add(&path, "../");
        text_addf(&path, "%s%s", rest, suffix + (*suffix && !*rest));
        rest = path.cut ? NULL : path.data;
    }
    return rest ? sys_fstatat(walk->lookup->dirfd, rest, st, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH)
                : -ENAMETOOLONG;
}

static bool is_anchored(const struct walk *walk)
{
    return walk->anchor &&
           walk->file->virtual.length - walk->anchor + 3 * walk->climbed < PATH_MAX - 2;
}

/* Sets host, exists and st for the path so far. Not finding it is no error. */
static int look(struct walk *walk)
{
    SCRATCH_SCOPE;
    struct resolved *file = walk->file;
    const struct mount *mount = current_mount(walk);
    int error;

    file->side = SIDE_REAL;
    place_host(walk->config, &file->place, file->virtual.data,
               mount->layer ? &file->lower : &file->host);
    if (file->virtual.cut || file->host.cut || file->lower.cut) {
        error = -ENAMETOOLONG;
    } else if (mount->layer) {
        struct overlay overlay = overlay_of(walk->caller, file->place.mount);

        error = overlay_find(&overlay, file->lower.data, &file->host, &file->st, &file->side);
        file->diverted |= file->side != SIDE_REAL;
    } else if (mount->kind == MOUNT_PARENT) {
        error = parent_look(walk->config, file->place.mount, file->host.data, &file->st);
    } else if (is_anchored(walk)) {
        error = look_from_anchor(walk, "", &file->st);
    } else {
        error = sys_lstat(path_usable(file->host.data), &file->st);
    }
    walk->looked = true;
    file->exists = error == 0;
    return error == -ENOENT ? 0 : error;
}

static void observe(struct walk *walk, const char *link)
{
    if (walk->lookup->observe)
        walk->lookup->observe(walk->caller, walk->file, link);
}

/* `outer` is the place on the other side of a mount point, with the same path. */
static int cross_mount(struct walk *walk, const struct place *outer, int inner)
{
    struct resolved *file = walk->file;

    file->diverted |=
        !place_has_host(walk->config, outer, file->virtual.data, mount_host(walk->config, inner));
    walk->anchor = 0;
    if (walk->lookup->resolve & RESOLVE_NO_XDEV) {
        file->diverted = true;
        return -EXDEV;
    }
    return 0;
}

static int hide(struct walk *walk)
{
    walk->file->hidden = walk->file->diverted = true;
    walk->file->exists = false;
    observe(walk, NULL);
    return -ENOENT;
}

/* Goes to a name that is known already: the start of a relative path, or a /proc link's end. */
static int jump_to_name(struct walk *walk, const struct name *name)
{
    struct resolved *file = walk->file;

    text_truncate(&file->virtual, 0);
    text_add_bytes(&file->virtual, name->virtual.data, name->virtual.length);
    file->place = place_within(walk->config, file->virtual.data, name->mount);
    file->parent_mount = file->place.mount;
    /* The kernel's handle is on one side of an overlay, and the next name may be on the other. */
    file->diverted |= current_mount(walk)->layer && !(name->removed && name->in_layer);
    file->removed = name->removed;
    walk->removed_real = name->removed && current_mount(walk)->layer && !name->in_layer;
    walk->looked = false;
    walk->anchor = 0;
    return hidden_on_the_way(walk->config, file->virtual.data, file->place.mount_length)
               ? hide(walk)
               : 0;
}

static int jump_to_root(struct walk *walk)
{
    struct resolved *file = walk->file;
    int from = file->place.mount;
    bool first = file->virtual.length == 0;

    if (walk->lookup->resolve & RESOLVE_BENEATH)
        return -EXDEV;
    if (!walk->scope)
        file->virtual.data[0] = '/';
    text_truncate(&file->virtual, walk->scope ? walk->scope : 1);
    file->place = place_locate(walk->config, file->virtual.data);
    file->parent_mount = file->place.mount;
    file->diverted |= !walk->scope && mount_host(walk->config, file->place.mount)[1];
    walk->looked = file->removed = false;
    walk->anchor = 0;
    return (walk->lookup->resolve & RESOLVE_NO_XDEV) && !first && from != file->place.mount ? -EXDEV
                                                                                            : 0;
}

/* `.` and `..` are looked up like any name, so the directory must be one, and searchable. */
static int check_search(struct walk *walk)
{
    SCRATCH_SCOPE;
    struct resolved *file = walk->file;
    int error = file->removed || walk->looked ? 0 : look(walk);
    struct stat st;

    if (error || file->removed || (!file->exists && (walk->lookup->flags & LOOKUP_MISSING)))
        return error;
    if (!file->exists || !S_ISDIR(file->st.st_mode))
        return file->exists ? -ENOTDIR : -ENOENT;
    if ((file->st.st_mode & 0111) == 0111 || (walk->lookup->flags & LOOKUP_REALPATH))
        return 0;
    error = is_anchored(walk) ? look_from_anchor(walk, "/.", &st)
                              : sys_access(path_usable(file->host.data), X_OK);
    return error == -EACCES ? error : 0;
}

static void leave_name(struct walk *walk, const struct place *parent)
{
    path_pop(&walk->file->virtual);
    walk->file->place = *parent;
    walk->looked = false;
}

static int step_up(struct walk *walk)
{
    struct resolved *file = walk->file;
    struct place inner = file->place, outer;
    size_t length = file->virtual.length,
           parent_length = (size_t)(path_last(file->virtual.data) - file->virtual.data) - 1;
    int error = 0;

    if (length == walk->scope || length == 1)
        return walk->lookup->resolve & RESOLVE_BENEATH ? -EXDEV : 0;
    file->virtual.data[parent_length] = '\0';
    outer = !parent_length ? place_of_root(walk->config)
                           : place_within(walk->config, file->virtual.data, inner.mount);
    file->virtual.data[parent_length] = '/';
    if (length == inner.mount_length)
        error = cross_mount(walk, &outer, inner.mount);
    leave_name(walk, &outer);
    if (file->virtual.length < walk->anchor) {
        walk->anchor = file->virtual.length;
        walk->climbed++;
    }
    file->parent_mount = outer.mount;
    file->diverted |= current_mount(walk)->layer != 0;
    file->removed = false;
    return error;
}

static int push_pending(struct walk *walk, const char *text, size_t length)
{
    if (length > (size_t)(walk->pending - walk->pending_floor))
        return -ENAMETOOLONG;
    walk->pending -= length;
    memmove(walk->pending, text, length);
    return 0;
}

/* Leaves the rest of the path to the kernel. What it leads to is in no mount of ours. */
static int finish_through_proc(struct walk *walk)
{
    struct resolved *file = walk->file;
    int error;

    text_add(&file->host, walk->pending);
    error = sys_stat(file->host.data, &file->st);
    file->through_proc = true;
    file->exists = error == 0;
    file->place = (struct place){.node = NO_NODE};
    file->parent_mount = 0;
    file->side = SIDE_REAL;
    return error && error != -ENOENT ? error : WALK_DONE;
}

static int follow_proc_link(struct walk *walk, enum proc_link_kind kind, const struct name *name)
{
    struct resolved *file = walk->file;
    /* A link's own mode tells how its descriptor is open. Those of cwd and exe have all bits. */
    bool open_for_writing = (file->st.st_mode & (S_IWUSR | S_IWOTH)) == S_IWUSR;

    if (walk->lookup->resolve & (RESOLVE_NO_MAGICLINKS | RESOLVE_SCOPED))
        return walk->lookup->resolve & RESOLVE_NO_MAGICLINKS ? -ELOOP : -EXDEV;
    if (kind == PROC_NAMELESS)
        return finish_through_proc(walk);
    observe(walk, name->virtual.data);
    /* Whoever can write through a descriptor may open it again, as in `>/dev/stdout`. */
    if (open_for_writing || (name->removed && !walk->config->mounts[name->mount].layer) ||
        (name->removed && name->in_layer)) {
        text_truncate(&file->virtual, 0);
        text_add(&file->virtual, name->virtual.data);
        file->removed = name->removed;
        return finish_through_proc(walk);
    }
    return jump_to_name(walk, name);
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

static int follow_link(struct walk *walk, const struct place *parent)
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
    kind = proc_link_read(walk->caller, file->host.data, &name);
    if (kind == PROC_NAMED || kind == PROC_NAMELESS)
        return follow_proc_link(walk, kind, &name);
    if (kind == PROC_ORDINARY)
        error = path_read_link(path_usable(file->host.data), &name.virtual);
    if (!error)
        error = push_pending(walk, name.virtual.data, name.virtual.length);
    if (error)
        return error;
    observe(walk, name.virtual.data);
    leave_name(walk, parent);
    return *walk->pending == '/' ? jump_to_root(walk) : 0;
}

/* Judges what step_down() has found. `slash` says that one follows the name. */
static int enter(struct walk *walk, const struct place *parent, bool last, bool slash)
{
    struct resolved *file = walk->file;
    unsigned flags = walk->lookup->flags;

    if (file->exists && S_ISLNK(file->st.st_mode) &&
        (!last || (flags & LOOKUP_FOLLOW) || (slash && !(flags & LOOKUP_ENTRY))))
        return last && link_is_protected(file) ? -EACCES : follow_link(walk, parent);
    observe(walk, NULL);
    if (!file->exists)
        return last || (flags & LOOKUP_MISSING) ? 0 : -ENOENT;
    if (S_ISDIR(file->st.st_mode))
        cache_add_directory(file->stamp, file->virtual.data, file->virtual.length);
    else if (!last || (slash && !(flags & LOOKUP_ENTRY)))
        return -ENOTDIR;
    return 0;
}

static int fail_lookup(struct walk *walk, bool last, int error)
{
    if (!last || !(walk->lookup->flags & LOOKUP_ENTRY))
        return error;
    walk->file->entry_error = error;
    walk->file->exists = false;
    return WALK_DONE;
}

static int step_down(struct walk *walk, const char *name, size_t length, bool last)
{
    struct resolved *file = walk->file;
    struct place parent = file->place;
    bool slash = *walk->pending == '/';
    int error = 0;

    if (last && slash && (walk->lookup->flags & LOOKUP_CREATE)) {
        error = check_search(walk);
        return error ? error : -EISDIR;
    }
    /* The kernel is not going to pass through the directory above a mount point. */
    if (UNLIKELY(walk->config->way_barred) && parent.node != NO_NODE &&
        (error = check_search(walk)) < 0)
        return error;
    path_push(&file->virtual, name, length);
    file->parent_mount = parent.mount;
    walk->looked = false;
    if (file->removed)
        return fail_lookup(walk, last, -ENOENT);
    if (place_step(walk->config, &file->place, name, length, file->virtual.length))
        error = cross_mount(walk, &parent, file->place.mount);
    else if (hidden_matches(walk->config, file->virtual.data, 0))
        return hide(walk);
    if (error)
        return error;
    if (!last && !walk->lookup->observe &&
        (current_mount(walk)->kind == MOUNT_PARENT
             ? file->place.node != NO_NODE
             : cache_has_directory(file->stamp, file->virtual.data, file->virtual.length)))
        return 0;
    error = look(walk);
    if (error == -ENAMETOOLONG)
        return fail_lookup(walk, last, error);
    return error ? error : enter(walk, &parent, last, slash);
}

static int step(struct walk *walk)
{
    struct resolved *file = walk->file;
    char *name = walk->pending + strspn(walk->pending, "/");
    size_t length = strcspn(name, "/");
    int error;

    walk->pending = name + length;
    if (length == 0)
        return WALK_DONE;
    file->trailing_slash = *walk->pending == '/';
    file->last = strncmp(name, "..", length) != 0 ? LAST_NAME
                 : length == 1                    ? LAST_DOT
                                                  : LAST_DOTDOT;
    if (file->last == LAST_NAME)
        return step_down(walk, name, length, !walk->pending[strspn(walk->pending, "/")]);
    file->parent_mount = file->place.mount;
    if (file->last == LAST_DOT && walk->pending[strspn(walk->pending, "/")])
        return 0;
    error = check_search(walk);
    /* For a call about an entry, the kernel stops at the directory that would hold it. */
    if (error || file->last == LAST_DOT ||
        ((walk->lookup->flags & LOOKUP_ENTRY) && !walk->pending[strspn(walk->pending, "/")]))
        return error;
    error = step_up(walk);
    if (!error && walk->lookup->observe && (error = look(walk)) == 0)
        observe(walk, NULL);
    return error;
}

static int start_at_descriptor(struct walk *walk)
{
    SCRATCH_SCOPE;
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    struct caller *caller = walk->caller;
    int fd = walk->lookup->dirfd, error;
    char link[PROC_PATH_ROOM];

    /* Only a directory's name can be cached: renaming a file does not change the stamp. */
    if (*walk->lookup->path)
        error = names_lookup(caller, fd, &name);
    else
        error =
            names_of_link(caller, caller->process, fd, path_of_fd(link, caller->tid, fd), &name);

    if (!error)
        error = jump_to_name(walk, &name);
    if (!error && caller_is_local(caller) && !current_mount(walk)->layer &&
        !(walk->lookup->flags & LOOKUP_REALPATH))
        walk->anchor = name.virtual.length;
    if (walk->lookup->resolve & RESOLVE_SCOPED)
        walk->scope = name.virtual.length;
    return error;
}

static int finish(struct walk *walk)
{
    struct resolved *file = walk->file;
    char link[PROC_PATH_ROOM];
    int error;

    if (file->through_proc || file->entry_error)
        return 0;
    if (file->removed && (walk->lookup->flags & LOOKUP_ENTRY))
        return 0;
    if (file->removed && walk->removed_real)
        return -ENOENT;
    if (file->removed) {
        text_truncate(&file->host, 0);
        text_add(&file->host, path_of_fd(link, walk->caller->tid, walk->lookup->dirfd));
        if (*walk->lookup->path)
            text_add(&file->host, "/.");
        error = finish_through_proc(walk);
        return error < 0 ? error : 0;
    }
    return walk->looked ? 0 : look(walk);
}

static int prepare(struct caller *caller, const struct lookup *lookup, struct resolved *file,
                   struct walk *walk)
{
    char *room = scratch_get(4 * PATH_ROOM);

    *file = (struct resolved){
        .place = place_of_root(caller->config), .last = LAST_ROOT, .stamp = cache_stamp(caller)};
    if (!room)
        return -ENOMEM;
    file->virtual = text_in(room, PATH_ROOM);
    file->host = text_in(room + PATH_ROOM, PATH_ROOM);
    file->lower = text_in(room + 2 * PATH_ROOM, PATH_ROOM);
    *walk = (struct walk){
        .caller = caller,
        .config = caller->config,
        .lookup = lookup,
        .file = file,
        .pending_floor = room + 3 * PATH_ROOM,
        .pending = room + 4 * PATH_ROOM,
        .links_left = lookup->max_symlinks ? lookup->max_symlinks : KERNEL_MAX_SYMLINKS,
    };
    return push_pending(walk, lookup->path, strlen(lookup->path) + 1);
}

int resolve(struct caller *caller, const struct lookup *lookup, struct resolved *file)
{
    struct walk walk;
    int status = prepare(caller, lookup, file, &walk);

    if (status || !*lookup->path)
        return status ? status : -ENOENT;
    if (*lookup->path != '/' || (lookup->resolve & RESOLVE_IN_ROOT))
        status = start_at_descriptor(&walk);
    if (!status && *lookup->path == '/')
        status = jump_to_root(&walk);
    while (status == 0)
        status = step(&walk);
    return status < 0 ? status : finish(&walk);
}

int resolve_descriptor(struct caller *caller, int fd, struct resolved *file)
{
    const struct lookup lookup = {.dirfd = fd, .path = ""};
    struct walk walk;
    int error = prepare(caller, &lookup, file, &walk);

    if (!error)
        error = start_at_descriptor(&walk);
    file->last = LAST_DOT;
    return error ? error : finish(&walk);
}

bool resolve_defers_to_kernel(const struct caller *caller, const struct resolved *file, int error)
{
    /* A remote caller may have other rights, or other mounts, than those that it was walked with.
     */
    return !file->diverted && mount_is_plain(resolved_mount(caller, file)) &&
           (!caller_is_local(caller) || (error != -ENOENT && error != -ENOTDIR));
}
