/* Functions, files and lines for modules and offsets, from debug information on this machine. */
#ifndef OPENSHIM_CLI_SYMBOLS_H
#define OPENSHIM_CLI_SYMBOLS_H

#include "report/record.h"

/*
 * Adds what can be found to the frames of a record from cli/records.h, with a frame for each
 * inlined function. A module that has been rebuilt since is left as it is. One thread at a time.
 */
void symbols_add_lines(struct record *record);

#endif
