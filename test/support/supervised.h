/* What the suites of the launcher and the supervisor share. */
#ifndef OPENSHIM_TEST_SUPERVISED_H
#define OPENSHIM_TEST_SUPERVISED_H

#include "support/harness.h"

/* Runs what follows with the tree of make_bound_tree(). */
#define BOUND "openshim run --bind host /v --ro-bind host /ro --hide '/v/secret' "
/* For shell commands: `await CONDITION` polls until a command succeeds, or fails after a minute. */
#define AWAIT                                                                      \
    "await() { for _ in $(seq 6000); do eval \"$1\" && return; sleep 0.01; done; " \
    "echo \"never: $1\" >&2; return 1; }; "

#define assert_output(expected, ...) ck_assert_str_eq(sh_ok(__VA_ARGS__), expected)

/* Makes host/f, which holds "bound", host/secret and host/sub. */
void make_bound_tree(void);
/* Skips the test unless `openshim doctor` finds the feature of that name. */
void skip_without_feature(const char *name);
void skip_without_static_busybox(void);

#endif
