/* --bind, --ro-bind, --read-only, --hide, --tmp and --chdir, and `openshim resolve`. */
#include "support/ways.h"

#include <stdlib.h>

/* Prints the last words of each command's complaint, or "ok". */
#define TRY \
    "try() { local said; said=$(\"$@\" 2>&1 >/dev/null) && echo ok || echo \"${said##*: }\"; }\n"
#define MISSING "No such file or directory\n"
#define READ_ONLY "Read-only file system\n"
#define BUSY "Device or resource busy\n"

static void make_files(void)
{
    sh_ok("mkdir -p host/sub other real/keys; echo host >host/f; echo other >other/f\n"
          "echo real >real/f; echo key >real/keys/a.pem; echo note >real/keys/note; echo one >one");
}

static void expect(enum way way, const char *options, const char *commands, const char *expected)
{
    assert_same_output(expected, script_ok(way, options, formatted("%s%s", TRY, commands)),
                       commands);
}

static void expect_each(enum way way, const char *options, const char *commands, const char *line)
{
    const char *out = script_ok(way, options, formatted("%s%s", TRY, commands));

    ck_assert_msg(count_occurrences(out, line) == count_occurrences(commands, "try "),
                  "%s\ngave:\n%s", commands, out);
}

START_TEST(the_longest_match_wins_and_of_equals_the_later)
{
    make_files();
    expect(_i, "--bind other $T/v/sub --bind real $T/v --bind host $T/v",
           "cat v/f v/sub/f v/sub/../f", "host\nother\nhost\n");
}
END_TEST

START_TEST(a_single_file_can_be_bound)
{
    make_files();
    expect(_i, "--bind one $T/real/f --bind one $T/real/new",
           "cat real/f; echo two >>real/new; ls real; try cat real/f/; try rm real/f; try mv "
           "real/keys/note real/new",
           "one\nf\nkeys\nnew\nNot a directory\n" BUSY BUSY);
    ck_assert_str_eq(sh_ok("cat one real/f; ls real"), "one\ntwo\nreal\nf\nkeys\n");
}
END_TEST

START_TEST(missing_parents_of_a_bind_are_directories)
{
    make_files();
    expect(_i, "--bind host /no/such/place --bind other /no/more",
           "ls / | grep -x no; stat -c %F /no/such; find /no | sort; cd /no/such; pwd -P\n"
           "cat place/f ../more/f; cd -P ../..; pwd -P; try ls /no/thing",
           "no\ndirectory\n/no\n/no/more\n/no/more/f\n/no/such\n/no/such/place\n/no/such/place/f\n"
           "/no/such/place/sub\n/no/such\nhost\nother\n/\n" MISSING);
}
END_TEST

START_TEST(the_parent_of_a_bind_lists_each_name_once)
{
    make_files();
    expect(_i, "--bind host $T/real/keys --bind other $T/real/new --bind one $T/real/f",
           "ls -a real; find real -maxdepth 1 -type d | sort",
           ".\n..\nf\nkeys\nnew\nreal\nreal/keys\nreal/new\n");
}
END_TEST

START_TEST(mounts_have_edges)
{
    skip_without("perl");
    make_files();
    expect(
        _i, "--bind host $T/v --bind other $T/v/sub",
        "move() { perl -e 'rename $ARGV[0], $ARGV[1] or die \"$!\\n\"' \"$@\"; }\n"
        "try ln v/f linked; try move v/f v/sub/g; try rmdir v/sub; try move v w; try move v/f v/g",
        "Invalid cross-device link\nInvalid cross-device link\n" BUSY BUSY "ok\n");
}
END_TEST

static const char every_change[] =
    "try touch real/new; try touch real/f; try mkdir real/d; try rm real/f; try rmdir real/keys\n"
    "try chmod 600 real/f; try ln -s f real/l; try ln real/f real/g; try mv real/f real/g\n"
    "try truncate -s 0 real/f; try mkfifo real/p; try chgrp $(id -g) real/f; try tee -a real/f\n"
    "try tee /proc/self/root$T/real/f; try tee /proc/self/fd/7 7<real/f; try tee /dev/fd/7 "
    "7<real/f\n"
    "try tee to-file; try tee /proc/self/fd/7/f 7<real; cd real; try tee /proc/self/cwd/f\n";

START_TEST(nothing_changes_what_is_read_only)
{
    static const char *const options[] = {"--read-only real", "--ro-bind real $T/real",
                                          "--read-only /"};
    static const char describe[] = "find real -printf '%p %C@ %s\\n'";
    const char *before;

    make_files();
    before = sh_ok("ln -s real/f to-file; %s", describe);
    for (int i = 0; i < COUNT(options); i++)
        expect_each(_i, options[i], every_change, READ_ONLY);
    ck_assert_str_eq(sh_ok("%s", describe), before);
}
END_TEST

START_TEST(a_read_only_root_leaves_devices_and_binds_writable)
{
    make_files();
    expect(_i, "--read-only / --bind host $T/host",
           "echo x >/dev/null; echo new >host/new; cat real/f; test -w real/f || echo no; try "
           "touch new",
           "real\nno\n" READ_ONLY);
    ck_assert_str_eq(read_file("host/new"), "new\n");
}
END_TEST

START_TEST(what_is_hidden_cannot_be_reached)
{
    make_files();
    sh_ok("ln -s real/keys/a.pem to-key; ln -s real/keys to-keys");
    expect_each(
        _i, "--hide $T/real/keys/a.pem --hide other",
        "try cat real/keys/a.pem; try stat real/keys/a.pem; try cat to-key; try cat to-keys/a.pem\n"
        "try cat /proc/self/root$T/real/keys/a.pem; try cat /proc/self/cwd/real/keys/a.pem\n"
        "try cat /proc/self/fd/7/a.pem 7<real/keys; try cat other/f; try cat other/../one\n"
        "try cd other; try ln real/keys/a.pem l; try mv other o; try rm real/keys/a.pem",
        MISSING);
}
END_TEST

START_TEST(hiding_takes_globs_and_shows_in_listings)
{
    make_files();
    expect(_i, "--hide $T/'**/*.pem' --hide $T/'o[nt]?' --hide $T/'v/s*' --bind host $T/v",
           "find . -path ./host -prune -o -print | sort; echo real/keys/*",
           ".\n./other\n./other/f\n./real\n./real/f\n./real/keys\n./real/keys/note\n./v\n./v/"
           "f\nreal/keys/note\n");
}
END_TEST

START_TEST(a_tmp_directory_is_empty_shared_and_removed)
{
    make_files();
    expect(_i, "--tmp $T/real --tmp /no/such/tmp",
           "ls -A real; mkdir -p real/a/b; echo kept >real/a/f; sh -c 'cat real/a/f'; chmod 0 "
           "real/a; touch /no/such/tmp/x; ls /no/such/tmp",
           "kept\nx\n");
    ck_assert_str_eq(sh_ok("ls real"), "f\nkeys\n");
    /* The launcher's monitor tidies up once the last process has gone. */
    sh_ok("for i in {1..600}; do [ -z \"$(ls -A $TMPDIR)\" ] && exit; sleep 0.1; done; exit 1");
}
END_TEST

START_TEST(chdir_starts_the_program_in_a_virtual_directory)
{
    make_files();
    expect(_i, "--bind host /no/such --chdir /no/such/sub",
           "pwd; /bin/pwd; cat ../f; cd /; sh -c pwd", "/no/such/sub\n/no/such/sub\nhost\n/\n");
}
END_TEST

START_TEST(chdir_to_nowhere_stops_the_run)
{
    struct outcome outcome = script(_i, "--chdir $T/none", "echo started");

    ck_assert_int_eq(outcome.status, 125);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, "/none");
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
}
END_TEST

START_TEST(resolve_shows_the_way_to_the_host_path)
{
    const char *steps;
    struct outcome hidden;

    make_files();
    sh_ok("ln -s /v/sub/../f link");
    steps = sh_ok("openshim resolve --ro-bind host /v link");
    assert_contains(steps, "/v/sub/../f");
    assert_contains(steps, formatted("%s/host/f", getenv("T")));
    assert_contains(steps, "read-only");
    hidden = sh("openshim resolve --bind host /v --hide /v/sub link 2>&1");
    ck_assert_int_eq(hidden.status, 1);
    assert_contains(hidden.out, "hidden");
}
END_TEST

START_TEST(resolve_removes_the_layers_that_it_made_and_nothing_else)
{
    static const char *const layers[] = {"layer", "new/deep/layer", "missing/../other", "dangling"};
    const char *before;

    make_files();
    before = sh_ok("ln -s nowhere dangling; find . | sort");
    sh("openshim resolve --overlay real %s real/f", layers[_i]);
    ck_assert_str_eq(sh_ok("find . | sort"), before);
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_every_way(tests, the_longest_match_wins_and_of_equals_the_later);
    add_test_of_every_way(tests, a_single_file_can_be_bound);
    add_test_of_every_way(tests, missing_parents_of_a_bind_are_directories);
    add_test_of_every_way(tests, the_parent_of_a_bind_lists_each_name_once);
    add_test_of_every_way(tests, mounts_have_edges);
    add_test_of_every_way(tests, nothing_changes_what_is_read_only);
    add_test_of_every_way(tests, a_read_only_root_leaves_devices_and_binds_writable);
    add_test_of_every_way(tests, what_is_hidden_cannot_be_reached);
    add_test_of_every_way(tests, hiding_takes_globs_and_shows_in_listings);
    add_test_of_launched_ways(tests, a_tmp_directory_is_empty_shared_and_removed);
    add_test_of_every_way(tests, chdir_starts_the_program_in_a_virtual_directory);
    add_test_of_every_way(tests, chdir_to_nowhere_stops_the_run);
    tcase_add_test(tests, resolve_shows_the_way_to_the_host_path);
    tcase_add_loop_test(tests, resolve_removes_the_layers_that_it_made_and_nothing_else, 0, 4);
}
