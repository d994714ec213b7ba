/* close and its kin, and the way from syscall() to the calls that the shadow table must see. */
#include "preload/descriptors.h"

#include "check/idle.h"
#include "fdtable/inline.h"

#include <limits.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

struct closing {
    struct way_in way;
    unsigned first, last;
    int flags;
};

long preload_next_syscall(long nr, long a, long b, long c)
{
    return NEXT(syscall)(nr, a, b, c);
}

static ALWAYS_INLINE long next_close(struct way_in way, int fd)
{
    const struct next *next = NEXT_ENTRY(close);

    if (way.by_syscall)
        return preload_next_syscall(SYS_close, fd, 0, 0);
    return preload_may_skip(next, true) ? preload_direct(SYS_close, fd, 0, 0, 0)
                                        : ((__typeof__(&close))next->function)(fd);
}

static NOINLINE long close_failed(const void *site, int fd, bool was_closed)
{
    struct caller caller = preload_caller(site);

    if (errno == EBADF && check_close_failed(&caller, fd, was_closed) < 0)
        errno = EINVAL;
    return -1;
}

static ALWAYS_INLINE long close_checked(struct way_in way, int fd)
{
    struct caller caller = preload_caller(way.site);
    const struct fd_record *record;
    bool was_closed;
    long result;

    if (UNLIKELY(!preload_tracks()))
        return next_close(way, fd);
    if (UNLIKELY(check_before_close(&caller, fd) < 0))
        return preload_result(-EINVAL);
    record = fdtable_find(fd);
    was_closed = record && record->state == FD_CLOSED;
    fdtable_closed(fd, caller.site);
    result = next_close(way, fd);
    return UNLIKELY(result < 0) ? close_failed(way.site, fd, was_closed) : result;
}

static long close_one(void *arguments)
{
    const struct closing *closing = arguments;

    return close_checked(closing->way, (int)closing->first);
}

static int close_in_dialect(struct closing *closing, native_fn *native)
{
    struct caller caller;

    if (!preload_emulates() || closing->first > INT_MAX || (closing->flags & CLOSE_RANGE_CLOEXEC))
        return (int)native(closing);
    caller = preload_caller(closing->way.site);
    return (int)emulated_close(&caller, closing->first, closing->last, native, closing);
}

static HOT NOINLINE int close_in_full(const void *site, int fd)
{
    const struct way_in way = {.site = site};

    if (preload_emulates())
        return close_in_dialect(&(struct closing){way, fd, fd, 0}, close_one);
    return (int)close_checked(way, fd);
}

EXPORT HOTTEST int close(int fd)
{
    const void *site = CALL_SITE;
    const struct config *config;
    long result;

    if (!preload_tracks())
        return close_in_full(site, fd);
    config = preload.config;
    if (UNLIKELY(config->dialect != DIALECT_LINUX ||
                 !check_take_idle_close(config, fd, fdtable_find(fd), site)))
        return close_in_full(site, fd);
    fdtable_closed_inline(fd, site);
    result = next_close((struct way_in){.site = site}, fd);
    return (int)(UNLIKELY(result < 0) ? close_failed(site, fd, false) : result);
}
EXPORT_TWIN(__close, close);

static void note_range_closing(const struct closing *closing, const char *call)
{
    int first = (int)closing->first, last = closing->last > INT_MAX ? INT_MAX : (int)closing->last;
    struct caller caller;

    if (!preload_tracks() || first < 0 || first > last || (closing->flags & ~CLOSE_RANGE_UNSHARE))
        return;
    caller = preload_caller(closing->way.site);
    check_before_close_range(&caller, call, first, last);
    for (int fd = fdtable_next_recorded(first); fd >= 0 && fd <= last;
         fd = fdtable_next_recorded(fd + 1))
        fdtable_closed(fd, caller.site);
}

static long close_between(void *arguments)
{
    const struct closing *closing = arguments;

    note_range_closing(closing, "close_range");
    if (closing->way.by_syscall)
        return preload_next_syscall(SYS_close_range, closing->first, closing->last, closing->flags);
    return NEXT(close_range)(closing->first, closing->last, closing->flags);
}

EXPORT int close_range(unsigned first, unsigned last, int flags)
{
    return close_in_dialect(&(struct closing){{.site = CALL_SITE}, first, last, flags},
                            close_between);
}

static long close_upward(void *arguments)
{
    const struct closing *closing = arguments;

    note_range_closing(closing, "closefrom");
    NEXT(closefrom)((int)closing->first);
    return 0;
}

EXPORT void closefrom(int first)
{
    close_in_dialect(&(struct closing){{.site = CALL_SITE}, first < 0 ? 0 : first, UINT_MAX, 0},
                     close_upward);
}

EXPORT FILE *fdopen(int fd, const char *mode)
{
    FILE *stream = NEXT(fdopen)(fd, mode);
    struct fd_record *record;

    if (!stream)
        preload_descriptor_result(CALL_SITE, "fdopen", fd, -1);
    else if (preload_tracks() && (record = fdtable_own(fd, FD_OWNER_FILE)))
        record->notes.stream = stream;
    return stream;
}

HOTTEST void preload_stream_closing(const void *site, const char *call, int fd)
{
    if (!preload_tracks())
        return;
    if (UNLIKELY(!check_is_idle_for_stream_close(preload.config, fd, fdtable_find(fd)))) {
        struct caller caller = preload_caller(site);

        check_before_stream_close(&caller, call, fd);
    }
    fdtable_closed_inline(fd, site);
}

bool preload_descriptor_syscall(const void *site, long nr, const long args[6], long *result)
{
    const struct way_in way = {site, .by_syscall = true};
    int fd = (int)args[0];

    switch (nr) {
    case SYS_close:
        *result = close_in_dialect(&(struct closing){way, fd, fd, 0}, close_one);
        return true;
    case SYS_close_range:
        *result = close_in_dialect(&(struct closing){way, fd, args[1], args[2]}, close_between);
        return true;
    case SYS_dup:
        *result = preload_dup(way, fd);
        return true;
#ifdef SYS_dup2
    case SYS_dup2:
        *result = preload_dup2(way, fd, (int)args[1]);
        return true;
#endif
    case SYS_dup3:
        *result = preload_dup3(way, fd, (int)args[1], (int)args[2]);
        return true;
    case SYS_fcntl:
        *result = preload_fcntl(way, fd, (int)args[1], args[2]);
        return true;
    default:
        return false;
    }
}
