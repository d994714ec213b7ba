#include "namespace/quick.h"

#include "namespace/hidden.h"
#include "namespace/names.h"
#include "overlay/overlay.h"

/* Stands for mount 0, so that a path outside every mount does not touch their table. */
static const struct mount real_root = {.kind = MOUNT_BIND};

static bool start_relative(struct caller *caller, int dirfd, uint64_t stamp, struct quick *quick,
                           struct place *place)
{
    struct name name = {.virtual = quick->virtual};

    if (!names_lookup_cached(caller, dirfd, stamp, &name) &&
        (names_lookup(caller, dirfd, &name) < 0 || name.removed || name.covered))
        return false;
    *place = place_within(caller->config, name.virtual.data, name.mount);
    quick->virtual.length = name.virtual.length > 1 ? name.virtual.length : 0;
    return true;
}

/* Appends the components of `path`, and follows them through the tree of mount points. */
static bool append(const struct config *config, const char *path, const char *end,
                   struct quick *quick, struct place *place)
{
    char *out = quick->virtual.data + quick->virtual.length;

    while (path < end) {
        const char *name = path;
        size_t length;

        *out = '/';
        for (length = 0; path < end && *path != '/'; path++)
            out[++length] = *path;
        path++;
        if (length == 0 || (name[0] == '.' && length <= 2 && name[length - 1] == '.')) {
            if (length == 2 || path >= end)
                return false;
            continue;
        }
        quick->parent_length = (size_t)(out - quick->virtual.data);
        out += length + 1;
        place_step(config, place, name, length, (size_t)(out - quick->virtual.data));
    }
    *out = '\0';
    quick->virtual.length = (size_t)(out - quick->virtual.data);
    return true;
}

HOT bool quick_map(struct caller *caller, int dirfd, const char *path, size_t length,
                   uint64_t stamp, struct quick *quick)
{
    const struct config *config = caller->config;
    struct place place = place_of_root(config);
    const struct mount *mount;
    bool relative = *path != '/';
    int start;

    if (length == 0 || path[length - 1] == '/' ||
        (relative && !start_relative(caller, dirfd, stamp, quick, &place)))
        return false;
    start = place.mount;
    quick->known_length = quick->virtual.length;
    if (quick->virtual.length + length + 2 > quick->virtual.capacity ||
        !append(config, path, path + length, quick, &place))
        return false;
    mount = place.mount ? &config->mounts[place.mount] : &real_root;
    if (mount->kind == MOUNT_PARENT || (config->way_barred && place.mount != start) ||
        (config->hide_count && hidden_on_the_way(config, quick->virtual.data, place.mount_length)))
        return false;

    quick->mount = place.mount;
    if (place.mount != 0)
        place_host(config, &place, quick->virtual.data, &quick->host);
    quick->diverted =
        (relative && (place.mount != start || mount->layer)) || (!relative && place.mount != 0);
    if (place.mount_length > quick->known_length)
        quick->known_length = place.mount_length;
    return !quick->host.cut &&
           (!mount->layer || overlay_is_untouched(caller->run, quick->host.data));
}
