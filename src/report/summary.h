/* The close of a run that had findings. */
#ifndef OPENSHIM_REPORT_SUMMARY_H
#define OPENSHIM_REPORT_SUMMARY_H

#include "report/state.h"

enum {
    SUMMARY_ROOM = SITE_BUCKETS * 256
};

struct tally {
    uint64_t errors, warnings; /* distinct findings */
    uint64_t drawn;            /* with their repeats */
};

void tally_add(struct tally *tally, enum level level, uint64_t count);
struct tally tally_of_run(struct run *run);
/* Appends a line such as "openshim: 3 findings (2 errors, 1 warning), drawn 1002 times". */
void tally_add_text(struct text *text, const struct tally *tally);

void summary_add_text(struct text *text, struct run *run);
void summary_add_json(struct text *line, struct run *run);

#endif
