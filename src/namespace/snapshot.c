#include "namespace/snapshot.h"

#include "base/hash.h"
#include "base/sys.h"

#include <dirent.h>
#include <sys/mman.h>

enum {
    KEPT_SLOTS = 16,
    FIRST_SIZE = 64 << 10,
    POSITION_DOT = 1,
    POSITION_FIRST_NAME = 3
};

struct snapshot {
    uint64_t key, serial;
    size_t mapped, used; /* bytes of the mapping, and of `records` */
    size_t count;
    bool sorted;
    /* struct dirent64s; once sorted, then a word for each: its position, and where it starts. */
    _Alignas(8) char records[];
};

/* Taking a snapshot empties its slot, so none is ever shared. Only the latest may come back. */
static struct {
    struct snapshot *_Atomic snapshot;
    _Atomic uint64_t serial;
} kept[KEPT_SLOTS];

/* One small mapping is used again, since most listings fit it. */
static struct snapshot *_Atomic spare;

static void release(struct snapshot *snapshot)
{
    if (snapshot && snapshot->mapped == FIRST_SIZE)
        snapshot = atomic_exchange(&spare, snapshot);
    if (snapshot)
        sys_call(SYS_munmap, snapshot, snapshot->mapped);
}

struct snapshot *snapshot_take(uint64_t key, bool fresh)
{
    size_t slot = key % KEPT_SLOTS;
    struct snapshot *snapshot = atomic_exchange(&kept[slot].snapshot, NULL);

    if (snapshot && !fresh && snapshot->key == key && snapshot->serial == kept[slot].serial)
        return snapshot;
    release(snapshot);
    snapshot = atomic_exchange(&spare, NULL);
    if (!snapshot)
        snapshot = sys_map(FIRST_SIZE);
    if (snapshot)
        *snapshot =
            (struct snapshot){.key = key, .serial = ++kept[slot].serial, .mapped = FIRST_SIZE};
    return snapshot;
}

void snapshot_put(struct snapshot *snapshot, bool keep)
{
    release(keep ? atomic_exchange(&kept[snapshot->key % KEPT_SLOTS].snapshot, snapshot)
                 : snapshot);
}

bool snapshot_is_sorted(const struct snapshot *snapshot)
{
    return snapshot->sorted;
}

static int make_room(struct snapshot **snapshot, size_t more)
{
    size_t needed = sizeof **snapshot + (*snapshot)->used + more;
    long moved;

    if (needed <= (*snapshot)->mapped)
        return 0;
    if (needed > UINT32_MAX)
        return -ENOMEM;
    moved = sys_call(SYS_mremap, *snapshot, (*snapshot)->mapped, 2 * needed, MREMAP_MAYMOVE);
    if (moved < 0)
        return (int)moved;
    *snapshot = (struct snapshot *)moved;
    (*snapshot)->mapped = 2 * needed;
    return 0;
}

static off_t position_of(const char *name, size_t length)
{
    if (length <= 2 && strncmp(name, "..", length) == 0)
        return POSITION_DOT + (off_t)length - 1;
    return POSITION_FIRST_NAME +
           (off_t)(hash_bytes(0, name, length) % (INT32_MAX - POSITION_FIRST_NAME));
}

int snapshot_add(struct snapshot **snapshot, const char *name, size_t length, ino_t ino,
                 unsigned char type)
{
    size_t size = (offsetof(struct dirent64, d_name) + length + 8) & ~7UL;
    int error = make_room(snapshot, size + sizeof(struct dirent64));
    struct dirent64 *record;

    if (error)
        return error;
    record = memset((*snapshot)->records + (*snapshot)->used, 0, size);
    record->d_ino = ino;
    record->d_off = position_of(name, length);
    record->d_reclen = (unsigned short)size;
    record->d_type = type;
    memcpy(record->d_name, name, length);
    (*snapshot)->used += size;
    (*snapshot)->count++;
    return 0;
}

static uint64_t *order_of(const struct snapshot *snapshot)
{
    return (uint64_t *)(snapshot->records + snapshot->used);
}

static const struct dirent64 *record_at(const struct snapshot *snapshot, size_t index)
{
    return (const void *)(snapshot->records + (uint32_t)order_of(snapshot)[index]);
}

static void sift_down(uint64_t *heap, size_t at, size_t count)
{
    uint64_t value = heap[at];

    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1] > heap[child];
        if (heap[child] <= value)
            break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

/* qsort may call malloc. */
static void heap_sort(uint64_t *values, size_t count)
{
    for (size_t at = count / 2; at-- > 0;)
        sift_down(values, at, count);
    while (count-- > 1) {
        uint64_t largest = values[0];

        values[0] = values[count];
        values[count] = largest;
        sift_down(values, 0, count);
    }
}

static void drop_repeats(struct snapshot *snapshot)
{
    uint64_t *order = order_of(snapshot);
    size_t count = 0;

    for (size_t at = 0; at < snapshot->count; at++) {
        const struct dirent64 *record = record_at(snapshot, at);
        bool repeated = false;

        for (size_t before = count;
             before-- > 0 && record_at(snapshot, before)->d_off == record->d_off;)
            repeated |= strcmp(record_at(snapshot, before)->d_name, record->d_name) == 0;
        if (!repeated)
            order[count++] = order[at];
    }
    snapshot->count = count;
}

int snapshot_sort(struct snapshot **moving)
{
    int error = make_room(moving, (*moving)->count * sizeof(uint64_t));
    struct snapshot *snapshot = *moving;

    if (error)
        return error;
    for (size_t at = 0, start = 0; at < snapshot->count; at++) {
        const struct dirent64 *record = (const void *)(snapshot->records + start);

        order_of(snapshot)[at] = (uint64_t)record->d_off << 32 | start;
        start += record->d_reclen;
    }
    heap_sort(order_of(snapshot), snapshot->count);
    drop_repeats(snapshot);
    snapshot->sorted = true;
    return 0;
}

static size_t first_after(const struct snapshot *snapshot, long position)
{
    size_t low = 0, high = snapshot->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (record_at(snapshot, middle)->d_off <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

long snapshot_read(const struct snapshot *snapshot, long *position, char *buffer, size_t size,
                   bool *finished)
{
    size_t at = first_after(snapshot, *position), filled = 0, whole = 0;

    /* Entries with one position go out together, or the next read would skip the rest of them. */
    for (; at < snapshot->count && record_at(snapshot, at)->d_reclen <= size - filled; at++) {
        const struct dirent64 *record = record_at(snapshot, at);

        memcpy(buffer + filled, record, record->d_reclen);
        filled += record->d_reclen;
        if (at + 1 == snapshot->count || record_at(snapshot, at + 1)->d_off != record->d_off) {
            whole = filled;
            *position = record->d_off;
        }
    }
    *finished = at == snapshot->count;
    return whole == 0 && !*finished ? -EINVAL : (long)whole;
}
