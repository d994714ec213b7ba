/* Records in the launcher: reading them, keeping them and writing them. */
#ifndef OPENSHIM_CLI_RECORDS_H
#define OPENSHIM_CLI_RECORDS_H

#include "report/record.h"

#include <stdio.h>

/* An empty record on the heap. */
struct record *record_new(enum record_type type);
/* A copy on the heap that owns all its strings. */
struct record *record_copy(const struct record *record);
void record_free(struct record *record);
/* A copy of `string`, or NULL for NULL, that lasts as long as the record. */
const char *record_keep(struct record *record, const char *string);
/* Makes a record a finding of `rule`, with the rule's own texts, and keeps its call and stack. */
void record_make_finding(struct record *record, enum rule_id rule, enum level level);

/* One line of a report, on the heap; NULL if it is no record. */
struct record *record_parse(const char *line, size_t length);

struct record_reader {
    /* Gets each record but the summaries. It may change it; to keep it, it copies it. */
    void (*record)(struct record *record, void *context);
    /* Gets each entry of a summary: the run drew that site's finding `count` times. Or NULL. */
    void (*count)(uint64_t site, uint64_t count, void *context);
    void *context;
};

/*
 * Streams a report; "-" is standard input. A record that was cut short is skipped with a warning.
 * Returns false, having said why, if the file cannot be read or is no report.
 */
bool records_read(const char *path, const struct record_reader *reader);

/* The directory that source files are shown relative to: the first working one. Or NULL. */
const char *records_directory(void);
/* A record as text, on the heap; the arguments are those of struct record_style. */
char *record_text(const struct record *record, bool colour, const char *directory);
/* A record as text, with colour on a terminal. Errors are left in the stream. */
void record_print(FILE *stream, const struct record *record);
/* A record as one line of a report. */
void record_write(FILE *stream, const struct record *record);

#endif
