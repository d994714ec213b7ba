/* The run's table of findings, which merges and counts them in constant memory. */
#ifndef OPENSHIM_REPORT_SITES_H
#define OPENSHIM_REPORT_SITES_H

#include "report/state.h"

enum {
    SITE_VARIANTS = 16 /* at one call site; any more count as the first */
};

/* Counts a finding, and says if it is its site's first. NULL if the table is full. */
struct site *sites_count(struct run *run, const struct sighting *sighting, bool *first);
/* What records call the site. Never 0. */
uint64_t site_id(const struct site *site);
/* The sites in the order of their first findings. One whose process was killed may be NULL. */
const struct site *sites_at(struct run *run, size_t index);
/* Notes where the finding belongs, for the summary. */
void site_set_place(struct site *site, const struct record *record,
                    const struct record_style *style);

/* A cache of answers from 0 to 6 that the whole run shares. It may forget. -1 if it has none. */
int memo_get(struct run *run, uint64_t question);
void memo_set(struct run *run, uint64_t question, int answer);

#endif
