/* The ways of putting a program under openshim, for loop tests that hold for several of them. */
#ifndef OPENSHIM_TEST_WAYS_H
#define OPENSHIM_TEST_WAYS_H

#include "support/harness.h"

enum way {
    WAY_LAUNCHER,
    WAY_NO_SUPERVISOR,
    WAY_LIBRARY,
    WAY_COUNT
};

#define add_test_of_every_way(tests, test) tcase_add_loop_test(tests, test, 0, WAY_COUNT)
/* For options that need the launcher. */
#define add_test_of_launched_ways(tests, test) tcase_add_loop_test(tests, test, 0, WAY_LIBRARY)

/* The words that go before a command. `options` may use shell variables and single quotes. */
const char *under(enum way way, const char *options);

/* Runs a bash script that way. The first fails the test as sh_ok() does. */
const char *script_ok(enum way way, const char *options, const char *script);
struct outcome script(enum way way, const char *options, const char *script);

/* Fails the test, showing where the two outputs part, unless they are equal. */
void assert_same_output(const char *expected, const char *actual, const char *context);

/* Makes the directory $T/v, which is $V from then on, and runs `commands` in it. */
void make_tree_at_v(const char *commands);
/*
 * Runs `commands` in $V natively, and again with the directory moved to $T/host and bound back.
 * Both must print the same. That must include `proof`, a sign that they did their work.
 */
void assert_as_native(enum way way, const char *commands, const char *proof);

void skip_without_real_mounts(void);

#endif
