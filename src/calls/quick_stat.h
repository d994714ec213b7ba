/* A local fstatat or statx as one system call, where the path's directories are known to be real.
 */
#ifndef OPENSHIM_CALLS_QUICK_STAT_H
#define OPENSHIM_CALLS_QUICK_STAT_H

#include "run/caller.h"

#include <fcntl.h>
#include <sys/stat.h>

struct quick_stat {
    bool overlaid;
    char virtual[256], host[320];
};

/* The path to look at, with AT_SYMLINK_NOFOLLOW added; or NULL if the call needs call_run(). */
const char *quick_stat_path(struct caller *caller, int dirfd, const char *path,
                            struct quick_stat *stat);

/* Whether what was found there is the answer. An overlay may have a copy under another name. */
static inline bool quick_stat_holds(const struct quick_stat *stat, int flags, mode_t mode,
                                    nlink_t links)
{
    return (!S_ISLNK(mode) || (flags & AT_SYMLINK_NOFOLLOW)) &&
           (!stat->overlaid || S_ISDIR(mode) || links <= 1);
}

#endif
