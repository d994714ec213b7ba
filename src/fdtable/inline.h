/* The steps of fdtable.c that a plain open and its close take inline, for the lowest numbers. */
#ifndef OPENSHIM_FDTABLE_INLINE_H
#define OPENSHIM_FDTABLE_INLINE_H

#include "base/bytes.h"
#include "fdtable/fdtable.h"

#include <string.h>

enum {
    FD_LOW = 64 /* those in the first word of a bitmap */
};

/* Where the search for a free number starts: the words before this one look full. */
OWN_EXTERN _Atomic int fdtable_roomy_word;
OWN_EXTERN uint32_t fdtable_epoch;

static inline void record_set_state(struct fd_record *record, enum fd_state state)
{
    atomic_store_explicit(&record->state, state, memory_order_release);
}

static inline void record_forget_name_and_flags(struct fd_record *record)
{
    atomic_store_explicit(&record->stamp, 0, memory_order_relaxed);
    record->mount = 0;
    record->emulated = 0;
    record->owner = FD_OWNER_NONE;
    atomic_store_explicit(&record->notes.watch, 0, memory_order_relaxed);
}

static inline void record_clear(struct fd_record *record)
{
    record_forget_name_and_flags(record);
    memset(&record->notes, 0, sizeof record->notes);
    record->epoch = fdtable_epoch;
}

static ALWAYS_INLINE void record_open(struct fd_record *record, int flags, const char *path,
                                      size_t length, const void *site)
{
    record->flags = flags;
    record->opened_at = site;
    record->closed_at = NULL;
    if (LIKELY(length < FD_PATH_ROOM)) {
        bytes_copy(record->path, path, length);
        record->path[length] = '\0';
    } else {
        memcpy(record->path, path + length + 1 - FD_PATH_ROOM, FD_PATH_ROOM - 1);
        memset(record->path, '.', strlen("..."));
        record->path[FD_PATH_ROOM - 1] = '\0';
    }
    record_set_state(record, FD_OPEN);
}

static inline void record_close(struct fd_record *record, const void *site)
{
    record_forget_name_and_flags(record);
    record->closed_at = site;
    record->epoch = fdtable_epoch;
    record_set_state(record, FD_CLOSED);
}

/* fdtable_reserve() without a limit. */
static ALWAYS_INLINE int fdtable_reserve_inline(void)
{
    _Atomic uint64_t *taken = fdtable_first_block.taken;
    uint64_t vacant = ~atomic_load_explicit(taken, memory_order_relaxed);

    if (LIKELY(vacant)) {
        int fd = __builtin_ctzll(vacant);
        uint64_t bit = (uint64_t)1 << fd;

        if (LIKELY((atomic_fetch_or(taken, bit) & bit) == 0))
            return fd;
    }
    return fdtable_reserve(-1);
}

/* fdtable_settle() for that reservation, then fdtable_opened(). `length` is that of `path`. */
static ALWAYS_INLINE struct fd_record *fdtable_opened_inline(int reserved, int fd, int flags,
                                                             const char *path, size_t length,
                                                             const void *site)
{
    struct fd_block *block = &fdtable_first_block;

    /* Another thread's close may have freed the number after it was reserved. */
    if (UNLIKELY(fd != reserved || fd >= FD_LOW ||
                 !((block->taken[0] & block->recorded[0]) >> fd & 1))) {
        fdtable_settle(reserved, fd);
        return fdtable_opened(fd, flags, path, site);
    }
    record_clear(&block->records[fd]);
    record_open(&block->records[fd], flags, path, length, site);
    return &block->records[fd];
}

static ALWAYS_INLINE void fdtable_closed_inline(int fd, const void *site)
{
    struct fd_block *block = &fdtable_first_block;

    if (UNLIKELY((unsigned)fd >= FD_LOW || block->records[fd].state != FD_OPEN ||
                 fdtable_roomy_word)) {
        fdtable_closed(fd, site);
        return;
    }
    record_close(&block->records[fd], site);
    atomic_fetch_and(block->taken, ~((uint64_t)1 << fd));
}

#endif
