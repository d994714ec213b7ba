/* The dup family, fcntl and lockf. */
#include "preload/descriptors.h"

#include "namespace/names.h"

#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A dialect calls back with libc's own arguments alone, so the way in waits here meanwhile. */
static _Thread_local struct way_in emulated_way;

/* With `placed`, the program chose the new number, or a floor for it. */
static int note_duplicate(const void *site, const char *call, int from, int to, bool placed)
{
    struct caller caller;

    if (to < 0)
        return (int)preload_descriptor_result(site, call, from, to);
    if (to == from || preload.dormant)
        return to;
    caller = preload_caller(site);
    if (caller_has_table(&caller)) {
        fdtable_duplicated(from, to, site);
        check_duplicated(&caller, from, to, placed);
    }
    if (caller.config->maps_paths)
        names_duplicate(&caller, from, to);
    return to;
}

int preload_dup(struct way_in way, int fd)
{
    int copy = way.by_syscall ? (int)preload_next_syscall(SYS_dup, fd, 0, 0) : NEXT(dup)(fd);

    return note_duplicate(way.site, "dup", fd, copy, false);
}

EXPORT int dup(int fd)
{
    return preload_dup((struct way_in){.site = CALL_SITE}, fd);
}

struct replacement {
    struct way_in way;
    bool is_dup3;
    int from, to, flags;
};

static int next_replace(const struct replacement *call)
{
#ifdef SYS_dup2
    if (call->way.by_syscall && !call->is_dup3)
        return (int)preload_next_syscall(SYS_dup2, call->from, call->to, 0);
#endif
    if (call->way.by_syscall)
        return (int)preload_next_syscall(SYS_dup3, call->from, call->to, call->flags);
    return call->is_dup3 ? NEXT(dup3)(call->from, call->to, call->flags)
                         : NEXT(dup2)(call->from, call->to);
}

static long replace(void *arguments)
{
    const struct replacement *call = arguments;
    const char *name = call->is_dup3 ? "dup3" : "dup2";
    struct caller caller = preload_caller(call->way.site);
    struct fd_record *record = preload_tracks() ? fdtable_find(call->to) : NULL;
    enum fd_owner owner = record ? record->owner : FD_OWNER_NONE;
    int result;

    if (preload_tracks() && check_before_replace(&caller, name, call->from, call->to) < 0)
        return preload_result(-EINVAL);
    result = note_duplicate(caller.site, name, call->from, next_replace(call), true);
    /* A stream holds the number, whichever file that now means. */
    if (owner != FD_OWNER_NONE)
        record->owner = owner;
    return result;
}

int preload_dup2(struct way_in way, int from, int to)
{
    struct replacement call = {.way = way, .from = from, .to = to};
    struct caller caller;

    if (!preload_emulates() || from == to || to < 0)
        return (int)replace(&call);
    caller = preload_caller(way.site);
    return (int)emulated_close(&caller, to, to, replace, &call);
}

EXPORT int dup2(int from, int to)
{
    return preload_dup2((struct way_in){.site = CALL_SITE}, from, to);
}
EXPORT_TWIN(__dup2, dup2);

static int dup3_for_dialect(int from, int to, int flags)
{
    return (int)replace(&(struct replacement){emulated_way, true, from, to, flags});
}

int preload_dup3(struct way_in way, int from, int to, int flags)
{
    struct way_in interrupted = emulated_way;
    struct caller caller;
    int result;

    if (!preload_emulates())
        return (int)replace(&(struct replacement){way, true, from, to, flags});
    caller = preload_caller(way.site);
    emulated_way = way;
    result = emulated_dup3(&caller, from, to, flags, dup3_for_dialect);
    emulated_way = interrupted;
    return result;
}

EXPORT int dup3(int from, int to, int flags)
{
    return preload_dup3((struct way_in){.site = CALL_SITE}, from, to, flags);
}

static void note_lock(int fd, const struct flock *lock)
{
    check_lock_changed(fd, lock->l_type != F_UNLCK,
                       lock->l_whence == SEEK_SET && lock->l_start == 0 && lock->l_len == 0);
}

/* libc waits cancellably for a lock, and translates F_GETOWN. */
static ALWAYS_INLINE int next_fcntl(struct way_in way, int fd, int command, long argument)
{
    const struct next *next = NEXT_ENTRY(fcntl);

    if (way.by_syscall)
        return (int)preload_next_syscall(SYS_fcntl, fd, command, argument);
    if (command != F_GETOWN &&
        preload_may_skip(next, command == F_SETLKW || command == F_OFD_SETLKW))
        return (int)preload_direct(SYS_fcntl, fd, command, argument, 0);
    return ((__typeof__(&fcntl))next->function)(fd, command, argument);
}

static ALWAYS_INLINE int control(struct way_in way, int fd, int command, long argument)
{
    bool tracks = preload_tracks(), sets_flags = command == F_SETFD || command == F_SETFL;
    int result;

    if (tracks && sets_flags) {
        struct caller caller = preload_caller(way.site);

        if (check_before_set_flags(&caller, fd, command, (int)argument) < 0)
            return (int)preload_result(-EINVAL);
    }
    result = next_fcntl(way, fd, command, argument);
    if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
        return note_duplicate(way.site, "dup", fd, result, (int)argument > 0);
    if (tracks && result == -1 && errno == EBADF)
        check_probed(fd);
    else if (tracks && result == 0 && sets_flags)
        check_flags_set(fd, command, (int)argument);
    else if (tracks && result == 0 && (command == F_SETLK || command == F_SETLKW))
        note_lock(fd, (const struct flock *)argument);
    return result;
}

static int fcntl_for_dialect(int fd, int command, long argument)
{
    return control(emulated_way, fd, command, argument);
}

int preload_fcntl(struct way_in way, int fd, int command, long argument)
{
    struct way_in interrupted = emulated_way;
    struct caller caller;
    int result;

    if (!preload_emulates())
        return control(way, fd, command, argument);
    caller = preload_caller(way.site);
    emulated_way = way;
    result = emulated_fcntl(&caller, fd, command, argument, fcntl_for_dialect);
    emulated_way = interrupted;
    return result;
}

/* As in libc, the third argument is taken whether or not the command has one. */
EXPORT int fcntl(int fd, int command, ...)
{
    const struct way_in way = {.site = CALL_SITE};
    va_list rest;
    long argument;

    va_start(rest, command);
    argument = va_arg(rest, long);
    va_end(rest);
    return preload_emulates() ? preload_fcntl(way, fd, command, argument)
                              : control(way, fd, command, argument);
}
EXPORT_TWIN(fcntl64, fcntl);
EXPORT_TWIN(__fcntl, fcntl);

EXPORT int lockf(int fd, int command, off_t length)
{
    int result = NEXT(lockf)(fd, command, length);

    if (result == 0 && command != F_TEST && preload_tracks())
        check_lock_changed(fd, command != F_ULOCK, false);
    return result;
}
EXPORT_TWIN(lockf64, lockf);
