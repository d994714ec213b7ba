/*
 * The findings that this process has drawn, for the C API: also those that another process of the
 * run drew first, and with --quiet. A forked child starts with a copy.
 */
#ifndef OPENSHIM_REPORT_KEPT_H
#define OPENSHIM_REPORT_KEPT_H

#include "report/record.h"

#include <limits.h>

enum {
    KEPT_FINDINGS = 256
};

struct kept_finding {
    _Atomic uint64_t site, count;
    enum rule_id rule;
    enum level level;
    int flags;
    uint64_t offset; /* of the call, in `module` */
    char call[32], message[256];
    char path[PATH_MAX], module[PATH_MAX];
    char text[8192]; /* as the library alone prints it */
};

size_t kept_count(void);
/* In the order in which they were first drawn. */
const struct kept_finding *kept_get(size_t index);
/* How many findings have been drawn that there was no room for. */
uint64_t kept_dropped(void);
void kept_clear(void);

/* Counts a repeat. False if the site's finding is new here and there is room to add it. */
bool kept_repeat(uint64_t site);
void kept_add(const struct record *record, enum rule_id rule);

#endif
