/* The tree of mount points, and which mount a canonical virtual path lies in. */
#ifndef OPENSHIM_NAMESPACE_MOUNTS_H
#define OPENSHIM_NAMESPACE_MOUNTS_H

#include "base/bytes.h"
#include "base/hash.h"
#include "base/path.h"
#include "config/config.h"

enum {
    NO_NODE = -1
};

/* Where a canonical virtual path lies. */
struct place {
    int node;            /* NO_NODE once no mount point can be at or below it */
    int mount;           /* an index into config.mounts */
    size_t mount_length; /* how much of the path the mount point takes up; 0 for the root */
};

static inline struct place place_of_root(const struct config *config)
{
    return (struct place){.node = NODE_ROOT, .mount = config_node(config, NODE_ROOT)->mount};
}

static inline _Atomic uint32_t *node_bucket(const struct config *config, int parent,
                                            const char *name, size_t length)
{
    _Atomic uint32_t *buckets = config_at(config, config->buckets);

    return &buckets[hash_bytes((uint64_t)parent, name, length) & config->bucket_mask];
}

static inline int node_child(const struct config *config, int parent, const char *name,
                             size_t length)
{
    uint32_t first = config_node(config, parent)->first_child;
    /* An only child is found without hashing. */
    bool alone = !first || !config_node(config, first)->next_sibling;

    for (uint32_t at = alone ? first : *node_bucket(config, parent, name, length); at;
         at = alone ? 0 : config_node(config, at)->next_in_bucket) {
        const struct node *node = config_node(config, at);

        if (node->parent == (uint32_t)parent && node->name_length == length &&
            memcmp(config_get(config, node->name), name, length) == 0)
            return (int)at;
    }
    return NO_NODE;
}

/* Goes down by one name, after which the path has `path_length` bytes. True if a mount is there. */
static inline bool place_step(const struct config *config, struct place *place, const char *name,
                              size_t length, size_t path_length)
{
    if (place->node != NO_NODE)
        place->node = node_child(config, place->node, name, length);
    if (place->node == NO_NODE || config_node(config, place->node)->mount < 0)
        return false;
    place->mount = config_node(config, place->node)->mount;
    place->mount_length = path_length;
    return true;
}

struct place place_locate(const struct config *config, const char *virtual);
/* Goes on from `place`, where the first `known` bytes of the path lie. */
struct place place_descend(const struct config *config, struct place place, const char *virtual,
                           size_t known);

/* A quicker place_locate(), for a caller that has no use for the node. */
static ALWAYS_INLINE struct place place_mount_of(const struct config *config, const char *virtual,
                                                 size_t length)
{
    uint32_t at = atomic_load_explicit(&config->trunk, memory_order_acquire);
    const struct node *trunk = config_node(config, at);
    size_t known = trunk->path_length;
    struct place place = place_of_root(config);

    if (length < known || (length > known && virtual[known] != '/') ||
        !bytes_equal(virtual, config_get(config, trunk->name + trunk->name_length - known), known))
        return place;
    place.node = (int)at;
    if (trunk->mount >= 0)
        place = (struct place){(int)at, trunk->mount, known};
    return trunk->first_child ? place_descend(config, place, virtual, known) : place;
}

/* The place of a path that is known to have been reached through `mount`, even a covered one. */
struct place place_within(const struct config *config, const char *virtual, int mount);
/* Sets `host` to what the mount has at `virtual`. In an overlay that is the real, lower name. */
void place_host(const struct config *config, const struct place *place, const char *virtual,
                struct text *host);
/* Whether place_host() would give `host`. */
bool place_has_host(const struct config *config, const struct place *place, const char *virtual,
                    const char *host);
/* Whether some entry of that directory is a mount point. */
bool place_holds_mounts(const struct config *config, const struct place *place);

static inline const char *mount_virtual(const struct config *config, int mount)
{
    return config_get(config, config->mounts[mount].virtual);
}

static inline const char *mount_host(const struct config *config, int mount)
{
    return config_get(config, config->mounts[mount].host);
}

/* Whether changes below the mount go straight to the host. */
static inline bool mount_is_plain(const struct mount *mount)
{
    return !mount->read_only && !mount->layer;
}

/* Whether a bind gives `host` a second name. */
bool mounts_alias(const struct config *config, const char *host);

/* Sizes the tree for the mounts to come. No other process may be using the config yet. */
void mounts_reserve(struct config *config);
/* Puts a mount on its mount point, over any that was there. Returns 0 or -ENOSPC. */
int mounts_attach(struct config *config, int mount);

struct renamed {
    const char *virtual[2], *host[2]; /* from, and to */
    int layer;
    bool exchange;
};

/* False if the rename would move an overlay, or the table has no room for the new names. */
bool mounts_can_follow(const struct config *config, const struct renamed *renamed);
/* Real mounts move with the directories above them, and a bind stays with its HOST. */
void mounts_follow_rename(struct config *config, const struct renamed *renamed);

#endif
