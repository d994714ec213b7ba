/*
 * check/: the rules. This table is all that the option parser and the reports know of them, and
 * includes base/ alone. The checks themselves may include config/, run/, dialect/, fdtable/ and
 * report/.
 */
#ifndef OPENSHIM_CHECK_RULES_H
#define OPENSHIM_CHECK_RULES_H

#include "base/base.h"

enum level {
    LEVEL_OFF,
    LEVEL_WARNING,
    LEVEL_ERROR,
    LEVEL_REJECT, /* the call fails with EINVAL and touches nothing */
    LEVEL_ABORT,  /* the process stops at the call */
    LEVEL_COUNT
};

enum rule_id {
#define RULE(constant, ...) constant,
#include "check/rules.def"
#undef RULE
    RULE_COUNT
};

/* A set of rules is a uint64_t with these bits. */
#define RULE_BIT(id) ((uint64_t)1 << (id))

struct rule {
    const char *id;      /* "readonly-truncate": stable, for options and reports */
    const char *message; /* "O_TRUNC on a read-only open" */
    const char *why;     /* what POSIX says, and what Linux does */
    const char *fix;
    unsigned cwe; /* 0 if none fits */
};

const struct rule *rule_get(enum rule_id id);
/* -1 for an unknown id. */
int rule_by_id(const char *id);
/* The level of a rule that no --rule names; `dialect` is an enum dialect_id. */
enum level rule_default_level(enum rule_id id, int dialect);
/* "off", "warning", "error", "reject", "abort" */
const char *level_name(enum level level);

#endif
