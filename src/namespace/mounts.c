#include "namespace/mounts.h"

#include "base/scratch.h"

HOT struct place place_descend(const struct config *config, struct place place, const char *virtual,
                               size_t known)
{
    for (const char *at = virtual + known; place.node != NO_NODE && at[0] && at[1];) {
        const char *name = at + 1;

        at = strchrnul(name, '/');
        place_step(config, &place, name, (size_t)(at - name), (size_t)(at - virtual));
    }
    return place;
}

struct place place_locate(const struct config *config, const char *virtual)
{
    return place_descend(config, place_of_root(config), virtual, 0);
}

struct place place_within(const struct config *config, const char *virtual, int mount)
{
    struct place place = place_locate(config, virtual);
    size_t length;

    if (LIKELY(place.mount == mount) || !path_below(virtual, mount_virtual(config, mount)))
        return place;
    length = strlen(mount_virtual(config, mount));
    return (struct place){.node = NO_NODE, .mount = mount, .mount_length = length > 1 ? length : 0};
}

static const char *rest_of(const struct place *place, const char *virtual)
{
    return virtual[1] ? virtual + place->mount_length : "";
}

HOTTEST void place_host(const struct config *config, const struct place *place, const char *virtual,
                        struct text *host)
{
    const char *folder = mount_host(config, place->mount), *rest = rest_of(place, virtual);

    text_truncate(host, 0);
    if (folder[1] || !*rest)
        text_add(host, folder);
    text_add(host, rest);
}

bool place_has_host(const struct config *config, const struct place *place, const char *virtual,
                    const char *host)
{
    const char *rest = path_below(host, mount_host(config, place->mount));

    return rest && strcmp(rest, rest_of(place, virtual)) == 0;
}

bool place_holds_mounts(const struct config *config, const struct place *place)
{
    if (place->node == NO_NODE)
        return false;
    for (uint32_t at = config_node(config, place->node)->first_child; at;
         at = config_node(config, at)->next_sibling)
        if (config_node(config, at)->mount >= 0)
            return true;
    return false;
}

bool mounts_alias(const struct config *config, const char *host)
{
    for (int mount = 1; mount < (int)config->mount_count; mount++)
        if (config->mounts[mount].placed && path_below(host, mount_host(config, mount)) &&
            strcmp(mount_host(config, mount), mount_virtual(config, mount)) != 0)
            return true;
    return false;
}

/* Other processes read while this runs, so a node is whole before anything points to it. */
static void enter_bucket(struct config *config, uint32_t at)
{
    struct node *node = config_node(config, at);
    _Atomic uint32_t *bucket =
        node_bucket(config, (int)node->parent, config_get(config, node->name), node->name_length);

    node->next_in_bucket = atomic_load(bucket);
    while (!atomic_compare_exchange_weak(bucket, &node->next_in_bucket, at))
        continue;
}

/* In a walk of the whole tree, parents first. 0 after the last. */
static uint32_t next_node(const struct config *config, uint32_t at)
{
    if (config_node(config, at)->first_child)
        return config_node(config, at)->first_child;
    while (at != NODE_ROOT && !config_node(config, at)->next_sibling)
        at = config_node(config, at)->parent;
    return config_node(config, at)->next_sibling;
}

void mounts_reserve(struct config *config)
{
    uint32_t buckets = 64;

    while (buckets < 8 * config->mount_count && buckets < CONFIG_BUCKETS)
        buckets *= 2;
    if (buckets - 1 <= config->bucket_mask)
        return;
    config->buckets = config_allocate(config, buckets * sizeof(uint32_t), _Alignof(uint32_t));
    config->bucket_mask = buckets - 1;
    for (uint32_t at = next_node(config, NODE_ROOT); at; at = next_node(config, at))
        enter_bucket(config, at);
}

static int add_node(struct config *config, int parent, config_string name, size_t length)
{
    uint32_t count = atomic_load(&config->node_count), at;

    do {
        if (count == CONFIG_NODES)
            return NO_NODE;
    } while (!atomic_compare_exchange_weak(&config->node_count, &count, count + 1));
    at = config_allocate(config, sizeof(struct node), _Alignof(struct node));
    *config_node(config, at) = (struct node){
        .name = name,
        .name_length = (uint32_t)length,
        .path_length = config_node(config, parent)->path_length + 1 + (uint32_t)length,
        .parent = (uint32_t)parent,
        .next_sibling = config_node(config, parent)->first_child,
        .mount = NODE_ANCESTOR,
    };
    enter_bucket(config, at);
    config_node(config, parent)->first_child = at;
    return (int)at;
}

static uint32_t find_trunk(const struct config *config)
{
    for (uint32_t at = NODE_ROOT;;) {
        const struct node *node = config_node(config, at);

        if ((at != NODE_ROOT && node->mount >= 0) || !node->first_child ||
            config_node(config, node->first_child)->next_sibling)
            return at;
        at = node->first_child;
    }
}

int mounts_attach(struct config *config, int mount)
{
    const char *at = mount_virtual(config, mount);
    int node = NODE_ROOT;

    while (at[0] && at[1]) {
        const char *name = at + 1;
        size_t length = strcspn(name, "/");
        int child = node_child(config, node, name, length);

        node = child != NO_NODE
                   ? child
                   : add_node(config, node, (config_string)(name - config_get(config, 0)), length);
        if (node == NO_NODE)
            return -ENOSPC;
        at = name + length;
    }
    config_node(config, node)->mount = mount;
    config->mounts[mount].placed = true;
    config->trunk = find_trunk(config);
    return 0;
}

/* Which of the two names `path` lies in, or -1. */
static int moved_with(const char *path, const char *const names[2], bool exchange)
{
    return path_below(path, names[0]) ? 0 : exchange && path_below(path, names[1]) ? 1 : -1;
}

static void rewrite(struct config *config, _Atomic config_string *path, const char *const names[2],
                    int from)
{
    SCRATCH_SCOPE;
    struct text moved = text_in_scratch(PATH_ROOM);
    config_string stored;

    text_addf(&moved, "%s%s", names[!from], path_below(config_get(config, *path), names[from]));
    stored = moved.cut ? 0 : config_store(config, moved.data);
    if (stored)
        *path = stored;
}

bool mounts_can_follow(const struct config *config, const struct renamed *renamed)
{
    size_t longest = strlen(renamed->virtual[0]) + strlen(renamed->virtual[1]) +
                     strlen(renamed->host[0]) + strlen(renamed->host[1]);
    size_t room = 0, nodes = 0;

    /* A layer names its place, and the path that it covers, on disk. */
    for (const struct layer *layer = config->layers;
         !renamed->layer && layer < config->layers + config->layer_count; layer++)
        if (moved_with(config_get(config, layer->lower), renamed->host, renamed->exchange) >= 0 ||
            moved_with(config_get(config, layer->directory), renamed->host, renamed->exchange) >= 0)
            return false;
    for (int at = 1; at < (int)config->mount_count; at++) {
        const char *virtual = mount_virtual(config, at), *host = mount_host(config, at);

        if (moved_with(virtual, renamed->virtual, renamed->exchange) >= 0 ||
            moved_with(host, renamed->host, renamed->exchange) >= 0) {
            room += strlen(virtual) + strlen(host) + longest;
            nodes += (strlen(virtual) + longest) / 2;
        }
    }
    return room <= CONFIG_STRING_ROOM - config->strings_used &&
           (nodes <= CONFIG_NODES - config->node_count || config->node_count < CONFIG_NODES / 2);
}

void mounts_follow_rename(struct config *config, const struct renamed *renamed)
{
    /* Every mount leaves its node before any takes a new one, which may be another's old one. */
    for (int at = 1; at < (int)config->mount_count; at++) {
        if (config->mounts[at].placed &&
            moved_with(mount_virtual(config, at), renamed->virtual, renamed->exchange) >= 0) {
            int node = place_locate(config, mount_virtual(config, at)).node;

            if (node != NO_NODE)
                config_node(config, node)->mount = NODE_ANCESTOR;
        }
    }
    for (int at = 1; at < (int)config->mount_count; at++) {
        struct mount *mount = &config->mounts[at];
        int host = moved_with(mount_host(config, at), renamed->host, renamed->exchange);
        int virtual = moved_with(mount_virtual(config, at), renamed->virtual, renamed->exchange);

        if (mount->placed && host >= 0 && mount->layer == renamed->layer)
            rewrite(config, &mount->host, renamed->host, host);
        if (mount->placed && virtual >= 0) {
            rewrite(config, &mount->virtual, renamed->virtual, virtual);
            mounts_attach(config, at);
        }
    }
}
