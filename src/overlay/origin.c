/* A copy is the user's, and a new inode. To the program it is still the file that it was. */
#include "overlay/store.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <unistd.h>

/* Keeps the inode numbers of the layer's file system apart from those of the real one. */
#define FOREIGN_INODE (1ULL << 52)
#define ORIGINS LAYER_ORIGINS "/"
/* As many bytes long as the real file has names with a mark. */
#define LOST_NAMES LAYER_WORK "/lost-"

static int write_origin(const struct overlay *overlay, const struct stat *copy,
                        const struct layer_record *origin)
{
    SCRATCH_SCOPE;
    const char *path = store_by_identity(overlay, ORIGINS, copy->st_dev, copy->st_ino);
    /* Up to 59 bytes fit in the link's inode, so all that is not shown is left out. */
    struct layer_record kept = {.uid = origin->uid,
                                .gid = origin->gid,
                                .dev = origin->dev,
                                .ino = origin->ino,
                                .nlink = origin->nlink,
                                .path = ""};
    char room[LAYER_ORIGIN_ROOM];
    struct text text = TEXT_IN(room);
    long error;

    layer_record_format(&kept, &text);
    filter_add_inode(overlay->run, copy->st_dev, copy->st_ino, INODE_IS_COPY);
    filter_add_inode(overlay->run, origin->dev, origin->ino, INODE_WAS_COPIED);
    error = sys_call(SYS_symlinkat, text.data, AT_FDCWD, path);
    if (error == -EEXIST && sys_call(SYS_unlinkat, AT_FDCWD, path, 0) == 0)
        error = sys_call(SYS_symlinkat, text.data, AT_FDCWD, path);
    return (int)error;
}

int origin_record(const struct overlay *overlay, const char *copy, const struct stat *real)
{
    struct layer_record origin = layer_record_of(real, "");
    struct stat st;
    int error = sys_lstat(copy, &st);

    return error ? error : write_origin(overlay, &st, &origin);
}

bool origin_read(const struct overlay *overlay, uint64_t dev, uint64_t ino,
                 struct layer_record *origin)
{
    SCRATCH_SCOPE;
    char text[LAYER_ORIGIN_ROOM];
    bool found = filter_has_inode(overlay->run, dev, ino, INODE_IS_COPY) &&
                 sys_readlink(AT_FDCWD, store_by_identity(overlay, ORIGINS, dev, ino), text,
                              sizeof text) > 0 &&
                 layer_record_parse(text, origin);

    origin->path = "";
    return found;
}

void origin_forget(const struct overlay *overlay, const struct stat *copy)
{
    SCRATCH_SCOPE;

    if ((S_ISDIR(copy->st_mode) || copy->st_nlink == 1) &&
        filter_has_inode(overlay->run, copy->st_dev, copy->st_ino, INODE_IS_COPY))
        sys_call(SYS_unlinkat, AT_FDCWD,
                 store_by_identity(overlay, ORIGINS, copy->st_dev, copy->st_ino), 0);
}

void origin_name_lost(const struct overlay *overlay, uint64_t dev, uint64_t ino)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = sys_open(store_by_identity(overlay, LOST_NAMES, dev, ino),
                                 O_WRONLY | O_CREAT | O_APPEND, 0600);

    filter_add_inode(overlay->run, dev, ino, INODE_LOST_NAME);
    sys_call(SYS_fchmod, fd, 0600);
    sys_call(SYS_ftruncate, fd, sys_call(SYS_lseek, fd, 0, SEEK_END) + 1);
}

static nlink_t names_lost(const struct overlay *overlay, uint64_t dev, uint64_t ino)
{
    SCRATCH_SCOPE;
    struct stat counter;

    if (!filter_has_inode(overlay->run, dev, ino, INODE_LOST_NAME) ||
        sys_lstat(store_by_identity(overlay, LOST_NAMES, dev, ino), &counter) < 0)
        return 0;
    return (nlink_t)counter.st_size;
}

static bool show_origin(const struct overlay *overlay, struct stat *st)
{
    struct layer_record origin;

    if (!origin_read(overlay, st->st_dev, st->st_ino, &origin)) {
        if (!S_ISDIR(st->st_mode) && st->st_nlink > 1)
            st->st_nlink -= names_lost(overlay, st->st_dev, st->st_ino);
        return false;
    }
    st->st_dev = origin.dev;
    st->st_ino = origin.ino;
    st->st_uid = (uid_t)origin.uid;
    st->st_gid = (gid_t)origin.gid;
    /* 1 is how a directory says that it has not counted its subdirectories. */
    if (S_ISDIR(st->st_mode))
        st->st_nlink = 1;
    else if (origin.nlink > 1)
        st->st_nlink += origin.nlink - names_lost(overlay, origin.dev, origin.ino) - 1;
    return true;
}

bool overlay_show_origin(const struct caller *caller, struct stat *st)
{
    for (unsigned index = 0; index < caller->config->layer_count; index++) {
        struct overlay overlay = overlay_of_layer(caller, index);

        if (show_origin(&overlay, st))
            return true;
    }
    return false;
}

void overlay_show_device(const struct overlay *overlay, const char *lower, struct stat *st)
{
    SCRATCH_SCOPE;
    struct text above;
    struct stat real;

    if (!overlay_spans_devices(overlay->run))
        return;
    above = text_in_scratch(PATH_ROOM);
    text_add(&above, lower);
    do
        path_pop(&above);
    while (!(store_real_shows(overlay, above.data, &real) && S_ISDIR(real.st_mode)) &&
           above.length > 1);
    if (above.length > 1 || sys_lstat(above.data, &real) == 0) {
        st->st_ino |= real.st_dev == st->st_dev ? 0 : FOREIGN_INODE;
        st->st_dev = real.st_dev;
    }
}

bool overlay_may_have_copied(struct run *run, const struct stat *st)
{
    return filter_has_inode(run, st->st_dev, st->st_ino, INODE_WAS_COPIED);
}

static bool in_group(gid_t group)
{
    SCRATCH_SCOPE;
    long count = sys_call(SYS_getgroups, 0, NULL);
    gid_t *groups = count > 0 ? scratch_get((size_t)count * sizeof *groups) : NULL;

    count = groups ? sys_call(SYS_getgroups, count, groups) : 0;
    while (count-- > 0)
        if (groups[count] == group)
            return true;
    return group == (gid_t)sys_call(SYS_getegid);
}

static int access_by_mode(const struct stat *st, int mode)
{
    uid_t user = (uid_t)sys_call(SYS_geteuid);
    mode_t granted = st->st_mode >> (st->st_uid == user ? 6 : in_group(st->st_gid) ? 3 : 0);

    if (user == 0)
        granted = R_OK | W_OK | (S_ISDIR(st->st_mode) || (st->st_mode & 0111) ? X_OK : 0);
    return (mode_t)mode & ~granted ? -EACCES : 0;
}

static bool is_file_at(const char *path, const struct stat *st)
{
    struct stat found;

    return sys_lstat(path_usable(path), &found) == 0 && same_file(&found, st);
}

int overlay_access(const struct overlay *overlay, const char *lower, const char *host,
                   const struct stat *st, int mode)
{
    SCRATCH_SCOPE;
    struct stat shown = *st;
    bool foreign = show_origin(overlay, &shown) && shown.st_uid != st->st_uid;
    int error;

    /* Only the original can have the kernel judge by its ACL, and only if the copy has not moved.
     */
    if (foreign && !is_file_at(lower, &shown))
        return access_by_mode(&shown, mode);
    error = sys_access(path_usable(foreign ? lower : host), mode);
    /* The real file is not the one that will be written. */
    return error == -EROFS || error == -ETXTBSY ? access_by_mode(&shown, mode) : error;
}

bool overlay_is_owner(const struct overlay *overlay, const struct stat *st)
{
    uid_t user = (uid_t)sys_call(SYS_geteuid);
    struct stat shown = *st;

    show_origin(overlay, &shown);
    return user == 0 || shown.st_uid == user;
}

void overlay_owner_changed(const struct overlay *overlay, const struct stat *copy, uid_t user,
                           gid_t group)
{
    struct layer_record origin;

    if (!origin_read(overlay, copy->st_dev, copy->st_ino, &origin))
        return;
    origin.uid = user == (uid_t)-1 ? origin.uid : user;
    origin.gid = group == (gid_t)-1 ? origin.gid : group;
    write_origin(overlay, copy, &origin);
}
