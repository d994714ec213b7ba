/* One line of a report, as its writers and readers hold it. docs/reports.md has the format. */
#ifndef OPENSHIM_REPORT_RECORD_H
#define OPENSHIM_REPORT_RECORD_H

#include "base/text.h"
#include "check/rules.h"

enum {
    RECORD_VERSION = 1,
    RECORD_FRAMES = 64,     /* inlined functions are frames too */
    RECORD_ROOM = 96 << 10, /* the longest line that a process of a run writes */
};

enum record_type {
    RECORD_FINDING,
    RECORD_OPEN,
    RECORD_FAULT,
    RECORD_LEFT_OPEN, /* for `sweep`: a descriptor that a process still had at its end */
    RECORD_CLOSED,    /* for `sweep`: one that it closed */
    RECORD_SUMMARY,
    RECORD_TYPE_COUNT
};

/* Any string of a frame or a record may be NULL, and is then left out. */
struct record_frame {
    const char *module, *build_id;
    const char *function, *file;
    uint64_t offset;
    unsigned line;
    bool inlined; /* into the next frame */
};

struct record_stack {
    size_t count;
    struct record_frame frames[RECORD_FRAMES];
};

enum record_stack_id {
    STACK_CALL,
    STACK_OPENED,
    STACK_CLOSED,
    STACK_RELATED, /* record.relation says how */
    RECORD_STACKS
};

/* Too large for a small stack. */
struct record {
    enum record_type type;
    enum level level;
    pid_t pid;
    uint64_t site;  /* a finding's entry in the summary; else stack_hash(); 0 if there is none */
    uint64_t count; /* how often a finding was drawn; 0 if the summary is to say */
    bool has_result;
    long result;   /* a descriptor, or a negative errno */
    int flag_bits; /* what `flags` names */

    /* Exact bytes. */
    const char *program, *call, *path, *flags, *virtual, *host;
    const char *rule;
    const char *fault;  /* the --fail rule, as it was written */
    const char *replay; /* a shell command that draws the finding again */
    /* For people: what came from a user is already escaped in these. */
    const char *shown, *message, *why, *fix, *suppression;
    const char *relation; /* the heading of STACK_RELATED, such as "crashed at" */

    struct kept_string *kept; /* the strings that it owns; see cli/records.h */
    struct record_stack stacks[RECORD_STACKS];
};

/* The members that are strings, by their JSON names. A NULL name ends each table. */
struct record_field {
    const char *name;
    size_t offset;
};
extern const struct record_field record_fields[], record_frame_fields[];
extern const char *const record_type_names[RECORD_TYPE_COUNT];
extern const char *const record_stack_names[RECORD_STACKS];

/* Empties a record without touching its frames' pages. */
void record_init(struct record *record, enum record_type type);
/* Sets the rule and the level, and the rule's own texts where the record has none. */
void record_set_rule(struct record *record, enum rule_id rule, enum level level);

/* Appends the record as a line of JSON. Strings are shortened if it would not fit otherwise. */
void record_add_json(struct text *line, const struct record *record);
/* Appends `"name":"value"`, and `"name_hex"` if the value is not UTF-8, each after a comma. */
void record_add_json_string(struct text *line, const char *name, const char *value);

struct record_style {
    bool colour;
    const char *directory; /* source files below it are shown relative to it; or NULL */
};

/* Appends the lines that a person reads. */
void record_add_text(struct text *text, const struct record *record,
                     const struct record_style *style);
/* Appends where a finding belongs, escaped: "save.c:41", or "prog+0x11a9" without a line. */
void record_add_place(struct text *text, const struct record *record,
                      const struct record_style *style);
/* Appends text that is meant to be escaped already, escaping only what would not be printable. */
void record_add_prose(struct text *text, const char *prose);
/* `file` relative to `directory` if it lies below it, and else as it is. */
const char *record_relative_file(const char *file, const char *directory);
/* "opened at" */
const char *record_stack_heading(const struct record *record, enum record_stack_id id);

#endif
