/* Starting a program in a run, and seeing the run to its end. */
#ifndef OPENSHIM_CLI_LAUNCH_H
#define OPENSHIM_CLI_LAUNCH_H

#include "run/run.h"

/*
 * All of `openshim run` after its options have been parsed into run->config. Ends this process as
 * the program ended, so a command with more to do calls it in a child.
 */
_Noreturn void launch(struct run *run, char **argv);

#endif
