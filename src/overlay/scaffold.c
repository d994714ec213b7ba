/* The directories of upper/ that stand beside real ones. Making them changes nothing that shows. */
#include "overlay/store.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

int scaffold_insert(const struct overlay *overlay, const char *lower, const char *from)
{
    SCRATCH_SCOPE;
    const char *parent = store_upper(overlay, store_parent(lower)),
               *to = store_upper(overlay, lower);
    struct stat before;
    long error = sys_lstat(parent, &before);
    bool shut;

    if (error)
        return (int)error;
    shut = (before.st_mode & 0300) != 0300;
    if (shut)
        sys_call(SYS_fchmodat, AT_FDCWD, parent, (before.st_mode & 07777) | 0300);
    if (from)
        error = sys_call(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, 0);
    else
        error = sys_call(SYS_mkdirat, AT_FDCWD, to, 0700);
    if (shut)
        sys_call(SYS_fchmodat, AT_FDCWD, parent, before.st_mode & 07777);
    sys_call(SYS_utimensat, AT_FDCWD, parent,
             ((const struct timespec[]){before.st_atim, before.st_mtim}), 0);
    return (int)error;
}

int scaffold_adopt(const struct overlay *overlay, const char *lower, const struct stat *real)
{
    SCRATCH_SCOPE;
    const char *twin = store_upper(overlay, lower);
    struct layer_record origin;
    struct stat st;
    int error = sys_lstat(twin, &st);
    bool known =
        !error && origin_read(overlay, st.st_dev, st.st_ino, &origin) && origin.ino == real->st_ino;

    if (!error && (!known || st.st_mode != real->st_mode) &&
        !store_has_record(overlay, LAYER_NOTES, lower))
        error = store_copy_attributes(path_usable(lower), twin, real);
    if (!error && st.st_dev != real->st_dev)
        filter_add_device(overlay->run);
    if (!error && !known)
        error = origin_record(overlay, twin, real);
    filter_add_path(overlay->run, lower, PATH_SCAFFOLD);
    return error;
}

static int make_twin(const struct overlay *overlay, const char *lower)
{
    SCRATCH_SCOPE;
    struct stat real;
    int error = store_real_shows(overlay, lower, &real) && S_ISDIR(real.st_mode) ? 0 : -ENOENT;

    if (!error)
        error = scaffold_insert(overlay, lower, NULL);
    return error ? error : scaffold_adopt(overlay, lower, &real);
}

static bool has_twin(const struct overlay *overlay, const char *lower)
{
    SCRATCH_SCOPE;
    struct stat st;

    return sys_lstat(store_upper(overlay, lower), &st) != -ENOENT;
}

int scaffold_make(const struct overlay *overlay, const char *lower)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_ROOM);
    size_t top = strlen(overlay->covered);
    int error = 0;

    for (text_add(&path, lower); path.length > top && !has_twin(overlay, path.data);)
        path_pop(&path);
    while (!error && lower[path.length]) {
        const char *name = lower + path.length + (path.length > 1);

        path_push(&path, name, strcspn(name, "/"));
        error = make_twin(overlay, path.data);
    }
    return error;
}
