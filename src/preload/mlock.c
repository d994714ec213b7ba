/*
 * The kernel refuses mlockall(MCL_CURRENT) if the whole address space is larger than `ulimit -l`,
 * and the run's memory alone is larger than the usual limit. So that is left out, and the rest is
 * locked a mapping at a time.
 */
#include "base/maps.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "preload/preload.h"

#include <sys/mman.h>
#include <sys/resource.h>

static bool next_of_program(struct maps *maps, struct mapping *mapping)
{
    while (maps_next(maps, mapping))
        if (!mapping_holds(mapping, (uintptr_t)preload.run) &&
            !mapping_holds(mapping, (uintptr_t)preload.config))
            return true;
    return false;
}

static bool program_fits_limit(void)
{
    SCRATCH_SCOPE;
    struct rlimit limit = {0};
    struct mapping mapping;
    struct maps maps;
    uint64_t size = 0;

    sys_call(SYS_prlimit64, 0, RLIMIT_MEMLOCK, NULL, &limit);
    for (maps_start(&maps, 0); next_of_program(&maps, &mapping);)
        size += mapping.end - mapping.start;
    return size > 0 && size <= limit.rlim_cur;
}

static bool lock_program(int flags)
{
    SCRATCH_SCOPE;
    struct mapping mapping;
    struct maps maps;

    if (!program_fits_limit())
        return false;
    /* Either call replaces what an earlier mlockall has said about future mappings. */
    if (flags & MCL_FUTURE)
        sys_call(SYS_mlockall, flags & ~MCL_CURRENT);
    else
        sys_call(SYS_munlockall);
    /* mlockall, too, passes over pages that cannot be brought in. */
    for (maps_start(&maps, 0); next_of_program(&maps, &mapping);)
        sys_call(SYS_mlock2, mapping.start, mapping.end - mapping.start,
                 flags & MCL_ONFAULT ? MLOCK_ONFAULT : 0);
    return true;
}

EXPORT int mlockall(int flags)
{
    int saved_errno = errno;

    if (NEXT(mlockall)(flags) < 0 && (errno != ENOMEM || !lock_program(flags)))
        return -1;
    errno = saved_errno;
    return 0;
}
