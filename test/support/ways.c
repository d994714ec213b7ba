#include "support/ways.h"

#include <stdlib.h>
#include <string.h>

const char *under(enum way way, const char *options)
{
    if (way == WAY_LIBRARY)
        return formatted("env LD_PRELOAD=\"$LIB\" OPENSHIM_OPTIONS=\"%s\"", options);
    return formatted("openshim run %s %s --", way == WAY_LAUNCHER ? "" : "--no-supervisor",
                     options);
}

const char *script_ok(enum way way, const char *options, const char *text)
{
    struct outcome outcome = script(way, options, text);

    ck_assert_msg(outcome.status == 0 && !*outcome.err, "%s\n%.2000s\nexited %d:\n%.4000s%.4000s",
                  under(way, options), text, outcome.status, outcome.out, outcome.err);
    return outcome.out;
}

struct outcome script(enum way way, const char *options, const char *text)
{
    /* The script travels in the environment, which spares it a round of quoting. */
    setenv("SCRIPT", text, 1);
    return sh("%s bash -c \"$SCRIPT\"", under(way, options));
}

void assert_same_output(const char *expected, const char *actual, const char *context)
{
    size_t line = 0;

    for (size_t at = 0; expected[at] && expected[at] == actual[at]; at++)
        if (expected[at] == '\n')
            line = at + 1;
    ck_assert_msg(strcmp(expected, actual) == 0, "%s\nexpected: %.*s\n but got: %.*s", context,
                  (int)strcspn(expected + line, "\n"), expected + line,
                  (int)strcspn(actual + line, "\n"), actual + line);
}

void make_tree_at_v(const char *commands)
{
    setenv("V", formatted("%s/v", getenv("T")), 1);
    sh_ok("set -e; mkdir $V; cd $V\n%s", commands);
}

void assert_as_native(enum way way, const char *commands, const char *proof)
{
    const char *text = formatted("cd $V || exit\n%s", commands);
    struct outcome native = sh("%s", text), mapped;

    ck_assert_msg(native.status == 0, "%s\nexited %d natively: %s", text, native.status,
                  native.err);
    assert_contains(native.out, proof);
    sh_ok("mv $V $T/host");
    mapped = script(way, "--bind $T/host $V", text);
    sh_ok("mv $T/host $V");
    assert_same_output(native.err, mapped.err, text);
    assert_same_output(native.out, mapped.out, text);
    ck_assert_int_eq(mapped.status, 0);
}

void skip_without_real_mounts(void)
{
    skip_without("bwrap");
    if (sh("bwrap --dev-bind / / true").status != 0)
        skip("bubblewrap cannot make a user namespace here");
}
