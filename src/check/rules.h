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
    /* Arguments */
    RULE_MISSING_MODE,
    RULE_DECIMAL_MODE,
    RULE_SUSPICIOUS_MODE,
    RULE_UNKNOWN_FLAGS,
    RULE_INVALID_ACCESS_MODE,
    RULE_READONLY_TRUNCATE,
    RULE_READONLY_APPEND,
    RULE_READONLY_CREATE,
    RULE_EXCL_WITHOUT_CREATE,
    RULE_INVALID_DIRECTORY_FLAGS,
    RULE_PATH_IGNORES_FLAGS,
    RULE_ASYNC_AT_OPEN,
    RULE_FIFO_READWRITE,
    RULE_NONPORTABLE_FLAG,
    RULE_DIALECT_DIFFERENCE,
    /* Effects */
    RULE_WORLD_WRITABLE,
    RULE_STALE_TAIL,
    RULE_ACCESS_MODE_MISMATCH,
    RULE_FCNTL_WRONG_FLAG,
    RULE_PWRITE_ON_APPEND,
    RULE_DIRECT_MISALIGNED,
    RULE_LOCK_DROPPED,
    RULE_ACQUIRED_CTTY,
    RULE_INSECURE_TEMP,
    RULE_CHECK_THEN_OPEN,
    /* Lifetime */
    RULE_DOUBLE_CLOSE,
    RULE_USE_AFTER_CLOSE,
    RULE_CLOSE_OWNED_FD,
    RULE_STDIO_REUSED,
    RULE_FD_LEAK,
    RULE_OPEN_AT_EXIT,
    RULE_LEAK_ACROSS_EXEC,
    RULE_MISSING_CLOEXEC,
    RULE_CLOSE_NEGATIVE,
    /* Error paths: verdicts of `openshim sweep` */
    RULE_CRASH_ON_ERROR,
    RULE_HANG_ON_ERROR,
    RULE_USE_OF_FAILED_OPEN,
    RULE_LEAK_ON_ERROR,
    RULE_IGNORED_WRITE_ERROR,
    RULE_COUNT
};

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
