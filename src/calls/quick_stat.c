#include "calls/quick_stat.h"

#include "base/probe.h"
#include "namespace/cache.h"
#include "namespace/quick.h"

HOT const char *quick_stat_path(struct caller *caller, int dirfd, const char *path,
                                struct quick_stat *stat)
{
    struct quick quick = {.virtual = TEXT_IN(stat->virtual), .host = TEXT_IN(stat->host)};
    long length = probe_string(path, PATH_MAX);
    uint64_t stamp = cache_stamp(caller);
    size_t parent_length;

    if (length <= 0 || run_path_is_marked(caller->run, path) ||
        !quick_map(caller, dirfd, path, (size_t)length, stamp, &quick))
        return NULL;
    parent_length =
        (size_t)((char *)memrchr(stat->virtual, '/', quick.virtual.length) - stat->virtual);
    if (parent_length > quick.known_length &&
        !cache_has_directory(stamp, stat->virtual, parent_length))
        return NULL;
    stat->overlaid = caller->config->mounts[quick.mount].layer;
    return quick.diverted ? quick_host(&quick) : path;
}
