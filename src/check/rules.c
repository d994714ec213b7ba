#include "check/rules.h"

#include "dialect/dialect.h"

#include <string.h>

_Static_assert(RULE_COUNT <= 64, "a set of rules is one word");

static const struct rule rules[RULE_COUNT] = {
#define RULE(constant, id, group, level, cwe, message, why, fix, ...) {id, message, why, fix, cwe},
#include "check/rules.def"
#undef RULE
};

static const uint8_t default_levels[RULE_COUNT] = {
#define RULE(constant, id, group, level, ...) LEVEL_##level,
#include "check/rules.def"
#undef RULE
};

const struct rule *rule_get(enum rule_id id)
{
    return &rules[id];
}

int rule_by_id(const char *id)
{
    for (int i = 0; i < RULE_COUNT; i++)
        if (strcmp(rules[i].id, id) == 0)
            return i;
    return -1;
}

enum level rule_default_level(enum rule_id id, int dialect)
{
    if (id == RULE_NONPORTABLE_FLAG && dialect != DIALECT_LINUX)
        return LEVEL_WARNING;
    return (enum level)default_levels[id];
}

const char *level_name(enum level level)
{
    static const char names[LEVEL_COUNT][8] = {"off", "warning", "error", "reject", "abort"};

    return names[level];
}
