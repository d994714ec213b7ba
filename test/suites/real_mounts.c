/*
 * Random operations give the same results under openshim as under bubblewrap's real mounts, and
 * leave the same files behind. OPENSHIM_TEST_SEEDS=N tries N seeds for each case, not one.
 */
#include "support/ways.h"

#include <stdlib.h>
#include <string.h>

enum {
    OPERATIONS = 2000,
    LAYOUT_OF_THREE_NAMES = 2
};

static const char make_tree[] =
    "chmod -R u+rwx tree 2>/dev/null; rm -rf tree; mkdir tree; cd tree\n"
    "for top in root one two three four; do\n"
    "    mkdir -p $top/{a/{a,b},b/{c,h},c/d,g/a}\n"
    "    for file in e f a/f b/e c/e c/d/a g/f; do echo $top/$file >$top/$file; done\n"
    "    ln -s ../b $top/a/d; ln -s $T/tree/root/a/b $top/b/d; ln -s c/e $top/h\n"
    "    ln -s ../../a $top/c/h; ln -s nowhere $top/g/h; ln -s $T/tree/root/c $top/d\n"
    "done\n"
    "touch root/.scratch one/.scratch; echo single >single; echo fixed >fixed\n";

/* Both tools take these options in the same words. */
static const char *const layouts[] = {
    /* nested, read-only and single-file binds */
    "--bind $T/tree/one $T/tree/root/a --bind $T/tree/two $T/tree/root/a/b "
    "--ro-bind $T/tree/three $T/tree/root/c --bind $T/tree/four $T/tree/root/c/c "
    "--bind $T/tree/single $T/tree/root/e --ro-bind $T/tree/fixed $T/tree/root/a/f",
    /* mount points whose ancestors can be renamed; a read-only view in place */
    "--bind $T/tree/one $T/tree/root/b/h --bind $T/tree/two $T/tree/root/b/h/c/d "
    "--bind $T/tree/single $T/tree/root/a/f --ro-bind $T/tree/root/g $T/tree/root/g",
    /* one host directory under three names */
    "--bind $T/tree/one $T/tree/root/a --bind $T/tree/one $T/tree/root/b "
    "--ro-bind $T/tree/one $T/tree/root/c",
    /* all of it inside one bind */
    "--bind $T/tree/one $T/tree/root",
};

/* The driver's lines, and then the host's files as they were left. */
static const char *run_driver(const char *prefix, const char *driver, int seed,
                              const char *left_out)
{
    sh_ok("%s", make_tree);
    return sh_ok("%s %s tree/root %d %d %s && chmod -R u+rx tree && "
                 "find tree -type d -printf '%%p/\\n' -o -printf '%%p %%y %%s %%n %%l\\n' | sort",
                 prefix, driver, seed, OPERATIONS, left_out);
}

static void compare(enum way way, const char *driver, int index)
{
    const char *layout = layouts[index];
    const char *seeds = getenv("OPENSHIM_TEST_SEEDS");
    const char *real = formatted("bwrap --dev-bind / / %s", layout);
    bool guesses_names = index == LAYOUT_OF_THREE_NAMES && strstr(driver, "static");
    const char *shim = under(way, formatted("--quiet %s", layout));

    skip_without_real_mounts();
    for (int round = 0; round < (seeds ? atoi(seeds) : 1); round++) {
        int seed = 1 + (int)way + WAY_COUNT * (index + COUNT(layouts) * round);
        /* Both differences are stated in docs/namespace.md. */
        const char *left_out =
            formatted("%s %s", seed % 2 ? "realpath" : "permissions", guesses_names ? "dup" : "");
        const char *expected = run_driver(real, driver, seed, left_out);

        ck_assert_int_gt(count_occurrences(expected, " = 0"), OPERATIONS / 5);
        assert_same_output(
            expected, run_driver(shim, driver, seed, left_out),
            formatted("%s %s tree/root %d %d %s", shim, driver, seed, OPERATIONS, left_out));
    }
}

START_TEST(the_launcher_matches_real_mounts)
{
    compare(WAY_LAUNCHER, "random_ops", _i);
}
END_TEST

START_TEST(the_launcher_without_a_supervisor_matches_real_mounts)
{
    compare(WAY_NO_SUPERVISOR, "random_ops", _i);
}
END_TEST

START_TEST(the_library_alone_matches_real_mounts)
{
    compare(WAY_LIBRARY, "random_ops", _i);
}
END_TEST

START_TEST(a_static_program_under_the_supervisor_matches_real_mounts)
{
    compare(WAY_LAUNCHER, "random_ops-static", _i);
}
END_TEST

START_TEST(the_driver_changes_nothing_outside_its_root)
{
    static const char describe[] = "find . -path ./a/b -prune -o -printf '%p %C@ %m\\n'";
    const char *before;

    sh_ok("mkdir -p {a,b,c}/{a,b,c}; touch e a/e a/b/.scratch\n"
          "ln -s .. a/b/c; ln -s $T a/b/d; ln -s ../e a/b/e; ln -s ../new a/b/f");
    before = sh_ok("%s", describe);
    assert_contains(sh_ok("random_ops a/b 1 5000"), "\n5000 ");
    assert_same_output(before, sh_ok("%s", describe), "outside the root");
    assert_contains(sh("random_ops a 1 1").err, "may not be a scratch folder");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_driver_changes_nothing_outside_its_root);
    tcase_add_loop_test(tests, the_launcher_matches_real_mounts, 0, COUNT(layouts));
    tcase_add_loop_test(tests, the_launcher_without_a_supervisor_matches_real_mounts, 0,
                        COUNT(layouts));
    tcase_add_loop_test(tests, the_library_alone_matches_real_mounts, 0, COUNT(layouts));
    tcase_add_loop_test(tests, a_static_program_under_the_supervisor_matches_real_mounts, 0,
                        COUNT(layouts));
}
