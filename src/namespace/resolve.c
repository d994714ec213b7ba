#include "namespace/resolve.h"

#include "base/scratch.h"
#include "namespace/cache.h"
#include "namespace/hidden.h"
#include "namespace/walk.h"

enum {
    KERNEL_MAX_SYMLINKS = 40,
    DETOUR_ROOM = 4000 /* so that a walk fits one block of the scratch pool */
};

/* Judges what step_down() has found. `slash` says that one follows the name. */
static int enter(struct walk *walk, const struct place *parent, bool last, bool slash)
{
    struct resolved *file = walk->file;
    unsigned flags = walk->lookup->flags;

    if (file->exists && S_ISLNK(file->st.st_mode) &&
        (!last || (flags & LOOKUP_FOLLOW) || (slash && !(flags & LOOKUP_ENTRY))))
        return walk_follow_link(walk, parent, last);
    walk_observe(walk, NULL);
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
        error = walk_check_search(walk);
        return error ? error : -EISDIR;
    }
    /* The kernel will not be asked to pass through a removed directory, or one above a mount. */
    if (UNLIKELY(file->removed || (walk->config->way_barred && parent.node != NO_NODE)) &&
        (error = walk_check_search(walk)) < 0)
        return error;
    path_push(&file->virtual, name, length);
    file->parent_mount = parent.mount;
    walk->looked = false;
    if (file->removed)
        return fail_lookup(walk, last, -ENOENT);
    if (place_step(walk->config, &file->place, name, length, file->virtual.length))
        error = walk_cross_mount(walk, &parent, file->place.mount);
    else if (hidden_matches(walk->config, file->virtual.data, 0))
        return walk_hide(walk);
    if (error)
        return error;
    if (!last && !walk->lookup->observe && !(walk->lookup->resolve & RESOLVE_NO_XDEV) &&
        (walk_mount(walk)->kind == MOUNT_PARENT
             ? file->place.node != NO_NODE
             : cache_has_directory(file->stamp, file->virtual.data, file->virtual.length)))
        return 0;
    error = walk_look(walk);
    if (error == -ENAMETOOLONG)
        return fail_lookup(walk, last, error);
    if (!error)
        error = walk_check_real_mount(walk);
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
    error = walk->lookup->flags & LOOKUP_REALPATH ? walk_check_directory(walk)
                                                  : walk_check_search(walk);
    /* For a call about an entry, the kernel stops at the directory that would hold it. */
    if (error || file->last == LAST_DOT ||
        ((walk->lookup->flags & LOOKUP_ENTRY) && !walk->pending[strspn(walk->pending, "/")]))
        return error;
    error = walk_step_up(walk);
    if (!error && walk->lookup->observe && (error = walk_look(walk)) == 0)
        walk_observe(walk, NULL);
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
        error = walk_jump_to_name(walk, &name);
    if (!error && name.removed)
        text_add(&walk->file->host, path_of_fd(link, caller->tid, fd));
    if (!error && !name.covered && !walk_mount(walk)->layer &&
        !(walk->lookup->flags & LOOKUP_REALPATH))
        walk->anchor = name.virtual.length;
    if (walk->lookup->resolve & RESOLVE_SCOPED)
        walk->scope = name.virtual.length;
    return error;
}

static int finish(struct walk *walk)
{
    struct resolved *file = walk->file;
    int error;

    if (file->through_proc || file->entry_error)
        return 0;
    if (file->removed && (walk->lookup->flags & LOOKUP_ENTRY))
        return 0;
    if (file->removed && walk->removed_real)
        return -ENOENT;
    if (file->removed) {
        if (*walk->lookup->path)
            text_add(&file->host, "/.");
        file->named_mount = file->place.mount;
        error = walk_finish_through_proc(walk);
        walk_freeze_if_read_only(walk);
        return error < 0 ? error : 0;
    }
    return walk->looked ? 0 : walk_look(walk);
}

static int prepare(struct caller *caller, const struct lookup *lookup, struct resolved *file,
                   struct walk *walk)
{
    char *room = scratch_get(4 * PATH_ROOM + DETOUR_ROOM);

    *file = (struct resolved){
        .place = place_of_root(caller->config), .last = LAST_ROOT, .stamp = cache_stamp(caller)};
    if (!room)
        return -ENOMEM;
    file->virtual = text_in(room, PATH_ROOM);
    file->host = text_in(room + PATH_ROOM, PATH_ROOM);
    file->lower = text_in(room + 2 * PATH_ROOM, PATH_ROOM);
    file->detour = text_in(room + 4 * PATH_ROOM, DETOUR_ROOM);
    *walk = (struct walk){
        .caller = caller,
        .config = caller->config,
        .lookup = lookup,
        .file = file,
        .pending_floor = room + 3 * PATH_ROOM,
        .pending = room + 4 * PATH_ROOM,
        .links_left = lookup->max_symlinks ? lookup->max_symlinks : KERNEL_MAX_SYMLINKS,
    };
    return walk_push_pending(walk, lookup->path, strlen(lookup->path) + 1);
}

/* If the failure was the walk's own, the kernel would go on, and might end in a guarded mount. */
static int conclude(const struct caller *caller, struct resolved *file, int error)
{
    if (!file->through_proc)
        file->named_mount = file->place.mount;
    if (error && error != -ENOENT && error != -ENOTDIR && error != -EACCES && error != -EBADF)
        file->diverted |= caller->config->guards_writes;
    return error;
}

int resolve(struct caller *caller, const struct lookup *lookup, struct resolved *file)
{
    struct walk walk;
    int status = prepare(caller, lookup, file, &walk);

    if (!status && !*lookup->path)
        status = -ENOENT;
    if (!status && (*lookup->path != '/' || (lookup->resolve & RESOLVE_IN_ROOT)))
        status = start_at_descriptor(&walk);
    if (!status && *lookup->path == '/')
        status = walk_jump_to_root(&walk);
    while (status == 0)
        status = step(&walk);
    return conclude(caller, file, status < 0 ? status : finish(&walk));
}

int resolve_descriptor(struct caller *caller, int fd, struct resolved *file)
{
    const struct lookup lookup = {.dirfd = fd, .path = ""};
    struct walk walk;
    int error = prepare(caller, &lookup, file, &walk);

    if (!error)
        error = start_at_descriptor(&walk);
    file->last = LAST_DOT;
    return conclude(caller, file, error ? error : finish(&walk));
}

void resolved_show(const struct caller *caller, const struct resolved *file, struct stat *st)
{
    if (!overlay_show_origin(caller, st) && file->side == SIDE_COPY &&
        resolved_mount(caller, file)->layer) {
        struct overlay overlay = overlay_of(caller, file->place.mount);

        overlay_show_device(&overlay, file->lower.data, st);
    }
}
