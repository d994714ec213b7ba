/* The columns of check/rules.def that only people read, and that the library does without. */
#ifndef OPENSHIM_CLI_EXPLAIN_MANUAL_H
#define OPENSHIM_CLI_EXPLAIN_MANUAL_H

#include "check/rules.h"

enum rule_group {
    GROUP_ARGUMENTS,
    GROUP_EFFECTS,
    GROUP_LIFETIME,
    GROUP_ERROR_PATHS,
    GROUP_COUNT
};

struct group_manual {
    const char *title;
    const char *about;
};

struct rule_manual {
    enum rule_group group;
    const char *trigger;
    const char *wrong, *right; /* lines of C, each with its newline */
};

extern const struct group_manual group_manual[GROUP_COUNT];
extern const struct rule_manual rule_manual[RULE_COUNT];

#endif
