/* A record in the making. It holds no pointer, so another process can finish it. */
#ifndef OPENSHIM_REPORT_DRAFT_H
#define OPENSHIM_REPORT_DRAFT_H

#include "report/elf_file.h"
#include "report/record.h"
#include "report/report.h"
#include "report/stack.h"

/* What tells one finding from another. */
struct sighting {
    enum rule_id rule;
    enum level level;
    uint64_t place;   /* a hash of the call site */
    uint64_t variant; /* of what differs between mistakes that share a call site */
};

enum draft_string {
    DRAFT_CALL,
    DRAFT_PROGRAM,
    DRAFT_FLAGS,
    DRAFT_PATH,
    DRAFT_SHOWN,
    DRAFT_MESSAGE,
    DRAFT_WHY,
    DRAFT_FIX,
    DRAFT_VIRTUAL,
    DRAFT_HOST,
    DRAFT_GUESSED, /* a descriptor's relative path, as if opened from here; for suppressions only */
    DRAFT_STRINGS
};

enum {
    DRAFT_STACKS = STACK_CLOSED + 1,
    DRAFT_ROOM = 56 << 10,
};

struct draft {
    struct sighting sighting;
    bool unwound;   /* the call's stack is whole, and not just its first frame */
    bool described; /* what follows is set, up to the stacks */
    bool has_result;
    pid_t pid;
    int flags;
    long result;
    uint32_t used, starts[DRAFT_STRINGS]; /* in `strings`; 0 for one that is absent */
    struct stack stacks[DRAFT_STACKS];
    char strings[DRAFT_ROOM];
};

/* A draft with no frames, in scratch memory, or NULL. */
struct draft *draft_new(void);
void draft_copy(struct draft *to, const struct draft *from);
/* Takes the first frame of each stack, which is all that most repeats need. */
void draft_locate(struct draft *draft, struct caller *caller, const struct finding *finding);
/* These do their work once, however often they are called. After that, `finding` may be NULL. */
void draft_unwind(struct draft *draft, struct caller *caller);
void draft_describe(struct draft *draft, struct caller *caller, const struct finding *finding);

/* NULL if it is absent. */
const char *draft_string(const struct draft *draft, enum draft_string which);
/* The finding's path, if it has one that can be read. */
const char *finding_path(const struct finding *finding);

/* A record's frame that points into a stack. */
struct record_frame stack_view_frame(const struct stack *stack, size_t index);
/* A record in scratch memory that points into a draft, or NULL. */
struct record *draft_record(const struct draft *draft, enum record_type type);
/* Adds function names from the modules' symbol tables. They last for the scratch scope. */
void record_name_frames(struct record_frame *frames, size_t count);

#endif
