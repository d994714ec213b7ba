#include "namespace/names.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "fdtable/fdtable.h"
#include "namespace/cache.h"
#include "namespace/mounts.h"
#include "overlay/overlay.h"

#define DELETED " (deleted)"

enum {
    STAMP_BUSY = 2,
    NO_MOUNT = -1
};

static struct {
    _Atomic uint64_t stamp, changes;
    bool per_thread;
    uint16_t mount;
    char path[1024];
} cwd;

/* A cached name: a descriptor's record, or the above. */
struct cached {
    _Atomic uint64_t *stamp;
    uint64_t wanted;
    uint16_t *mount;
    char *path;
    size_t room;
};

/* High descriptors share the upper slots with the numbers that those belong to. */
static int hint_index(int fd)
{
    if (fd < 0)
        return fd == AT_FDCWD ? HINT_CWD : HINT_EXE;
    return HINT_FIRST_FD + (fd < FD_HINTS ? fd : FD_HINTS / 2 + fd % (FD_HINTS / 2));
}

/* In place of a check, which is odd, an exact hint says which high descriptor it is for. */
static uint16_t tag_of(int fd)
{
    return fd < FD_HINTS ? 0 : (uint16_t)(fd << 1 | 1 << 15);
}

static void set_hint(struct run_process *process, int fd, struct name_hint hint)
{
    struct name_hint *slot = &process->hints[hint_index(fd)];

    /* Threads that open files at once should not fight over the cache line. */
    if (slot->mount != hint.mount || slot->check != hint.check)
        *slot = hint;
}

HOT void names_remember(struct caller *caller, int fd, int mount)
{
    if (caller->process)
        set_hint(caller->process, fd, (struct name_hint){(uint16_t)(mount + 1), tag_of(fd)});
    if (fd == AT_FDCWD && caller_has_table(caller))
        names_forget_cwd();
}

void names_remember_remote(struct caller *caller, int fd, int mount, const struct stat *file)
{
    struct name_hint hint = {(uint16_t)(mount + 1), (uint16_t)file_identity(file)};

    if (!caller->process)
        return;
    /* A copy of a directory's descriptor may outlast the first, whose number gets reused. */
    if (S_ISDIR(file->st_mode))
        set_hint(caller->process, FD_HINTS - 1 - hint.check / 2 % (FD_HINTS / 2), hint);
    set_hint(caller->process, fd, hint);
}

static struct name_hint hint_of(struct caller *caller, const struct run_process *process, int fd)
{
    const struct fd_record *record =
        caller_is_local(caller) && process == caller->process ? fdtable_find(fd) : NULL;
    struct name_hint hint = process ? process->hints[hint_index(fd)] : (struct name_hint){0};

    if (record && record->state == FD_OPEN && record->mount && !caller->borrows_memory)
        return (struct name_hint){record->mount, 0};
    if (hint.check & 1)
        return hint;
    return (struct name_hint){hint.check == tag_of(fd) ? hint.mount : 0, 0};
}

void names_duplicate(struct caller *caller, int from, int to)
{
    struct name_hint hint;

    if (!caller->process || from < 0 || to < 0)
        return;
    hint = hint_of(caller, caller->process, from);
    set_hint(caller->process, to,
             (struct name_hint){hint.mount, hint.check ? hint.check : tag_of(to)});
}

void names_cwd_is_per_thread(void)
{
    cwd.per_thread = true;
}

void names_forget_cwd(void)
{
    atomic_fetch_add(&cwd.changes, 1);
}

static bool covers(const struct config *config, int mount, const char *host)
{
    return mount >= 0 && mount < (int)config->mount_count && config->mounts[mount].placed &&
           path_below(host, mount_host(config, mount));
}

/* The supervisor sees no dup, so a descriptor may be a copy of another that it has a hint for. */
static int mount_by_identity(const struct config *config, const struct run_process *process,
                             struct name_hint own, const char *link, const char *host)
{
    uint16_t check = 0;
    struct stat file;

    for (int at = HINT_FIRST_FD; process && at < HINT_COUNT; at++) {
        struct name_hint hint = process->hints[at];

        if (!(hint.check & 1) || !covers(config, hint.mount - 1, host))
            continue;
        if (!check && sys_stat(link, &file) < 0)
            break;
        check = (uint16_t)file_identity(&file);
        if (hint.check == check)
            return (own.check == check ? own.mount : hint.mount) - 1;
    }
    return NO_MOUNT;
}

static int mount_by_hints(const struct config *config, const struct run_process *process,
                          struct name_hint hint, const char *link, const char *host)
{
    int mount =
        hint.mount && !hint.check ? NO_MOUNT : mount_by_identity(config, process, hint, link, host);

    if (covers(config, mount, host))
        return mount;
    if (covers(config, hint.mount - 1, host))
        return hint.mount - 1;
    /* Its hint may have been overwritten. Any mount that the caller has used beats a guess. */
    for (int at = HINT_FIRST_FD; process && at < HINT_COUNT; at++)
        if ((process->hints[at].check & 1) && process->hints[at].mount > 1 &&
            covers(config, process->hints[at].mount - 1, host))
            return process->hints[at].mount - 1;
    return NO_MOUNT;
}

/* With no hint, a host path is its own name if it shows there; else the nearest bind names it. */
static int mount_by_guess(const struct config *config, const char *host)
{
    struct place own = place_locate(config, host);
    bool shows = place_has_host(config, &own, host, host) &&
                 !(config->scratch && path_below(host, config_get(config, config->scratch)));
    int best = 0;

    for (int mount = 1; !shows && mount < (int)config->mount_count; mount++)
        if (covers(config, mount, host) &&
            strlen(mount_host(config, mount)) >= strlen(mount_host(config, best)))
            best = mount;
    return shows ? own.mount : best;
}

static void name_through(const struct config *config, int mount, const char *host,
                         struct name *name)
{
    struct place shown;

    text_truncate(&name->virtual, 0);
    text_add(&name->virtual, mount_virtual(config, mount));
    path_push_rest(&name->virtual, path_below(host, mount_host(config, mount)));
    /* A read-only view or an overlay on that name applies; a bind of something else does not. */
    shown = place_locate(config, name->virtual.data);
    name->covered = !place_has_host(config, &shown, name->virtual.data, host);
    name->mount = name->covered ? mount : shown.mount;
}

static bool strip_deleted(struct text *real)
{
    size_t length = real->length - strlen(DELETED);
    struct stat st;

    if (real->length <= strlen(DELETED) || strcmp(real->data + length, DELETED) != 0 ||
        sys_lstat(path_usable(real->data), &st) == 0)
        return false;
    text_truncate(real, length);
    return true;
}

int names_of_link(struct caller *caller, const struct run_process *process, int fd,
                  const char *link, struct name *name)
{
    SCRATCH_SCOPE;
    const struct config *config = caller->config;
    struct text real = text_in_scratch(PATH_ROOM), host = real;
    int error = path_read_proc_link(link, &real), mount;

    if (error || real.data[0] != '/')
        return error == -ENOENT ? -EBADF : error ? error : -ENOTDIR;
    name->removed = strip_deleted(&real);
    name->in_layer = false;
    if (config->layer_count) {
        host = text_in_scratch(PATH_ROOM);
        name->in_layer = overlay_lower_name(config, real.data, &host);
    }
    mount = mount_by_hints(config, process, hint_of(caller, process, fd), link, host.data);
    if (mount == NO_MOUNT)
        mount = mount_by_guess(config, host.data);
    name_through(config, mount, host.data, name);

    /* A run that starts below a mount point must not go on working in what the mount covers. */
    if (name->covered && fd == AT_FDCWD)
        name->mount = place_locate(config, name->virtual.data).mount;
    else if (config->mounts[name->mount].layer && !name->in_layer && !name->removed) {
        struct overlay overlay = overlay_of(caller, name->mount);

        name->removed = !overlay_follow_real_file(&overlay, link, &host);
        if (covers(config, name->mount, host.data))
            name_through(config, name->mount, host.data, name);
    }
    return name->virtual.cut ? -ENAMETOOLONG : 0;
}

static bool find_cached(struct caller *caller, int fd, uint64_t stamp, struct cached *cached)
{
    struct fd_record *record;

    if (!caller_has_table(caller) || (fd == AT_FDCWD && cwd.per_thread))
        return false;
    if (fd == AT_FDCWD) {
        *cached = (struct cached){&cwd.stamp, hash_word(stamp, cwd.changes) | 1, &cwd.mount,
                                  cwd.path, sizeof cwd.path};
        return true;
    }
    record = fdtable_find(fd);
    /* Only a descriptor whose close will be seen can keep its name. */
    if (!record || record->state != FD_OPEN)
        return false;
    *cached =
        (struct cached){&record->stamp, stamp, &record->mount, record->path, sizeof record->path};
    return true;
}

HOT bool names_lookup_cached(struct caller *caller, int fd, uint64_t stamp, struct name *name)
{
    struct cached cached;

    if (!find_cached(caller, fd, stamp, &cached) || atomic_load(cached.stamp) != cached.wanted)
        return false;
    text_truncate(&name->virtual, 0);
    text_add_bytes(&name->virtual, cached.path, strnlen(cached.path, cached.room));
    name->mount = *cached.mount - 1;
    name->removed = name->covered = false;
    atomic_thread_fence(memory_order_acquire);
    return atomic_load(cached.stamp) == cached.wanted && !name->virtual.cut && name->mount >= 0;
}

static void store_cached(const struct cached *cached, const struct name *name)
{
    if (name->removed || name->covered || name->virtual.length >= cached->room ||
        atomic_exchange(cached->stamp, STAMP_BUSY) == STAMP_BUSY)
        return;
    memcpy(cached->path, name->virtual.data, name->virtual.length + 1);
    *cached->mount = (uint16_t)(name->mount + 1);
    atomic_store(cached->stamp, cached->wanted);
}

int names_lookup(struct caller *caller, int fd, struct name *name)
{
    uint64_t stamp = cache_stamp(caller);
    char link[PROC_PATH_ROOM];
    struct cached cached = {0};
    bool cacheable = find_cached(caller, fd, stamp, &cached);
    struct stat st;
    int error;

    if (fd < 0 && fd != AT_FDCWD)
        return -EBADF;
    if (names_lookup_cached(caller, fd, stamp, name))
        return 0;
    path_of_fd(link, caller->tid, fd);
    if (fd != AT_FDCWD && sys_stat(link, &st) == 0 && !S_ISDIR(st.st_mode))
        return -ENOTDIR;
    error = names_of_link(caller, caller->process, fd, link, name);
    if (!error && cacheable)
        store_cached(&cached, name);
    return error;
}
