/* Writing from inside someone else's process, without disturbing it. */
#ifndef OPENSHIM_REPORT_OUTPUT_H
#define OPENSHIM_REPORT_OUTPUT_H

#include "report/record.h"
#include "run/run.h"

/* Notes which file standard error is. */
void output_start(void);
/* From now on, nothing is written there. */
void output_leave_stderr(void);
/* Writes it all, in one piece if the file allows, and raises no SIGPIPE or SIGXFSZ. */
int output_write(int fd, const char *data, size_t size);
/* Writes to descriptor 2 if that is still the same file, and so is not one of the program's. */
void output_to_stderr(const struct text *text);
/* Says, once in a run, that the report or the log cannot be written. `lost` is that once. */
void output_complain(_Atomic bool *lost, const char *path, int error);
/* Opens a report or a log for appending. A FIFO that nobody reads gives -ENXIO. */
int output_open(const char *path);

/* Without a collector: to --report, if there is one; and to --log or standard error. */
void output_line(struct run *run, const struct config *config, const struct text *line);
void output_text(struct run *run, const struct config *config, const struct text *text);
bool output_has_colour(const struct config *config);

/*
 * Runs a job that needs a descriptor, and returns its 0 or negative errno. If it gives EMFILE, it
 * is run again in a copy of this process that can spare one, and the `size` bytes of `data` come
 * back from there.
 */
int output_with_descriptor(int (*job)(void *data), void *data, size_t size);

#endif
