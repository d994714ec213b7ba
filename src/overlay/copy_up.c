/* A copy is made in work/, with no lock held, and then enters upper/ whole. */
#include "overlay/store.h"

#include "base/copy.h"
#include "base/scratch.h"
#include "base/sys.h"

static int copy_regular(const char *from, const char *to, off_t size)
{
    int copy AUTO_CLOSE = sys_open(to, O_WRONLY | O_CREAT | O_EXCL, 0600);
    int real AUTO_CLOSE =
        size ? sys_open(from, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOATIME, 0) : -1;

    if (size && real == -EPERM)
        real = sys_open(from, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
    if (copy < 0 || (size && real < 0))
        return copy < 0 ? copy : real;
    sys_call(SYS_fchmod, copy, 0600);
    return copy_contents(real, copy, size, NULL);
}

static int make_draft(const char *from, const char *draft, const struct stat *real,
                      enum copy_mode mode)
{
    SCRATCH_SCOPE;
    int error;

    if (S_ISREG(real->st_mode)) {
        error = copy_regular(from, draft, mode == COPY_EMPTY ? 0 : real->st_size);
    } else if (S_ISLNK(real->st_mode)) {
        struct text target = text_in_scratch(PATH_MAX + 1);

        error = path_read_link(from, &target);
        if (!error)
            error = (int)sys_call(SYS_symlinkat, target.data, AT_FDCWD, draft);
    } else {
        error = (int)sys_call(SYS_mknodat, AT_FDCWD, draft, real->st_mode, real->st_rdev);
    }
    return error ? error : store_copy_attributes(from, draft, real);
}

/* All names of a real file share one copy. If links/ has it, `draft` becomes a name of that. */
static int share_draft(const struct overlay *overlay, const char *draft, const struct stat *real)
{
    const char *shared = store_by_identity(overlay, LAYER_LINKS "/", real->st_dev, real->st_ino);
    struct stat st;
    int error;

    filter_add_links(overlay->run);
    if (sys_lstat(shared, &st) == 0) {
        sys_call(SYS_unlinkat, AT_FDCWD, draft, 0);
        return (int)sys_call(SYS_linkat, AT_FDCWD, shared, AT_FDCWD, draft, 0);
    }
    error = origin_record(overlay, draft, real);
    return error ? error : (int)sys_call(SYS_linkat, AT_FDCWD, draft, AT_FDCWD, shared, 0);
}

static int install(const struct overlay *overlay, const char *lower, const char *draft,
                   const struct stat *real)
{
    struct store_lock lock CLEANUP(store_unlock) = store_lock(overlay);
    const char *upper = store_upper(overlay, lower);
    struct stat st;
    int error = lock.fd < 0 ? lock.fd : 0, unmarked;

    /* Another process may have copied or removed it meanwhile. */
    if (error || store_covers(overlay, lower) || sys_lstat(upper, &st) == 0)
        return error;
    error = scaffold_make(overlay, store_parent(lower));
    if (!error)
        error = store_begin_mark(overlay, lower, real);
    if (!error)
        error = real->st_nlink > 1 ? share_draft(overlay, draft, real)
                                   : origin_record(overlay, draft, real);
    filter_add_path(overlay->run, lower, PATH_ADDED);
    if (!error)
        error = scaffold_insert(overlay, lower, draft);
    unmarked = store_end_mark(overlay, &lock);
    if (!error && unmarked)
        sys_call(SYS_renameat2, AT_FDCWD, upper, AT_FDCWD, draft, 0);
    return error ? error : unmarked;
}

static int copy_file(const struct overlay *overlay, const char *lower, enum copy_mode mode,
                     bool copied_already)
{
    SCRATCH_SCOPE;
    const char *draft =
        store_by_identity(overlay, LAYER_WORK "/", (uint64_t)sys_getpid(), sys_random());
    const char *from = path_usable(lower);
    struct stat real, left;
    int error = sys_lstat(from, &real);

    if (!error && !copied_already)
        error = make_draft(from, draft, &real, mode);
    if (!error)
        error = install(overlay, lower, draft, &real);
    if (sys_lstat(draft, &left) == 0) {
        origin_forget(overlay, &left);
        sys_call(SYS_unlinkat, AT_FDCWD, draft, 0);
    }
    return error;
}

static int copy_directory(const struct overlay *overlay, const char *lower, enum copy_mode mode)
{
    struct store_lock lock CLEANUP(store_unlock) = store_lock(overlay);
    int error = lock.fd < 0 ? lock.fd : scaffold_make(overlay, lower);
    struct stat real;

    if (error || mode != COPY_FOR_METADATA || !store_real_shows(overlay, lower, &real))
        return error;
    /* From now on the twin's mode counts, and the real one may have changed since it was made. */
    error = scaffold_adopt(overlay, lower, &real);
    return error ? error : store_note(overlay, lower, &real);
}

int overlay_copy_up(const struct overlay *overlay, const char *lower, enum copy_mode mode,
                    struct text *host)
{
    SCRATCH_SCOPE;
    enum overlay_side side;
    struct stat st;
    int error = overlay_find(overlay, lower, host, &st, &side);

    if (error)
        return error;
    store_set_upper(overlay, lower, host);
    if (side == SIDE_COPY)
        return 0;
    if (!S_ISDIR(st.st_mode))
        return copy_file(overlay, lower, mode, side == SIDE_LINKED);
    return side == SIDE_MERGED && mode != COPY_FOR_METADATA ? 0
                                                            : copy_directory(overlay, lower, mode);
}
