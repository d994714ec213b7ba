/* The filter's programs, which the build makes with supervisor/compiler/. */
#ifndef OPENSHIM_SUPERVISOR_FILTER_PROGRAMS_H
#define OPENSHIM_SUPERVISOR_FILTER_PROGRAMS_H

#include <linux/filter.h>

/* What a filter keeps from the kernel. Each takes in those before it. */
enum filter_scope {
    SCOPE_UNUSUAL_OPENS,
    SCOPE_OPENS,
    SCOPE_FOREIGN_CALLS, /* those of another architecture */
    SCOPE_FAULTS,        /* also the calls that would get round the supervisor */
    SCOPE_PATHS,
    SCOPE_GUARDED_WRITES,
    SCOPE_OVERLAY,
    SCOPE_COUNT
};

enum {
    FILTER_ROOM = 255
};

struct filter {
    unsigned short length;
    struct sock_filter code[FILTER_ROOM];
};

/* Stands for the run's cookie. Neither half is like any other constant in a filter. */
#define FILTER_BLANK 0xc00c1e01c00c1e02

extern const struct filter filter_programs[SCOPE_COUNT];

#endif
