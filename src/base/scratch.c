#include "base/scratch.h"

#include "base/sys.h"

enum {
    POOL_SLOTS = 64,
    POOL_CHUNK = 192 * 1024,
    NOT_POOLED = -1
};

/* A mapping that one thread cuts blocks from, in a row, so that small ones share a page. */
struct chunk {
    _Alignas(16) size_t size;
    size_t used;
    int slot;
};

struct scratch_block {
    struct scratch_block *below;
    struct chunk *chunk;
    int fd;
    _Alignas(16) char data[];
};

_Thread_local struct scratch_block *scratch_top;

/* A slot's chunk is mapped by its first user and then kept. */
static struct chunk *pool[POOL_SLOTS];
/* But most processes need only the first, for which they need no new mapping or page table. */
static _Alignas(struct chunk) char first_chunk[POOL_CHUNK];
static _Atomic uint64_t taken;

static int take_slot(void)
{
    uint64_t before = atomic_load(&taken);

    while (~before) {
        int slot = __builtin_ctzll(~before);

        if (atomic_compare_exchange_weak(&taken, &before, before | 1ULL << slot))
            return slot;
    }
    return NOT_POOLED;
}

static void free_slot(int slot)
{
    atomic_fetch_and(&taken, ~(1ULL << slot));
}

static struct chunk *take_chunk(size_t room)
{
    size_t size = sizeof(struct chunk) + room;
    int slot = size <= POOL_CHUNK ? take_slot() : NOT_POOLED;
    struct chunk *chunk;

    if (slot == NOT_POOLED) {
        chunk = sys_map(size);
    } else {
        size = POOL_CHUNK;
        if (slot > 0 && !pool[slot])
            pool[slot] = sys_map(size);
        chunk = slot > 0 ? pool[slot] : (void *)first_chunk;
        if (!chunk)
            free_slot(slot);
    }
    if (chunk)
        *chunk = (struct chunk){.size = size, .used = sizeof *chunk, .slot = slot};
    return chunk;
}

/* A signal handler may take and give back blocks between any two of these steps. */
void *scratch_get(size_t size)
{
    struct scratch_block *block = scratch_top;
    struct chunk *chunk = block ? block->chunk : NULL;
    size_t total = (sizeof *block + size + _Alignof(max_align_t) - 1) & -_Alignof(max_align_t);

    if (size > PTRDIFF_MAX)
        return NULL;
    if ((!chunk || total > chunk->size - chunk->used) && !(chunk = take_chunk(total)))
        return NULL;
    block = (void *)((char *)chunk + chunk->used);
    chunk->used += total;
    atomic_signal_fence(memory_order_seq_cst);
    *block = (struct scratch_block){.below = scratch_top, .chunk = chunk, .fd = -1};
    atomic_signal_fence(memory_order_seq_cst);
    scratch_top = block;
    return block->data;
}

bool scratch_hold_fd(int fd)
{
    if (!scratch_get(0)) {
        sys_call(SYS_close, fd);
        return false;
    }
    scratch_top->fd = fd;
    return true;
}

static void give_back(struct scratch_block *block)
{
    struct chunk *chunk = block->chunk;

    if (block != (void *)(chunk + 1))
        chunk->used = (size_t)((char *)block - (char *)chunk);
    else if (chunk->slot == NOT_POOLED)
        sys_call(SYS_munmap, chunk, chunk->size);
    else
        free_slot(chunk->slot);
}

static void unwind_to(struct scratch_block *mark, bool close_descriptors)
{
    while (scratch_top && scratch_top != mark) {
        struct scratch_block *block = scratch_top;

        scratch_top = block->below;
        atomic_signal_fence(memory_order_seq_cst);
        if (close_descriptors && block->fd >= 0)
            sys_call(SYS_close, block->fd);
        atomic_signal_fence(memory_order_seq_cst);
        give_back(block);
    }
}

void scratch_release(struct scratch_block *mark)
{
    unwind_to(mark, true);
}

void scratch_reclaim(struct scratch_block *mark)
{
    unwind_to(mark, false);
}
