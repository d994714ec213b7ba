#include "fdtable/fdtable.h"

#include "base/sys.h"
#include "fdtable/inline.h"

#include <limits.h>
#include <string.h>
#include <time.h>

enum {
    WORD = 64,
    SHELF_BLOCKS = 1024,
    SHELF_SIZE = SHELF_BLOCKS * FD_BLOCK_SIZE,
    /* How long an open at the limit waits for the other threads' opens to end. */
    PATIENCE_ROUNDS = 200,
    PATIENCE_NANOSECONDS = 100000,
};

struct shelf {
    void *_Atomic blocks[SHELF_BLOCKS];
};

struct fd_block fdtable_first_block;
/* Shelves and blocks are mapped on demand and never unmapped, so a record's address stays good. */
static void *_Atomic shelves[INT_MAX / SHELF_SIZE + 1];
static _Atomic bool has_shelves;

_Atomic int fdtable_roomy_word;
/* Opens that have passed a limit and not yet been settled, and whether this thread's is one. */
static _Atomic int claims;
static _Thread_local bool claiming;
uint32_t fdtable_epoch;

static void *fetch(void *_Atomic *slot, size_t size, bool create)
{
    void *present = atomic_load_explicit(slot, memory_order_acquire), *fresh;

    if (present || !create || !(fresh = sys_map(size)))
        return present;
    if (atomic_compare_exchange_strong(slot, &present, fresh))
        return fresh;
    sys_call(SYS_munmap, fresh, size);
    return present;
}

static struct fd_block *far_block(int fd, bool create)
{
    struct shelf *shelf = fd < 0 ? NULL : fetch(&shelves[fd / SHELF_SIZE], sizeof *shelf, create);

    if (!shelf)
        return NULL;
    if (!has_shelves)
        has_shelves = true;
    return fetch(&shelf->blocks[fd % SHELF_SIZE / FD_BLOCK_SIZE], sizeof(struct fd_block), create);
}

static inline struct fd_block *block_of(int fd, bool create)
{
    return LIKELY((unsigned)fd < FD_BLOCK_SIZE) ? &fdtable_first_block : far_block(fd, create);
}

static inline unsigned index_of(int fd)
{
    return (unsigned)fd % FD_BLOCK_SIZE;
}

static inline uint64_t bit_of(int fd)
{
    return (uint64_t)1 << (unsigned)fd % WORD;
}

static inline bool has_bit(_Atomic uint64_t *bitmap, int fd)
{
    return atomic_load_explicit(&bitmap[index_of(fd) / WORD], memory_order_relaxed) & bit_of(fd);
}

static inline void set_bit(_Atomic uint64_t *bitmap, int fd)
{
    if (!has_bit(bitmap, fd))
        atomic_fetch_or(&bitmap[index_of(fd) / WORD], bit_of(fd));
}

static inline void mark_taken(int fd)
{
    struct fd_block *block = block_of(fd, true);

    if (block)
        set_bit(block->taken, fd);
}

static inline void mark_free(int fd)
{
    struct fd_block *block = block_of(fd, false);

    if (!block || !has_bit(block->taken, fd))
        return;
    atomic_fetch_and(&block->taken[index_of(fd) / WORD], ~bit_of(fd));
    if (fd / WORD < atomic_load_explicit(&fdtable_roomy_word, memory_order_relaxed))
        atomic_store_explicit(&fdtable_roomy_word, fd / WORD, memory_order_relaxed);
}

struct fd_record *fdtable_find_far(int fd)
{
    struct fd_block *block = far_block(fd, false);

    return block ? &block->records[index_of(fd)] : NULL;
}

HOT struct fd_record *fdtable_get(int fd)
{
    struct fd_block *block = block_of(fd, true);

    if (!block)
        return NULL;
    set_bit(block->recorded, fd);
    return &block->records[index_of(fd)];
}

HOT int fdtable_next_recorded(int from)
{
    long end = has_shelves ? (long)INT_MAX + 1 : FD_BLOCK_SIZE;

    for (long fd = from < 0 ? 0 : from; fd < end;) {
        struct fd_block *block = block_of((int)fd, false);
        uint64_t later = block ? block->recorded[index_of((int)fd) / WORD] >> fd % WORD : 0;
        long stride = block ? WORD : shelves[fd / SHELF_SIZE] ? FD_BLOCK_SIZE : SHELF_SIZE;

        if (later)
            return (int)fd + __builtin_ctzll(later);
        fd = (fd | (stride - 1)) + 1;
    }
    return -1;
}

HOT int fdtable_next_open(int from)
{
    int fd = fdtable_next_recorded(from);

    while (fd >= 0 && fdtable_find(fd)->state != FD_OPEN)
        fd = fd < INT_MAX ? fdtable_next_recorded(fd + 1) : -1;
    return fd;
}

bool fd_is_live(int fd)
{
    return sys_call(SYS_fcntl, fd, F_GETFD) != -EBADF;
}

/* The lowest number from `from` on that the bitmap has as free. */
static inline int next_untaken(int from)
{
    for (int fd = from;; fd = (fd | (WORD - 1)) + 1) {
        struct fd_block *block = block_of(fd, false);
        uint64_t vacant = block ? ~block->taken[index_of(fd) / WORD] >> (unsigned)fd % WORD : 1;

        if (vacant)
            return fd + __builtin_ctzll(vacant);
    }
}

static int take_lowest(void)
{
    int word = atomic_load_explicit(&fdtable_roomy_word, memory_order_relaxed);

    for (int fd = next_untaken(word * WORD);; fd = next_untaken(fd)) {
        struct fd_block *block = block_of(fd, true);

        if (block && atomic_fetch_or(&block->taken[index_of(fd) / WORD], bit_of(fd)) & bit_of(fd))
            continue;
        if (fd / WORD != word)
            atomic_store_explicit(&fdtable_roomy_word, fd / WORD, memory_order_relaxed);
        return fd;
    }
}

/*
 * Whether the kernel has `wanted` free numbers below `limit`. It asks about those that the bitmap
 * has as free, or about all, and corrects the bitmap.
 */
static bool kernel_has_room(int limit, int wanted, bool ask_all)
{
    for (int fd = 0; wanted > 0; fd++) {
        if (!ask_all)
            fd = next_untaken(fd);
        if (fd >= limit)
            return false;
        if (fd_is_live(fd)) {
            mark_taken(fd);
        } else {
            mark_free(fd);
            wanted--;
        }
    }
    return true;
}

static void end_claim(void)
{
    if (claiming) {
        claiming = false;
        claims--;
    }
}

/*
 * Each open under way will use up a number, so there must be one for each. One that has its
 * number already but has not settled is counted twice; hence the wait before giving up.
 */
static bool claim_room(int limit)
{
    /* A thread has one claim at most: an earlier open may have been left by longjmp. */
    end_claim();
    for (int round = 0; round < PATIENCE_ROUNDS; round++) {
        int wanted = ++claims;

        claiming = true;
        if (kernel_has_room(limit, wanted, false) || kernel_has_room(limit, wanted, true))
            return true;
        end_claim();
        if (wanted == 1 && claims == 0)
            break;
        sys_call(SYS_nanosleep, &(struct timespec){.tv_nsec = PATIENCE_NANOSECONDS}, NULL);
    }
    return false;
}

HOT int fdtable_reserve(int limit)
{
    if (UNLIKELY(limit >= 0) && !claim_room(limit))
        return -EMFILE;
    return take_lowest();
}

HOT void fdtable_settle(int reserved, long result)
{
    end_claim();
    if (LIKELY(result == reserved))
        return;
    /* If the kernel passed over the reserved number, something unseen holds it. */
    if (result < reserved)
        mark_free(reserved);
    if (result >= 0)
        mark_taken((int)result);
}

static inline HOT struct fd_record *start_record(int fd)
{
    struct fd_block *block = block_of(fd, true);
    struct fd_record *record;

    if (!block)
        return NULL;
    set_bit(block->recorded, fd);
    set_bit(block->taken, fd);
    record = &block->records[index_of(fd)];
    record_clear(record);
    return record;
}

HOT struct fd_record *fdtable_opened(int fd, int flags, const char *path, const void *site)
{
    struct fd_record *record = start_record(fd);

    if (record)
        record_open(record, flags, path ? path : "", path ? strlen(path) : 0, site);
    return record;
}

HOT void fdtable_closed(int fd, const void *site)
{
    struct fd_block *block = block_of(fd, false);

    if (block && has_bit(block->recorded, fd)) {
        struct fd_record *record = &block->records[index_of(fd)];

        if (record->state == FD_OPEN) {
            record_close(record, site);
        } else {
            record_forget_name_and_flags(record);
            record_set_state(record, FD_UNKNOWN);
        }
    }
    mark_free(fd);
}

void fdtable_appeared(int fd)
{
    struct fd_record *record = start_record(fd);

    if (record)
        record_set_state(record, FD_UNKNOWN);
}

HOTTEST struct fd_record *fdtable_own(int fd, enum fd_owner owner)
{
    struct fd_record *record = fdtable_get(fd);

    if (!record)
        return NULL;
    if (record->state == FD_CLOSED)
        fdtable_appeared(fd);
    record->owner = owner;
    record->epoch = fdtable_epoch;
    return record;
}

void fdtable_duplicated(int from, int to, const void *site)
{
    const struct fd_record *source = fdtable_find(from);
    struct fd_record *copy;

    if (from == to)
        return;
    if (source && source->state == FD_OPEN) {
        copy = fdtable_opened(to, source->flags, source->path, site);
    } else {
        fdtable_appeared(to);
        copy = fdtable_find(to);
    }
    if (!source || !copy)
        return;
    copy->mount = source->mount;
    copy->emulated = source->emulated;
    if (copy->state == FD_OPEN)
        copy->stamp = source->stamp;
}

void fdtable_forked(void)
{
    claims = claiming;
    fdtable_epoch++;
}

bool fdtable_inherited(const struct fd_record *record)
{
    return record->epoch != fdtable_epoch;
}
