/*
 * Every new program opens the same few files of the system before the library can act: the loader's
 * tables, libc, a locale. The run cannot change the way to them, so once the core has left such a
 * call to the kernel, the same call is left to it without a walk for as long as the stamp lasts.
 */
#include "base/hash.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/cache.h"
#include "supervisor/remote.h"

#include <string.h>
#include <unistd.h>

enum {
    SLOTS = 256
};

static const char *const system_prefixes[] = {"/etc/ld.so.", "/lib/", "/lib64/", "/usr/lib/",
                                              "/usr/lib64/"};

/* A key is odd. One less stands for a call that has come once. */
static _Atomic uint64_t *slot_of(uint64_t key)
{
    static _Atomic uint64_t slots[SLOTS];

    return &slots[key / 2 % SLOTS];
}

/* The path of a call that only reads, in the way that libc does inside itself; else NULL. */
static const char *path_read_by(const struct call *call)
{
    if (call->spec->nr == SYS_openat && (int)call->args[2] == (O_RDONLY | O_CLOEXEC))
        return (const char *)call->args[1];
    if (call->spec->op == OP_ACCESS && call_arg_index(call->spec, ARG_FLAGS, 0) < 0 &&
        (int)call->args[call_arg_index(call->spec, ARG_MODE, 0)] == R_OK)
        return (const char *)call->args[call_arg_index(call->spec, ARG_PATH, 0)];
    return NULL;
}

static bool is_system_file(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(system_prefixes); i++)
        if (strncmp(path, system_prefixes[i], strlen(system_prefixes[i])) == 0)
            return !strstr(path, "..");
    return false;
}

/* A user can own a folder there, or in a container the whole tree. */
static bool user_may_change_way_to(const char *path)
{
    SCRATCH_SCOPE;
    struct text folder = text_in_scratch(PATH_ROOM);
    uid_t user = geteuid();
    struct stat st;

    text_add(&folder, path);
    if (folder.cut)
        return true;
    for (path_pop(&folder); folder.length > 1; path_pop(&folder)) {
        int error = sys_stat(folder.data, &st);

        if (error ? error != -ENOENT : st.st_uid == user || (st.st_mode & (S_IWGRP | S_IWOTH)))
            return true;
    }
    return false;
}

/* Whether the answer to a call follows from its arguments and the mounts alone. */
static bool answers_repeat(const struct config *config)
{
    return !config->fault_count && config->max_fds < 0 && !config->layer_count && !config->trace &&
           config->dialect == DIALECT_LINUX;
}

uint64_t system_file_key(const struct remote *remote)
{
    const char *path = path_read_by(&remote->copy);

    if (remote->supervisor->is_privileged || !answers_repeat(remote->caller.config) || !path ||
        !is_system_file(path))
        return 0;
    return hash_string(hash_word(cache_tree_stamp(&remote->caller), remote->copy.spec->op), path) |
           1;
}

bool system_file_is_untouched(uint64_t key)
{
    return atomic_load_explicit(slot_of(key), memory_order_relaxed) == key;
}

/* The way is checked only when a call comes for the second time. */
void system_file_was_untouched(const struct remote *remote, uint64_t key)
{
    if (atomic_exchange(slot_of(key), key - 1) == key - 1 &&
        !user_may_change_way_to(path_read_by(&remote->copy)))
        atomic_store(slot_of(key), key);
}
