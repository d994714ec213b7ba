#include "config/config.h"

#include <string.h>

enum {
    FAR_HEAP_START = offsetof(struct config, far_heap) - offsetof(struct config, near_heap)
};

void config_init(struct config *config)
{
    config_string root;

    config->max_fds = -1;
    config->error_exitcode = -1;
    config->heap_end = NODE_ROOT + sizeof(struct node);
    root = config_store(config, "/");
    config->mounts[0] =
        (struct mount){.virtual = root, .host = root, .directory = true, .placed = true};
    config->mount_count = config->mounts_built = 1;
    config->node_count = 1;
    config->trunk = NODE_ROOT;
    config_set_dialect(config, DIALECT_LINUX);
}

void config_set_dialect(struct config *config, enum dialect_id dialect)
{
    config->dialect = (uint8_t)dialect;
    for (int rule = 0; rule < RULE_COUNT; rule++)
        if (!config->level_given[rule])
            config->levels[rule] = (uint8_t)rule_default_level((enum rule_id)rule, (int)dialect);
}

void config_copy(struct config *to, const struct config *from)
{
#define COPY_USED(array, count) memcpy(to->array, from->array, (count) * sizeof from->array[0])
    memcpy(to, from, offsetof(struct config, mounts));
    COPY_USED(far_heap, from->heap_end > FAR_HEAP_START ? from->heap_end - FAR_HEAP_START : 0);
    COPY_USED(mounts, from->mount_count);
    COPY_USED(hides, from->hide_count);
    COPY_USED(faults, from->fault_count);
    COPY_USED(suppressions, from->suppression_count);
    COPY_USED(text, from->text_length);
#undef COPY_USED
}

uint32_t config_allocate(struct config *config, size_t size, size_t alignment)
{
    uint32_t end = atomic_load(&config->heap_end), at;

    do {
        at = (uint32_t)((end + alignment - 1) & -alignment);
        if (at < FAR_HEAP_START && at + size > CONFIG_NEAR_HEAP)
            at = FAR_HEAP_START;
    } while (!atomic_compare_exchange_weak(&config->heap_end, &end, at + (uint32_t)size));
    return at;
}

config_string config_store(struct config *config, const char *string)
{
    size_t size = strlen(string) + 1;
    uint32_t used = atomic_load(&config->strings_used);
    config_string at;

    do {
        if (size > CONFIG_STRING_ROOM - used)
            return 0;
    } while (!atomic_compare_exchange_weak(&config->strings_used, &used, used + (uint32_t)size));
    at = config_allocate(config, size, 1);
    memcpy(config_at(config, at), string, size);
    return at;
}

void config_record(struct config *config, const char *name, int count, const char *const *arguments)
{
    struct text text = {config->text, config->text_length, sizeof config->text, config->text_cut};

    text_addf(&text, "%s--%s", text.length ? " " : "", name);
    for (int i = 0; i < count; i++) {
        /* As a word of its own, an argument that starts so would be taken for an option. */
        text_add_char(&text, i == 0 && strncmp(arguments[i], "--", 2) == 0 ? '=' : ' ');
        text_add_shell_word(&text, arguments[i]);
    }
    config->text_length = (uint32_t)text.length;
    config->text_cut = text.cut;
}
