#include "namespace/quick.h"

#include "namespace/hidden.h"
#include "namespace/names.h"
#include "overlay/overlay.h"

static NOINLINE bool append_untidy(struct text *virtual, const char *path)
{
    size_t start = virtual->length;

    path_push_tidy(virtual, path);
    return !strstr(virtual->data + start, "/..") && strcmp(path_last(path), ".") != 0;
}

/* False if the path has `..`, ends in a dot, or does not fit. */
static bool append(struct text *virtual, const char *path, size_t length)
{
    char *start = virtual->data + virtual->length;
    size_t slash = *path != '/';

    if (virtual->length + slash + length >= virtual->capacity)
        return false;
    if (UNLIKELY(!quick_is_tidy(path, length)))
        return append_untidy(virtual, path);
    *start = '/';
    bytes_copy(start + slash, path, length);
    start[slash + length] = '\0';
    virtual->length += slash + length;
    return true;
}

/* Starts `virtual` with the name of a directory. Returns its mount, or -1 for the walk. */
static NOINLINE HOT int start_relative(struct caller *caller, int dirfd, uint64_t stamp,
                                       struct text *virtual)
{
    struct name name = {.virtual = *virtual};

    if (!names_lookup_cached(caller, dirfd, stamp, &name))
        return -1;
    virtual->length = name.virtual.length > 1 ? name.virtual.length : 0;
    return place_mount_of(caller->config, virtual->data, virtual->length).mount == name.mount
               ? name.mount
               : -1;
}

HOTTEST bool quick_host_of(struct caller *caller, struct place place, int start,
                           const char *virtual, struct text *host)
{
    const struct config *config = caller->config;
    const struct mount *mount = &config->mounts[place.mount];

    if (mount->kind == MOUNT_PARENT || (config->way_barred && place.mount != start))
        return false;
    place_host(config, &place, virtual, host);
    return !host->cut && (!mount->layer || overlay_is_untouched(caller->run, host->data));
}

HOT bool quick_map(struct caller *caller, int dirfd, const char *path, size_t length,
                   uint64_t stamp, struct quick *quick)
{
    const struct config *config = caller->config;
    bool relative = *path != '/';
    struct place place;
    int start;

    if (length == 0 || path[length - 1] == '/')
        return false;
    start = relative ? start_relative(caller, dirfd, stamp, &quick->virtual)
                     : place_of_root(config).mount;
    quick->known_length = quick->virtual.length;
    if (start < 0 || !append(&quick->virtual, path, length))
        return false;
    place = place_mount_of(config, quick->virtual.data, quick->virtual.length);
    if ((config->hide_count &&
         hidden_on_the_way(config, quick->virtual.data, place.mount_length)) ||
        (place.mount != 0 &&
         !quick_host_of(caller, place, start, quick->virtual.data, &quick->host)))
        return false;
    quick->mount = place.mount;
    quick->diverted =
        relative ? place.mount != start || config->mounts[start].layer : place.mount != 0;
    if (place.mount_length > quick->known_length)
        quick->known_length = place.mount_length;
    return true;
}
