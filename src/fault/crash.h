/* What a sweep counts as a crash, for the library that sees one and the launcher that judges it. */
#ifndef OPENSHIM_FAULT_CRASH_H
#define OPENSHIM_FAULT_CRASH_H

#include "base/text.h"

#include <signal.h>
#include <string.h>

/* Not SIGPIPE or SIGTERM: with those, programs end one another on purpose. */
static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP};

static inline void crash_add_why(struct text *why, int number)
{
    text_addf(why, "Any open can fail, and the program then died of SIG%s.", sigabbrev_np(number));
}

#endif
