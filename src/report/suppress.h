/* Suppressions: whether one covers a finding, and the line to offer for it. */
#ifndef OPENSHIM_REPORT_SUPPRESS_H
#define OPENSHIM_REPORT_SUPPRESS_H

#include "config/config.h"
#include "report/record.h"

enum {
    SUPPRESS_LINE_ROOM = 8192
};

/* Identifies the suppressions that name `rule`, or all rules. 0 if there is none. */
uint64_t suppress_set(const struct config *config, enum rule_id rule);
/* Whether one of them matches a path, or its last component. NULL matches none. */
bool suppress_matches_path(const struct config *config, enum rule_id rule, const char *path);
/* Whether one of them covers a finding, by the names that its record has so far. */
bool suppress_covers(const struct config *config, const struct record *record);
/* Appends the narrowest lasting line that covers a finding. */
void suppress_add_line(struct text *line, const struct record *record);

#endif
