/* The read and write families. A transfer that succeeds costs a few loads and no system call. */
#include "preload/descriptors.h"

#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

_Noreturn void __chk_fail(void);

static NOINLINE ssize_t explain_failure(const void *site, const struct transfer *transfer)
{
    struct caller caller;

    if ((errno != EBADF && errno != EINVAL) || !preload_tracks())
        return -1;
    caller = preload_caller(site);
    if (check_transfer_failed(&caller, transfer, errno) < 0)
        errno = EINVAL;
    return -1;
}

static ALWAYS_INLINE struct fd_record *watched_record(const struct transfer *transfer)
{
    struct fd_record *record = transfer->writes ? fdtable_find(transfer->fd) : NULL;

    if (LIKELY(!record || !atomic_load_explicit(&record->notes.watch, memory_order_relaxed)))
        return NULL;
    return preload_tracks() ? record : NULL;
}

static NOINLINE bool is_rejected(const void *site, const struct transfer *transfer,
                                 struct fd_record *record)
{
    struct caller caller = preload_caller(site);

    return check_before_pwrite(&caller, transfer, record) < 0;
}

static NOINLINE ssize_t transfer_in_dialect(const void *site, struct transfer *transfer,
                                            native_fn *native)
{
    struct caller caller = preload_caller(site);

    return emulated_io(&caller, transfer->fd, transfer->writes, native, transfer);
}

static ALWAYS_INLINE ssize_t transfer(const void *site, native_fn *native, struct transfer call)
{
    struct fd_record *record = watched_record(&call);
    ssize_t result;

    if (record && call.positioned && is_rejected(site, &call, record))
        return preload_result(-EINVAL);
    result = preload_emulates() ? transfer_in_dialect(site, &call, native) : native(&call);
    if (UNLIKELY(result < 0))
        return explain_failure(site, &call);
    if (record)
        check_written(record, (size_t)result);
    return result;
}

static ALWAYS_INLINE struct transfer reading(const char *name, int fd, void *data, size_t count)
{
    return (struct transfer){.call = name, .fd = fd, .data = data, .count = count};
}

static ALWAYS_INLINE struct transfer writing(const char *name, int fd, const void *data,
                                             size_t count)
{
    return (struct transfer){.call = name, .fd = fd, .writes = true, .data = data, .count = count};
}

static ALWAYS_INLINE struct transfer vectored(const char *name, bool writes, int fd,
                                              const struct iovec *vector, int count)
{
    return (struct transfer){.call = name,
                             .fd = fd,
                             .writes = writes,
                             .vectored = true,
                             .data = vector,
                             .count = (size_t)count};
}

static ALWAYS_INLINE struct transfer at(off_t offset, struct transfer call)
{
    call.positioned = true;
    call.offset = offset;
    return call;
}

/* For preadv2 and pwritev2, an offset of -1 means the descriptor's own. */
static ALWAYS_INLINE struct transfer with_flags(int flags, struct transfer call)
{
    call.flags = flags;
    call.positioned = call.offset != -1;
    return call;
}

/* Defines next_NAME(), which gives the next NAME these fields of the transfer `it`. */
#define DEFINE_NEXT(name, ...)                  \
    static long next_##name(void *arguments)    \
    {                                           \
        const struct transfer *it = arguments;  \
                                                \
        return NEXT(name)(it->fd, __VA_ARGS__); \
    }

/* The same for the commonest, whose system calls all take their arguments in one order. */
#define DEFINE_QUICK_NEXT(name, nr, ...)                                                    \
    static inline long next_##name(void *arguments)                                         \
    {                                                                                       \
        const struct next *next = NEXT_ENTRY(name);                                         \
        const struct transfer *it = arguments;                                              \
                                                                                            \
        if (preload_may_skip(next, true))                                                   \
            return preload_direct(nr, it->fd, (long)it->data, (long)it->count, it->offset); \
        return ((__typeof__(&(name)))next->function)(it->fd, __VA_ARGS__);                  \
    }

DEFINE_QUICK_NEXT(read, SYS_read, (void *)it->data, it->count)
DEFINE_QUICK_NEXT(write, SYS_write, it->data, it->count)
DEFINE_QUICK_NEXT(pread, SYS_pread64, (void *)it->data, it->count, it->offset)
DEFINE_QUICK_NEXT(pwrite, SYS_pwrite64, it->data, it->count, it->offset)
DEFINE_NEXT(readv, it->data, (int)it->count)
DEFINE_NEXT(writev, it->data, (int)it->count)
DEFINE_NEXT(preadv, it->data, (int)it->count, it->offset)
DEFINE_NEXT(pwritev, it->data, (int)it->count, it->offset)
DEFINE_NEXT(preadv2, it->data, (int)it->count, it->offset, it->flags)
DEFINE_NEXT(pwritev2, it->data, (int)it->count, it->offset, it->flags)

EXPORT HOT ssize_t read(int fd, void *data, size_t count)
{
    return transfer(CALL_SITE, next_read, reading("read", fd, data, count));
}
EXPORT_TWIN(__read, read);

EXPORT ssize_t __read_chk(int fd, void *data, size_t count, size_t room)
{
    if (count > room)
        __chk_fail();
    return transfer(CALL_SITE, next_read, reading("read", fd, data, count));
}

EXPORT HOT ssize_t write(int fd, const void *data, size_t count)
{
    return transfer(CALL_SITE, next_write, writing("write", fd, data, count));
}
EXPORT_TWIN(__write, write);

EXPORT ssize_t pread(int fd, void *data, size_t count, off_t offset)
{
    return transfer(CALL_SITE, next_pread, at(offset, reading("pread", fd, data, count)));
}
EXPORT_TWIN(pread64, pread);
EXPORT_TWIN(__pread64, pread);

EXPORT ssize_t __pread_chk(int fd, void *data, size_t count, off_t offset, size_t room)
{
    if (count > room)
        __chk_fail();
    return transfer(CALL_SITE, next_pread, at(offset, reading("pread", fd, data, count)));
}
EXPORT_TWIN(__pread64_chk, __pread_chk);

EXPORT ssize_t pwrite(int fd, const void *data, size_t count, off_t offset)
{
    return transfer(CALL_SITE, next_pwrite, at(offset, writing("pwrite", fd, data, count)));
}
EXPORT_TWIN(pwrite64, pwrite);
EXPORT_TWIN(__pwrite64, pwrite);

EXPORT ssize_t readv(int fd, const struct iovec *vector, int count)
{
    return transfer(CALL_SITE, next_readv, vectored("readv", false, fd, vector, count));
}

EXPORT ssize_t writev(int fd, const struct iovec *vector, int count)
{
    return transfer(CALL_SITE, next_writev, vectored("writev", true, fd, vector, count));
}

EXPORT ssize_t preadv(int fd, const struct iovec *vector, int count, off_t offset)
{
    return transfer(CALL_SITE, next_preadv,
                    at(offset, vectored("preadv", false, fd, vector, count)));
}
EXPORT_TWIN(preadv64, preadv);

EXPORT ssize_t pwritev(int fd, const struct iovec *vector, int count, off_t offset)
{
    return transfer(CALL_SITE, next_pwritev,
                    at(offset, vectored("pwritev", true, fd, vector, count)));
}
EXPORT_TWIN(pwritev64, pwritev);

EXPORT ssize_t preadv2(int fd, const struct iovec *vector, int count, off_t offset, int flags)
{
    return transfer(CALL_SITE, next_preadv2,
                    with_flags(flags, at(offset, vectored("preadv2", false, fd, vector, count))));
}
EXPORT_TWIN(preadv64v2, preadv2);

EXPORT ssize_t pwritev2(int fd, const struct iovec *vector, int count, off_t offset, int flags)
{
    return transfer(CALL_SITE, next_pwritev2,
                    with_flags(flags, at(offset, vectored("pwritev2", true, fd, vector, count))));
}
EXPORT_TWIN(pwritev64v2, pwritev2);
