#include "base/scratch.h"

#include "base/sys.h"

enum {
    POOL_SLOTS = 64,
    POOL_BLOCK = 132 * 1024,
    NOT_POOLED = -1
};

struct scratch_block {
    struct scratch_block *below;
    size_t size;
    int slot;
    int fd;
    _Alignas(16) char data[];
};

_Thread_local struct scratch_block *scratch_top;

/* A slot's block is mapped by its first user and then kept. */
static struct scratch_block *pool[POOL_SLOTS];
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

void *scratch_get(size_t size)
{
    size_t total = sizeof(struct scratch_block) + size;
    int slot = size <= POOL_BLOCK - sizeof(struct scratch_block) ? take_slot() : NOT_POOLED;
    struct scratch_block *block;

    if (slot == NOT_POOLED) {
        block = total > size ? sys_map(total) : NULL;
    } else {
        if (!pool[slot])
            pool[slot] = sys_map(POOL_BLOCK);
        block = pool[slot];
        if (!block)
            free_slot(slot);
    }
    if (!block)
        return NULL;
    *block = (struct scratch_block){.below = scratch_top, .size = total, .slot = slot, .fd = -1};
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

static void unwind_to(struct scratch_block *mark, bool close_descriptors)
{
    while (scratch_top && scratch_top != mark) {
        struct scratch_block *block = scratch_top;

        scratch_top = block->below;
        atomic_signal_fence(memory_order_seq_cst);
        if (close_descriptors && block->fd >= 0)
            sys_call(SYS_close, block->fd);
        if (block->slot == NOT_POOLED)
            sys_call(SYS_munmap, block, block->size);
        else
            free_slot(block->slot);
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
