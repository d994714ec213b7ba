#include "namespace/hidden.h"

#include "base/path.h"
#include "base/pattern.h"
#include "base/scratch.h"

#include <string.h>

static bool may_match(const struct config *config, const struct hide *hide, const char *virtual)
{
    return hide->placed &&
           strncmp(config_get(config, hide->pattern), virtual, hide->fixed_length) == 0;
}

bool hidden_matches(const struct config *config, const char *virtual, uint32_t first)
{
    for (const struct hide *hide = config->hides + first; hide < config->hides + config->hide_count;
         hide++)
        if (may_match(config, hide, virtual) &&
            pattern_match_path(config_get(config, hide->pattern), virtual))
            return true;
    return false;
}

bool hidden_on_the_way(const struct config *config, char *virtual, size_t from)
{
    const struct hide *hide = config->hides, *end = hide + config->hide_count;
    bool hidden = false;

    while (hide < end && !may_match(config, hide, virtual))
        hide++;
    for (char *at = virtual + from; hide < end && at[0] && at[1] && !hidden;) {
        char kept;

        at = strchrnul(at + 1, '/');
        kept = *at;
        *at = '\0';
        hidden = hidden_matches(config, virtual, (uint32_t)(hide - config->hides));
        *at = kept;
    }
    return hidden;
}

bool hidden_may_be_in(const struct config *config, const char *directory)
{
    for (const struct hide *hide = config->hides; hide < config->hides + config->hide_count;
         hide++) {
        const char *pattern = config_get(config, hide->pattern);
        const char *slash = memrchr(pattern, '/', hide->fixed_length);
        size_t length = slash ? (size_t)(slash - pattern) : 0;
        const char *below = directory[1] ? directory + length : "";

        if (!slash)
            return true;
        if (strncmp(pattern, directory, length) == 0 &&
            (!*below || strchr(slash + 1, '/') || strstr(slash, "**")))
            return true;
    }
    return false;
}

static bool move_glob(struct config *config, struct hide *hide, const char *from, const char *to)
{
    SCRATCH_SCOPE;
    struct text pattern = text_in_scratch(2 * PATH_ROOM);
    config_string stored;
    const char *rest;

    pattern_add_literal(&pattern, from);
    rest = path_below(config_get(config, hide->pattern), pattern.data);
    if (!rest || !*rest)
        return false;
    text_truncate(&pattern, 0);
    pattern_add_literal(&pattern, to);
    text_add(&pattern, rest);
    stored = config_store(config, pattern.data);
    if (stored) {
        /* Other processes are reading, and any pattern has a fixed start of length 0. */
        hide->fixed_length = 0;
        atomic_thread_fence(memory_order_seq_cst);
        hide->pattern = stored;
        atomic_thread_fence(memory_order_seq_cst);
        hide->fixed_length = (uint32_t)pattern_literal_length(pattern.data);
    }
    return true;
}

void hidden_follow_rename(struct config *config, const char *const names[2], bool exchange)
{
    for (struct hide *hide = config->hides; hide < config->hides + config->hide_count; hide++)
        if (!move_glob(config, hide, names[0], names[1]) && exchange)
            move_glob(config, hide, names[1], names[0]);
}
