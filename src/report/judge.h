/* Two questions about each finding, repeats too: is it suppressed, and which finding is it? */
#ifndef OPENSHIM_REPORT_JUDGE_H
#define OPENSHIM_REPORT_JUDGE_H

#include "report/draft.h"

/* Each takes a draft that has been located, and adds to it what it needs. */
bool judge_suppressed(struct draft *draft, struct caller *caller, const struct finding *finding);
/* Fills in the rest of draft->sighting. */
void judge_sighting(struct draft *draft, struct caller *caller, const struct finding *finding);

/* The draft as a finding with function names, in scratch memory; or NULL. */
struct record *judge_named_record(const struct draft *draft);

#endif
