/* What the files of check/ share, and keep in a descriptor's struct fd_notes. */
#ifndef OPENSHIM_CHECK_NOTES_H
#define OPENSHIM_CHECK_NOTES_H

#include "check/arguments.h"
#include "check/check.h"
#include "fdtable/fdtable.h"
#include "report/report.h"

/* fd_notes.watch */
enum {
    /* Rewritten without O_TRUNC: `position` counts the bytes, `old_size` and `file` are set. */
    WATCH_TAIL = 1 << 0,
    /* It has O_APPEND: with MARK_END_KNOWN, `position` is where the file should end. */
    WATCH_APPEND = 1 << 1,
};

/* fd_notes.marks */
enum {
    MARK_END_KNOWN = 1 << 0,
    MARK_BLAMED = 1 << 1,   /* its access mode has drawn a finding already */
    MARK_LEAKED = 1 << 2,   /* counted in an fd-leak */
    MARK_PASSED = 1 << 3,   /* the program means it to survive exec */
    MARK_SQUATTER = 1 << 4, /* it is 0, 1 or 2 only because the process started without that */
    MARK_DISOWNED = 1 << 5, /* moved, probed or taken from its stream; see double-close */
};

/* Room for a call as a finding shows it. */
#define SHOWN_ROOM 128

static inline bool rule_is_on(const struct caller *caller, enum rule_id rule)
{
    return caller_level(caller, rule) != LEVEL_OFF;
}

/* Only for a record that is in use. */
static inline void notes_mark(struct fd_record *record, uint8_t mark)
{
    if (!(record->notes.marks & mark))
        record->notes.marks |= mark;
}

/* The record of `fd` if it is in that state, else NULL. */
static inline struct fd_record *record_in_state(int fd, enum fd_state state)
{
    struct fd_record *record = fdtable_find(fd);

    return record && record->state == state ? record : NULL;
}

/* A finding about `fd`, with what its record knows: path, flags, where opened and where closed. */
struct finding finding_about(enum rule_id rule, const char *call, int fd, const char *shown);
/* Gives `finding` those texts of `wording` that are not empty. */
void finding_reword(struct finding *finding, const struct wording *wording);
/* Reports it, and returns -EINVAL if its level refuses the call, else 0. */
int finding_report(struct caller *caller, const struct finding *finding);

/* An array, so that a list of them needs no relocation. An empty one ends the list. */
typedef char module_glob[12];
/* Whether a return address lies in a module whose file name matches one of `modules`. */
bool site_is_in(const void *site, const module_glob *modules);

/* Whether the kernel still has a file with a path at `fd`, as an FD_OPEN record claims. */
bool descriptor_is_opened_file(int fd);

#endif
