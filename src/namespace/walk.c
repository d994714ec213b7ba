#include "namespace/walk.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/hidden.h"
#include "namespace/parents.h"

#include <unistd.h>

/* Unlike the absolute path, this needs no permission on the directories further up. */
static bool reach_from_anchor(struct walk *walk)
{
    struct resolved *file = walk->file;
    const char *rest = file->virtual.data + walk->anchor;
    char link[PROC_PATH_ROOM];

    if (!walk->anchor)
        return false;
    rest += *rest == '/';
    text_add(&file->detour, path_of_fd(link, walk->caller->tid, walk->lookup->dirfd));
    for (unsigned step = 0; step < walk->climbed; step++)
        text_add(&file->detour, "/..");
    text_addf(&file->detour, "/%s", *rest ? rest : ".");
    if (file->detour.cut)
        text_truncate(&file->detour, 0);
    return file->detour.length > 0;
}

static int look_at_host(struct walk *walk)
{
    struct resolved *file = walk->file;
    int error = file->host.length < PATH_MAX ? sys_lstat(file->host.data, &file->st) : -EACCES;

    if (error == -EACCES && (reach_from_anchor(walk) || file->host.length >= PATH_MAX))
        error = sys_lstat(resolved_usable(file), &file->st);
    return error;
}

int walk_look(struct walk *walk)
{
    SCRATCH_SCOPE;
    struct resolved *file = walk->file;
    const struct mount *mount = walk_mount(walk);
    int error;

    file->side = SIDE_REAL;
    text_truncate(&file->detour, 0);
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
    } else {
        error = look_at_host(walk);
    }
    walk->looked = true;
    file->exists = error == 0;
    if (!file->exists)
        file->st.st_mode = 0;
    return error == -ENOENT ? 0 : error;
}

void walk_observe(struct walk *walk, const char *link)
{
    if (walk->lookup->observe)
        walk->lookup->observe(walk->caller, walk->file, link);
}

int walk_cross_mount(struct walk *walk, const struct place *outer, int inner)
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

int walk_check_real_mount(struct walk *walk)
{
    SCRATCH_SCOPE;
    const struct resolved *file = walk->file;
    struct statx st = {0};

    if (!(walk->lookup->resolve & RESOLVE_NO_XDEV) || !walk->looked || !file->exists ||
        file->side == SIDE_COPY)
        return 0;
    sys_call(SYS_statx, AT_FDCWD,
             walk_mount(walk)->layer ? path_usable(file->lower.data) : resolved_usable(file),
             AT_SYMLINK_NOFOLLOW, 0, &st);
    return st.stx_attributes & STATX_ATTR_MOUNT_ROOT ? -EXDEV : 0;
}

int walk_hide(struct walk *walk)
{
    walk->file->hidden = walk->file->diverted = true;
    walk->file->exists = false;
    walk_observe(walk, NULL);
    return -ENOENT;
}

int walk_jump_to_name(struct walk *walk, const struct name *name)
{
    struct resolved *file = walk->file;

    text_truncate(&file->virtual, 0);
    text_add_bytes(&file->virtual, name->virtual.data, name->virtual.length);
    file->place = place_within(walk->config, file->virtual.data, name->mount);
    file->parent_mount = file->place.mount;
    /* The kernel's handle is on one side of an overlay, and the next name may be on the other. */
    file->diverted |= walk_mount(walk)->layer && !(name->removed && name->in_layer);
    file->diverted |= name->covered;
    file->removed = name->removed;
    walk->removed_real = name->removed && walk_mount(walk)->layer && !name->in_layer;
    walk->looked = false;
    walk->anchor = 0;
    return hidden_on_the_way(walk->config, file->virtual.data, file->place.mount_length)
               ? walk_hide(walk)
               : 0;
}

int walk_jump_to_root(struct walk *walk)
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
    if (!walk->scope)
        walk->anchor = 0;
    return (walk->lookup->resolve & RESOLVE_NO_XDEV) && !first && from != file->place.mount ? -EXDEV
                                                                                            : 0;
}

int walk_check_directory(struct walk *walk)
{
    struct resolved *file = walk->file;
    int error = file->removed || walk->looked ? 0 : walk_look(walk);

    if (error || file->removed || S_ISDIR(file->st.st_mode))
        return error;
    if (file->exists)
        return -ENOTDIR;
    return walk->lookup->flags & LOOKUP_MISSING ? 0 : -ENOENT;
}

int walk_check_search(struct walk *walk)
{
    SCRATCH_SCOPE;
    struct resolved *file = walk->file;
    int error = walk_check_directory(walk);

    if (error || (!file->removed && (!file->exists || (file->st.st_mode & 0111) == 0111)))
        return error;
    return sys_access(resolved_usable(file), X_OK) == -EACCES ? -EACCES : 0;
}

void walk_leave_name(struct walk *walk, const struct place *parent)
{
    path_pop(&walk->file->virtual);
    walk->file->place = *parent;
    walk->looked = false;
}

int walk_step_up(struct walk *walk)
{
    struct resolved *file = walk->file;
    struct place inner = file->place, outer;
    size_t length = file->virtual.length,
           parent_length = (size_t)(path_last(file->virtual.data) - file->virtual.data) - 1;
    int error;

    if (length == walk->scope || length == 1)
        return walk->lookup->resolve & RESOLVE_BENEATH ? -EXDEV : 0;
    if ((error = walk_check_real_mount(walk)) < 0)
        return error;
    file->virtual.data[parent_length] = '\0';
    outer = !parent_length ? place_of_root(walk->config)
                           : place_within(walk->config, file->virtual.data, inner.mount);
    file->virtual.data[parent_length] = '/';
    if (length == inner.mount_length)
        error = walk_cross_mount(walk, &outer, inner.mount);
    walk_leave_name(walk, &outer);
    if (file->virtual.length < walk->anchor) {
        walk->anchor = file->virtual.length;
        walk->climbed++;
    }
    file->parent_mount = outer.mount;
    file->diverted |= walk_mount(walk)->layer != 0;
    file->removed = false;
    return error;
}
