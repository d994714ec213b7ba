/*
 * During a sweep, and only then, a process records its own crash. That gives the place, and works
 * for a child whose parent keeps its status to itself.
 */
#include "base/sys.h"
#include "fault/crash.h"
#include "preload/preload.h"
#include "report/report.h"

static void record_crash(int number, siginfo_t *info, void *context)
{
    struct caller caller = preload_caller(CALL_SITE);
    char room[96];
    struct text why = TEXT_IN(room);

    (void)context;
    crash_add_why(&why, number);
    if (!info || info->si_code > 0 || info->si_pid == sys_getpid())
        report_finding(&caller, &(struct finding){.rule = RULE_CRASH_ON_ERROR, .why = why.data});
    /* A program's own handler may have passed the signal on to the one that it found. */
    signal(number, SIG_DFL);
    raise(number);
}

__attribute__((constructor)) static void watch_for_crashes(void)
{
    struct sigaction ours = {.sa_sigaction = record_crash,
                             .sa_flags = SA_SIGINFO | SA_RESETHAND | SA_ONSTACK},
                     before;

    preload_ensure_started();
    if (LIKELY(!preload.config->trace_stacks))
        return;
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        if (sigaction(crash_signals[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
            sigaction(crash_signals[i], &ours, NULL);
}
