/* What a sweep says: its progress, its verdicts and its summary. */
#ifndef OPENSHIM_CLI_SWEEP_OUTPUT_H
#define OPENSHIM_CLI_SWEEP_OUTPUT_H

#include "cli/records.h"
#include "config/config.h"

struct sweep_output {
    const struct config *config;
    FILE *text;   /* NULL with --quiet */
    FILE *report; /* NULL without --report */
    bool shows_progress;
};

/* Creates the --report and --log files, or fails with 125. */
struct sweep_output sweep_output_open(const struct config *config);
/* Redraws the bar. A `total` of 0 says that it is not known yet. */
void sweep_output_progress(const struct sweep_output *output, size_t done, size_t total,
                           size_t found);
void sweep_output_erase_progress(const struct sweep_output *output);
void sweep_output_verdict(const struct sweep_output *output, const struct record *verdict);
/* One line, which gets "openshim: " before it. */
void sweep_output_note(const struct sweep_output *output, const char *format, ...)
    PRINTF_LIKE(2, 3);
/* Fails with 125 if anything was lost. */
void sweep_output_close(const struct sweep_output *output);

#endif
