/* What `openshim report` gathers from its files, and the formats that it writes. */
#ifndef OPENSHIM_CLI_FINDINGS_H
#define OPENSHIM_CLI_FINDINGS_H

#include "cli/records.h"
#include "report/summary.h"

#include <jansson.h>

enum file_use {
    FILE_READ,
    FILE_WRITTEN,
    FILE_NOT_FOUND,
    FILE_REFUSED,
    FILE_USES
};

/* Its memory grows with the distinct findings and paths, not with the records. */
struct findings {
    struct record **records; /* in the order of their first appearance, with lines and counts */
    size_t count, capacity;
    json_t *by_site, *by_identity; /* indexes into `records` */
    json_t *files;                 /* for each path of a trace, a bit for each enum file_use */
    json_t *faults;                /* for each --fail rule, how many opens it failed */
    const char *root;              /* what source files are relative to; or NULL */
};

void findings_init(struct findings *findings);
/* Merges a report into them. False, having said why, if it cannot be read. */
bool findings_read(struct findings *findings, const char *path);
void findings_free(struct findings *findings);

void findings_write_sarif(const struct findings *findings);
void findings_write_junit(const struct findings *findings);

#endif
