#include "namespace/quick.h"

#include "namespace/hidden.h"
#include "namespace/names.h"
#include "overlay/overlay.h"

/* Not zero if one of eight bytes is a slash, and the byte after it is a slash or a dot. */
static uint64_t find_pair(const char *bytes)
{
    const uint64_t ones = UINT64_MAX / UINT8_MAX, slashes = ones * '/';
    uint64_t these, next, zero_at_pair;

    memcpy(&these, bytes, sizeof these);
    memcpy(&next, bytes + 1, sizeof next);
    /* A dot is a slash without its lowest bit. */
    zero_at_pair = (these ^ slashes) | ((next | ones) ^ slashes);
    return (zero_at_pair - ones) & ~zero_at_pair & ones << 7;
}

/* Whether no name is empty or starts with a dot. */
static bool is_tidy(const char *path, size_t length)
{
    uint64_t found = *path == '.';

    if (length < sizeof found) {
        for (size_t at = 0; at < length; at++)
            found |= path[at] == '/' && (path[at + 1] | 1) == '/';
        return !found;
    }
    for (size_t at = 0; at < length - sizeof found; at += sizeof found)
        found |= find_pair(path + at);
    return !(found | find_pair(path + length - sizeof found));
}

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
    if (UNLIKELY(!is_tidy(path, length)))
        return append_untidy(virtual, path);
    *start = '/';
    memcpy(start + slash, path, length);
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

HOTTEST bool quick_map(struct caller *caller, int dirfd, const char *path, size_t length,
                       uint64_t stamp, struct quick *quick)
{
    const struct config *config = caller->config;
    bool relative = *path != '/';
    const struct mount *mount;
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
    mount = &config->mounts[place.mount];
    if (mount->kind == MOUNT_PARENT || (config->way_barred && place.mount != start) ||
        (config->hide_count && hidden_on_the_way(config, quick->virtual.data, place.mount_length)))
        return false;

    quick->mount = place.mount;
    if (place.mount != 0)
        place_host(config, &place, quick->virtual.data, &quick->host);
    quick->diverted = relative ? place.mount != start || mount->layer : place.mount != 0;
    if (place.mount_length > quick->known_length)
        quick->known_length = place.mount_length;
    return !quick->host.cut &&
           (!mount->layer || overlay_is_untouched(caller->run, quick->host.data));
}
