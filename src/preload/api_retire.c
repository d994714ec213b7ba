/*
 * The end of a config's life. Wrappers read it without telling anybody, so it goes in stages:
 *
 *   shared    A child that is still in its exec can attach it. One that comes later reads the
 *             options from its environment, and only loses the common fault counters.
 *   private   The System V segment, of which a machine has few, is gone. A thread that was in the
 *             middle of a call finds a copy at the same address.
 *   blank     The memory is gone. A thread that has been waiting in the kernel for all this time
 *             finds zeroes: no mounts, and every rule off.
 *
 * A process with one thread needs the first stage alone.
 */
#include "preload/api.h"

#include "base/sys.h"

#include <sys/mman.h>
#include <sys/single_threaded.h>
#include <time.h>

enum {
    SHARED_LIMIT = 16,
    PRIVATE_LIMIT = 1024,
    PRIVATE_SECONDS = 1 /* at least, which caps a threaded process at 1024 changes a second */
};

struct private_copy {
    struct config *config;
    struct timespec until;
};

/* Puts `memory`, from sys_map(), in the place of `config`, with no moment in between. */
static void replace(struct config *config, struct config *memory)
{
    if (sys_call(SYS_mremap, memory, sizeof *config, sizeof *config, MREMAP_MAYMOVE | MREMAP_FIXED,
                 config) < 0)
        sys_call(SYS_munmap, memory, sizeof *config);
}

static void blank(const struct private_copy *copy)
{
    while (sys_call(SYS_clock_nanosleep, CLOCK_MONOTONIC, TIMER_ABSTIME, &copy->until, NULL) ==
           -EINTR)
        continue;
    /* Unlike moved mappings, fresh ones merge with their neighbours, of which there is a limit. */
    arch_syscall(SYS_mmap, (long)copy->config, sizeof *copy->config, PROT_READ | PROT_WRITE,
                 MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static void make_private(struct config *config)
{
    static struct private_copy copies[PRIVATE_LIMIT];
    static size_t turn;
    struct private_copy *slot = &copies[turn++ % PRIVATE_LIMIT];
    struct config *memory;

    if (slot->config)
        blank(slot);
    slot->config = config;
    sys_call(SYS_clock_gettime, CLOCK_MONOTONIC, &slot->until);
    slot->until.tv_sec += PRIVATE_SECONDS;
    memory = sys_map(sizeof *memory);
    if (!memory)
        return;
    /* A huge page for each part in use would be far more than the copy needs. */
    sys_call(SYS_madvise, memory, sizeof *memory, MADV_NOHUGEPAGE);
    config_copy(memory, config);
    replace(config, memory);
}

void api_retire(struct config *config)
{
    static struct config *shared[SHARED_LIMIT];
    static size_t turn;
    struct config **slot = &shared[turn++ % SHARED_LIMIT], *oldest = *slot;

    *slot = config;
    if (oldest && __libc_single_threaded)
        segment_detach(oldest, sizeof *oldest);
    else if (oldest)
        make_private(oldest);
}
