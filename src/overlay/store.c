#include "overlay/store.h"

#include "base/copy.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>
#include <sys/file.h>

void store_set_upper(const struct overlay *overlay, const char *lower, struct text *host)
{
    const char *rest = path_below(lower, overlay->covered);

    text_truncate(host, 0);
    text_addf(host, "%s/" LAYER_UPPER "%s", overlay->directory, rest ? rest : "");
}

const char *store_upper(const struct overlay *overlay, const char *lower)
{
    struct text path = text_in_scratch(PATH_ROOM + PATH_MAX + 16);

    store_set_upper(overlay, lower, &path);
    return path_usable(path.data);
}

const char *store_file(const struct overlay *overlay, const char *name)
{
    struct text path = text_in_scratch(2 * PATH_MAX);

    text_addf(&path, "%s/%s", overlay->directory, name);
    return path_usable(path.data);
}

const char *store_by_identity(const struct overlay *overlay, const char *folder, uint64_t dev,
                              uint64_t ino)
{
    char room[64];
    struct text name = TEXT_IN(room);

    text_add(&name, folder);
    layer_add_identity(&name, dev, ino);
    return store_file(overlay, name.data);
}

const char *store_parent(const char *lower)
{
    struct text parent = text_in_scratch(PATH_ROOM);

    text_add(&parent, lower);
    path_pop(&parent);
    return parent.data;
}

static const char *record_path(const struct overlay *overlay, const char *folder, const char *lower)
{
    const char *rest = path_below(lower, overlay->covered);
    char room[64], hash[LAYER_NAME_ROOM];
    struct text name = TEXT_IN(room);

    layer_record_name(rest ? rest : "", hash);
    text_addf(&name, "%s/%s", folder, hash);
    return store_file(overlay, name.data);
}

bool store_has_record(const struct overlay *overlay, const char *folder, const char *lower)
{
    SCRATCH_SCOPE;
    struct stat st;

    return sys_lstat(record_path(overlay, folder, lower), &st) == 0;
}

bool store_covers(const struct overlay *overlay, const char *lower)
{
    SCRATCH_SCOPE;
    size_t top = strlen(overlay->covered);
    struct text path;

    if (!filter_path(overlay->run, lower).maybe_marked)
        return false;
    path = text_in_scratch(PATH_ROOM);
    for (text_add(&path, lower); path.length > top; path_pop(&path))
        if (filter_maybe_marked(overlay->run, path.data) &&
            store_has_record(overlay, LAYER_MARKS, path.data))
            return true;
    return false;
}

bool store_real_shows(const struct overlay *overlay, const char *lower, struct stat *real)
{
    SCRATCH_SCOPE;

    return !store_covers(overlay, lower) && sys_lstat(path_usable(lower), real) == 0;
}

bool store_needs_mark(const struct overlay *overlay, const char *lower, struct stat *seen)
{
    SCRATCH_SCOPE;
    struct stat upper;

    if (!store_real_shows(overlay, lower, seen))
        return false;
    if (sys_lstat(store_upper(overlay, lower), &upper) == 0 &&
        !(S_ISDIR(upper.st_mode) && S_ISDIR(seen->st_mode)))
        *seen = (struct stat){0};
    return true;
}

static int write_record(const struct overlay *overlay, const char *link, const char *lower,
                        const struct stat *real)
{
    const char *rest = path_below(lower, overlay->covered);
    struct layer_record record = layer_record_of(real, rest ? rest : "");
    struct text text = text_in_scratch(PATH_MAX);

    layer_record_format(&record, &text);
    return text.cut ? -ENAMETOOLONG : (int)sys_call(SYS_symlinkat, text.data, AT_FDCWD, link);
}

static int add_record(const struct overlay *overlay, const char *folder, const char *lower,
                      const struct stat *real)
{
    SCRATCH_SCOPE;
    int error = write_record(overlay, record_path(overlay, folder, lower), lower, real);

    return error == -EEXIST ? 0 : error;
}

int store_mark(const struct overlay *overlay, const char *lower, const struct stat *real)
{
    int error;

    filter_add_path(overlay->run, lower, PATH_MARKED);
    error = add_record(overlay, LAYER_MARKS, lower, real);
    if (!error && !S_ISDIR(real->st_mode) && real->st_nlink > 1)
        origin_name_lost(overlay, real->st_dev, real->st_ino);
    return error;
}

int store_begin_mark(const struct overlay *overlay, const char *lower, const struct stat *real)
{
    SCRATCH_SCOPE;

    filter_add_path(overlay->run, lower, PATH_MARKED);
    return write_record(overlay, store_file(overlay, LAYER_WORK "/" LAYER_PENDING_MARK), lower,
                        real);
}

int store_end_mark(const struct overlay *overlay, const struct store_lock *lock)
{
    struct layer_record mark;
    int made = layer_settle_mark(lock->fd, &mark);

    if (made > 0 && !S_ISDIR(mark.mode) && mark.nlink > 1)
        origin_name_lost(overlay, mark.dev, mark.ino);
    return made < 0 ? made : 0;
}

int store_note(const struct overlay *overlay, const char *lower, const struct stat *real)
{
    /* Its new mode may bar the way to what is below, so that must be looked up through it. */
    filter_add_path(overlay->run, lower, PATH_ADDED);
    return add_record(overlay, LAYER_NOTES, lower, real);
}

struct store_lock store_lock(const struct overlay *overlay)
{
    SCRATCH_SCOPE;
    struct store_lock lock = {.signals = sys_block_signals()};
    long error;

    lock.fd = sys_open(store_file(overlay, LAYER_WORK), O_RDONLY | O_DIRECTORY, 0);
    error = lock.fd < 0 ? 0 : sys_call(SYS_flock, lock.fd, LOCK_EX);
    if (error) {
        sys_call(SYS_close, lock.fd);
        lock.fd = (int)error;
    }
    if (lock.fd >= 0)
        store_end_mark(overlay, &lock);
    return lock;
}

void store_unlock(const struct store_lock *lock)
{
    if (lock->fd >= 0) {
        /* Closing would not do: another thread's fork may have copied the descriptor. */
        sys_call(SYS_flock, lock->fd, LOCK_UN);
        sys_call(SYS_close, lock->fd);
    }
    sys_restore_signals(&lock->signals);
}

int store_copy_attributes(const char *from, const char *to, const struct stat *real)
{
    sys_call(SYS_lremovexattr, to, "system.posix_acl_access");
    if (S_ISDIR(real->st_mode))
        sys_call(SYS_lremovexattr, to, "system.posix_acl_default");
    return copy_attributes(from, to, real);
}
