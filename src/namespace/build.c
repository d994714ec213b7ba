/* From mount options to a namespace. */
#include "namespace/namespace.h"

#include "base/errors.h"
#include "base/pattern.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/cache.h"
#include "namespace/hidden.h"
#include "namespace/resolve.h"
#include "run/ticket.h"

#include <unistd.h>

static const char *const option_names[] = {
    [MOUNT_BIND] = "bind",       [MOUNT_READ_ONLY] = "read-only", [MOUNT_TMP] = "tmp",
    [MOUNT_OVERLAY] = "overlay", [MOUNT_PARENT] = "bind",
};

/* An overlay of the root leaves these alone: what is written there is no file. */
static const char *const kernel_folders[] = {"/dev", "/proc", "/sys"};

struct builder {
    struct caller *caller;
    struct config *config;
    char *const *environment;
    struct text *error;
    bool creates; /* there is a launcher, which will also clean up */
};

static int fail(struct builder *builder, const struct mount *mount, const char *path, int error)
{
    text_addf(builder->error, "--%s%s: cannot use '",
              mount->kind == MOUNT_BIND && mount->read_only ? "ro-" : "",
              option_names[mount->kind]);
    text_add_escaped(builder->error, path);
    text_addf(builder->error, "': %s",
              error == -E2BIG ? "the mounts have too many or too long paths" : error_text(-error));
    return -1;
}

static int store(struct builder *builder, const char *string, _Atomic config_string *field)
{
    config_string stored = config_store(builder->config, string);

    if (stored)
        *field = stored;
    return stored ? 0 : -E2BIG;
}

static int need_scratch_folder(struct builder *builder)
{
    SCRATCH_SCOPE;
    struct config *config = builder->config;
    const char *temporary = environment_get(builder->environment, "TMPDIR");
    struct text folder = text_in_scratch(PATH_MAX);
    int error;

    if (config->scratch)
        return 0;
    if (!temporary || path_real(temporary, &folder) < 0 || sys_access(folder.data, W_OK) < 0)
        path_real("/tmp", &folder);
    path_push(&folder, "openshim-", strlen("openshim-"));
    if (builder->creates) {
        text_addf(&folder, "%lx", sys_random());
        error = (int)sys_call(SYS_mkdirat, AT_FDCWD, folder.data, 0711);
        if (error)
            return error;
    } else {
        text_addf(&folder, "parents-%ld", sys_call(SYS_geteuid));
    }
    config->scratch = config_store(config, folder.data);
    config_record(config, "scratch", 1, (const char *[]){folder.data});
    return config->scratch ? 0 : -E2BIG;
}

/* Gives a mount a directory in the scratch folder, named after its mount point. */
static int give_scratch_host(struct builder *builder, struct mount *mount)
{
    SCRATCH_SCOPE;
    struct config *config = builder->config;
    struct text host = text_in_scratch(PATH_MAX);
    int error = need_scratch_folder(builder);

    text_addf(&host, "%s/%s-%lx", config_get(config, config->scratch),
              mount->kind == MOUNT_TMP ? "tmp" : "parent",
              hash_string(0, config_get(config, mount->virtual)));
    if (!error && builder->creates) {
        error = (int)sys_call(SYS_mkdirat, AT_FDCWD, host.data, 0755);
        sys_call(SYS_fchmodat, AT_FDCWD, host.data, 0755);
    }
    return error && error != -EEXIST ? error : store(builder, host.data, &mount->host);
}

static int attach(struct builder *builder, struct mount *mount)
{
    cache_invalidate(builder->caller->run);
    return mounts_attach(builder->config, (int)(mount - builder->config->mounts)) < 0 ? -E2BIG : 0;
}

static int add_mount(struct builder *builder, struct mount made, const char *virtual)
{
    struct config *config = builder->config;
    struct mount *mount = &config->mounts[config->mount_count];
    int error;

    if (config->mount_count == CONFIG_MOUNTS)
        return -E2BIG;
    config->mount_count++;
    *mount = made;
    mount->directory = true;
    error = store(builder, virtual, &mount->virtual);
    mount->host = mount->virtual;
    if (!error && mount->kind == MOUNT_PARENT)
        error = give_scratch_host(builder, mount);
    return error ? error : attach(builder, mount);
}

static int find(struct builder *builder, const char *path, unsigned flags, struct resolved *file)
{
    return resolve(
        builder->caller,
        &(struct lookup){.dirfd = AT_FDCWD, .path = path, .flags = flags | LOOKUP_MISSING}, file);
}

/* Makes each ancestor of `virtual` that is missing, or hidden, a virtual parent. */
static int add_parents(struct builder *builder, const char *virtual)
{
    SCRATCH_SCOPE;
    struct text ancestor = text_in_scratch(PATH_ROOM);
    int error = 0;

    for (const char *end = virtual; !error && (end = strchr(end + 1, '/'));) {
        struct scratch_block *mark = scratch_top;
        struct resolved file;
        struct place place;
        bool missing;

        text_truncate(&ancestor, 0);
        text_add_bytes(&ancestor, virtual, (size_t)(end - virtual));
        place = place_locate(builder->config, ancestor.data);
        if (place.mount_length == ancestor.length)
            continue;
        missing = builder->config->mounts[place.mount].kind == MOUNT_PARENT;
        if (!missing) {
            error = find(builder, ancestor.data, 0, &file);
            missing = file.hidden || (!error && !file.exists);
            scratch_release(mark);
        }
        if (missing)
            error = add_mount(builder, (struct mount){.kind = MOUNT_PARENT, .read_only = true},
                              ancestor.data);
    }
    return error;
}

static int add_hide(struct builder *builder, const char *path)
{
    SCRATCH_SCOPE;
    struct config *config = builder->config;
    struct text pattern = text_in_scratch(2 * PATH_MAX);

    pattern_add_literal(&pattern, path);
    if (config->hide_count == CONFIG_HIDES)
        return -E2BIG;
    config->hides[config->hide_count].pattern = config_store(config, pattern.data);
    return config->hides[config->hide_count++].pattern ? 0 : -E2BIG;
}

static int start_overlay(struct builder *builder, struct mount *mount)
{
    struct config *config = builder->config;
    struct layer *layer = &config->layers[mount->layer - 1];
    const char *virtual = config_get(config, mount->virtual), *inside;
    struct text path = text_in_scratch(PATH_ROOM);
    int error;

    layer->lower = mount->host;
    if (builder->creates && layer_create(config_get(config, layer->directory),
                                         config_get(config, layer->lower), builder->error) < 0)
        return -1;
    error = path_real(config_get(config, layer->directory), &path);
    if (!error && !(layer->directory = config_store(config, path.data)))
        error = -E2BIG;
    if (error)
        return fail(builder, mount, virtual, error);
    if (overlay_start(&(struct overlay){builder->caller->run, config_get(config, layer->directory),
                                        config_get(config, layer->lower)},
                      builder->creates, builder->error) < 0)
        return -1;

    inside = path_below(config_get(config, layer->directory), config_get(config, layer->lower));
    text_truncate(&path, 0);
    text_add(&path, virtual);
    path_push_rest(&path, inside ? inside : "");
    error = inside ? add_hide(builder, path.data) : 0;
    for (size_t i = 0; !error && !virtual[1] && i < COUNT_OF(kernel_folders); i++)
        error = add_mount(builder, (struct mount){.kind = MOUNT_BIND}, kernel_folders[i]);
    return error ? fail(builder, mount, virtual, error) : 0;
}

/* --read-only and --overlay lie over whatever the path leads to so far. */
static int take_over_host(struct builder *builder, struct mount *mount, const struct resolved *file)
{
    const struct mount *under = resolved_mount(builder->caller, file);

    if (!file->exists)
        return -ENOENT;
    mount->directory = S_ISDIR(file->st.st_mode);
    if (mount->kind == MOUNT_READ_ONLY)
        mount->layer = under->layer;
    else if (!mount->directory)
        return -ENOTDIR;
    else if (file->side == SIDE_COPY)
        return -EBUSY;
    return store(builder, under->layer ? file->lower.data : file->host.data, &mount->host);
}

static int place_mount(struct builder *builder, struct mount *mount)
{
    SCRATCH_SCOPE;
    struct config *config = builder->config;
    const char *given = config_get(config, mount->virtual);
    struct resolved file;
    int error = find(builder, given, LOOKUP_FOLLOW, &file);

    if (!error && file.through_proc)
        error = -EINVAL;
    if (!error && (mount->kind == MOUNT_READ_ONLY || mount->kind == MOUNT_OVERLAY))
        error = take_over_host(builder, mount, &file);
    else if (!error && file.exists && S_ISDIR(file.st.st_mode) != mount->directory)
        error = mount->directory ? -ENOTDIR : -EISDIR;
    if (!error)
        error = store(builder, file.virtual.data, &mount->virtual);
    if (!error && mount->kind == MOUNT_TMP)
        error = give_scratch_host(builder, mount);
    if (!error && !file.exists)
        error = add_parents(builder, file.virtual.data);
    if (!error && mount->kind == MOUNT_OVERLAY && start_overlay(builder, mount) < 0)
        return -1;
    if (!error)
        error = attach(builder, mount);
    return error ? fail(builder, mount, given, error) : 0;
}

static size_t depth_of(const char *path)
{
    size_t depth = 0;

    for (; *path; path++)
        depth += path[0] == '/' && path[1];
    return depth;
}

/* Shallow mounts go first, because a deeper mount point is found through them. */
static int place_mounts(struct builder *builder, uint32_t first, uint32_t end)
{
    struct config *config = builder->config;

    for (size_t depth = 0, next; depth != SIZE_MAX; depth = next) {
        next = SIZE_MAX;
        for (struct mount *mount = config->mounts + first; mount < config->mounts + end; mount++) {
            size_t own = mount->placed ? 0 : depth_of(config_get(config, mount->virtual));

            if (!mount->placed && own == depth && place_mount(builder, mount) < 0)
                return -1;
            if (own > depth && own < next)
                next = own;
        }
    }
    return 0;
}

/* Globs meet canonical paths, so the directories that one spells out must be canonical too. */
static void make_glob_canonical(struct builder *builder, struct hide *hide)
{
    SCRATCH_SCOPE;
    const char *pattern = config_get(builder->config, hide->pattern);
    const char *slash = memrchr(pattern, '/', pattern_literal_length(pattern));
    struct text text = text_in_scratch(PATH_ROOM);
    struct resolved file;
    config_string stored;

    if (!slash || slash == pattern)
        return;
    text_add_bytes(&text, pattern, (size_t)(slash - pattern));
    if (text.length >= PATH_MAX || find(builder, text.data, LOOKUP_FOLLOW, &file) < 0 ||
        strcmp(text.data, file.virtual.data) == 0)
        return;
    text_truncate(&text, 0);
    pattern_add_literal(&text, file.virtual.data);
    path_push_rest(&text, slash);
    stored = config_store(builder->config, text.data);
    if (stored)
        hide->pattern = stored;
}

static void place_hides(struct builder *builder)
{
    struct config *config = builder->config;

    for (struct hide *hide = config->hides; hide < config->hides + config->hide_count; hide++)
        if (!hide->placed)
            make_glob_canonical(builder, hide);
    for (struct hide *hide = config->hides; hide < config->hides + config->hide_count; hide++) {
        const char *pattern = config_get(config, hide->pattern);

        hide->fixed_length = *pattern == '/' ? (uint32_t)pattern_literal_length(pattern) : 0;
        hide->placed = true;
    }
    cache_invalidate(builder->caller->run);
}

/* A mount that a later --hide names goes; one below a hidden directory stays within reach. */
static int settle_hidden_mount(struct builder *builder, int index)
{
    struct config *config = builder->config;
    struct mount *mount = &config->mounts[index];
    const char *virtual = mount_virtual(config, index);
    struct place place = place_locate(config, virtual);
    uint32_t first = mount->kind == MOUNT_READ_ONLY ? 0 : mount->hides_before;
    int error;

    if (place.mount != index || !virtual[1])
        return 0;
    if (hidden_matches(config, virtual, first) &&
        !(mount->kind == MOUNT_PARENT && place_holds_mounts(config, &place))) {
        config_node(config, place.node)->mount = NODE_ANCESTOR;
        mount->placed = false;
        mount->virtual = 0;
        return 0;
    }
    error = add_parents(builder, virtual);
    return error ? fail(builder, mount, virtual, error) : 0;
}

bool namespace_in_kernel_folder(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(kernel_folders); i++)
        if (path_below(path, kernel_folders[i]))
            return true;
    return false;
}

static void overlay_binds(struct config *config)
{
    for (struct mount *mount = config->mounts + 1; mount < config->mounts + config->mount_count;
         mount++) {
        const char *host = config_get(config, mount->host);
        bool passes_through = namespace_in_kernel_folder(host) && !path_below(host, "/dev/shm");

        for (uint32_t i = 0;
             i < config->layer_count && mount->kind == MOUNT_BIND && !passes_through; i++)
            if (path_below(host, config_get(config, config->layers[i].lower)))
                mount->layer = (uint8_t)(i + 1);
    }
}

int namespace_build(struct caller *caller, char *const *environment, struct text *error)
{
    struct config *config = caller->config;
    struct builder builder = {caller, config, environment, error,
                              caller->run->monitor && config == &caller->run->config};
    uint32_t first = config->mounts_built;

    if (!config->maps_paths)
        return 0;
    mounts_reserve(config);
    if (place_mounts(&builder, first, config->mount_count) < 0)
        return -1;
    place_hides(&builder);
    for (uint32_t mount = 1, end = config->mount_count; config->hide_count && mount < end; mount++)
        if (config->mounts[mount].placed && settle_hidden_mount(&builder, (int)mount) < 0)
            return -1;
    if (config->overlay_binds)
        overlay_binds(config);
    config->mounts_built = config->mount_count;
    cache_invalidate(caller->run);
    return 0;
}

void namespace_each_writable(const struct config *config,
                             void (*allow)(const char *host, void *context), void *context)
{
    for (int mount = 0; mount < (int)config->mount_count; mount++)
        if (config->mounts[mount].placed && mount_is_plain(&config->mounts[mount]) &&
            place_locate(config, mount_virtual(config, mount)).mount == mount)
            allow(mount_host(config, mount), context);
    for (uint32_t i = 0; i < config->layer_count; i++)
        allow(config_get(config, config->layers[i].directory), context);
}

bool namespace_root_is_guarded(const struct config *config)
{
    return !mount_is_plain(&config->mounts[config_node(config, NODE_ROOT)->mount]);
}
