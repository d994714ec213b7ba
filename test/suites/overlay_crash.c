/* SIGKILL and full disks, in a run and in a commit. Nothing may be lost. */
#include "support/layers.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const char tree[] =
    "mkdir -p gone/in ro to-file moved/in; seq 30000 >big; ln big ro/link;"
    "for f in edited gone/in/f ro/f to-file/f to-dir moved/in/f mode; do echo old $f >$f; done;"
    "chmod 555 ro";
static const char run[] =
    "echo new | tee -a big edited ro/f >added; rm -r gone to-file to-dir; mv moved here;"
    "echo new >to-file; mkdir -p to-dir/shut; echo new >to-dir/shut/f; chmod 0 to-dir/shut;"
    "overlay_call fsetxattr mode v; chmod 400 mode; touch -d @1000 mode ro; chmod 700 .";

/* The `turn`th of `turns` points that are spread over `calls` system calls. */
static long point_among(long calls, int turn, int turns)
{
    return 1 + (calls * turn + (long)turn * 7919 % calls) / turns;
}

static long count_calls(const char *prefix, const char *command)
{
    skip_without_ptrace();
    return strtol(sh_ok("%s kill_at_call 0 %s | tail -1", prefix, command), NULL, 10);
}

static void prepare(void)
{
    make_trees(tree);
    sh_ok("cd copy; find . -type f -exec md5sum {} + >../whole");
    change_both(run);
    sh("cd copy; find . -type f -exec md5sum {} + >>../whole");
}

static void assert_each_file_is_old_or_new(void)
{
    ck_assert_str_eq(
        sh("cd real; find . -name '.openshim-commit-*' -prune -o -type f -exec md5sum {} + |"
           "grep -vxFf ../whole; ls big edited mode ro/f ro/link | wc -l")
            .out,
        "5\n");
}

static void signal_commit_at(int number, long point)
{
    int status = sh("kill_at_call -%d %ld openshim commit layer", number, point).status;

    ck_assert_msg(status == 128 + number || status == 0, "at call %ld it exited %d", point, status);
    assert_each_file_is_old_or_new();
}

/* Each test takes its share of the points. At every other one the second try is killed too. */
START_TEST(a_killed_commit_is_finished_by_the_next)
{
    const int turns = 6 * rounds(2);
    long calls;

    prepare();
    calls = count_calls("", "openshim commit layer");
    for (int turn = _i; turn < turns; turn += rounds(2)) {
        prepare();
        signal_commit_at(SIGKILL, point_among(calls, turn, turns));
        if (turn % 2)
            signal_commit_at(SIGKILL, point_among(calls, turn * 5 % turns, turns));
        assert_commit_gives_copy("");
    }
}
END_TEST

START_TEST(an_interrupted_commit_leaves_no_temporary_file_or_widened_mode)
{
    long calls;

    prepare();
    calls = count_calls("", "openshim commit layer");
    for (int turn = 1; turn < 4; turn++) {
        prepare();
        signal_commit_at(SIGTERM, calls * turn / 4);
        ck_assert_str_eq(sh("find real -name '.openshim*'; stat -c %%a real/ro").out, "555\n");
        assert_commit_gives_copy("");
    }
}
END_TEST

/* Finds, by bisection, a call at which a commit of two files is between their renames. */
static void commit_half(void)
{
    skip_without_ptrace();
    sh_ok("for ((low = 0, high = 2048; low < high;)); do"
          "    echo old | tee real/a >real/b; rm -rf layer real/.openshim*;" OVERLAID
          "    sh -c 'echo run | tee a >b';"
          "    n=$(((low + high) / 2)); kill_at_call $n openshim commit layer;"
          "    case $(grep -l run real/* | wc -l) in"
          "    0) low=$((n + 1)) ;; 1) exit ;; 2) high=$n ;; esac;"
          "done; false");
}

START_TEST(an_edit_between_two_tries_is_a_conflict)
{
    struct outcome outcome;

    make_trees(":");
    commit_half();
    assert_contains(sh(OVERLAID "true").err, "commit");
    assert_contains(sh("openshim diff layer").err, "interrupted");
    /* Losing the temporary files loses nothing. */
    outcome = sh("rm real/.openshim-commit-*; echo mine >real/b; openshim commit layer");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "/b was modified");
    ck_assert_str_eq(sh_ok("cat real/*; openshim commit --force layer; cat real/*; ls -A real"),
                     "run\nmine\nrun\nrun\na\nb\n");
}
END_TEST

START_TEST(a_killed_diff_loses_no_mode)
{
    long calls;

    prepare();
    calls = count_calls("", "openshim diff --patch layer");
    for (int turn = 0; turn < 20; turn++)
        sh("kill_at_call %ld openshim diff --patch layer", point_among(calls, turn, 20));
    assert_commit_gives_copy("");
}
END_TEST

/* Each step is atomic on a real file system, so a later run sees the tree before it or after. */
static const char *const steps[] = {"append big x",      "append edited x",    "unlink edited",
                                    "rename moved here", "rename edited mode", "fchmod to-file"};

START_TEST(a_run_that_is_killed_in_a_step_leaves_it_done_or_not)
{
    const char *look =
        "find . -printf '%p %y %m\\n' | sort; find . -type f -exec md5sum {} + | sort";
    const char *step = formatted("overlay_call %s", steps[_i]), *before, *after, *real;
    long calls, start;

    make_trees(tree);
    real = fingerprint("real");
    before = overlaid(look);
    start = count_calls(OVERLAID, "overlay_call read none");
    calls = count_calls(OVERLAID, step);
    after = overlaid(look);
    ck_assert_str_ne(before, after);
    for (int turn = 0; turn < rounds(3); turn++) {
        long point = start - 10 + point_among(calls - start + 10, turn, rounds(3));
        const char *seen;

        sh("chmod -R u+rwX layer; rm -r layer;" OVERLAID "kill_at_call %ld %s", point, step);
        seen = overlaid(look);
        if (strcmp(seen, before) != 0)
            assert_same_lines(formatted("%s, killed at call %ld,", step, point), seen, after);
        ck_assert_int_eq(sh("openshim diff --exit-code layer").status, strcmp(seen, before) != 0);
    }
    assert_same_lines("the real tree", fingerprint("real"), real);
}
END_TEST

/* These put another file over a real one, and then mark that. */
static const char *const replacements[] = {"rename a b", "write b ''", "write linked ''"};

START_TEST(a_run_that_is_killed_before_a_mark_commits_without_force)
{
    const char *files = "echo 1 >a; echo 2 >b; echo 3 >linked; ln linked twin";
    const char *step = formatted("overlay_call %s", replacements[_i]);
    long calls;

    make_trees(files);
    calls = count_calls(OVERLAID, step);
    /* The file goes in about 20 calls before the end, and its mark a few later. */
    for (long point = calls - 28; point < calls - 12; point += 2) {
        const char *seen;

        sh("rm -r layer real/*; (cd real; %s);" OVERLAID "kill_at_call %ld %s", files, point, step);
        /* Either may be the first to open the layer. */
        if (point % 4 < 2)
            sh_ok("openshim commit --dry-run layer");
        seen = overlaid("grep -r . | sort");
        ck_assert_str_eq(sh_ok("openshim commit layer; cd real; grep -r . | sort"), seen);
    }
}
END_TEST

/* The driver prints as it goes, so the whole run is killed some way past that many bytes. */
START_TEST(a_run_that_is_killed_anywhere_can_be_committed_as_it_is_seen)
{
    const char *real;

    make_trees("touch .scratch; random_ops . 7 300 absolute-links permissions >/dev/null");
    real = fingerprint("real");
    sh("mkfifo out; setsid " OVERLAID "%s . %d 1000000 absolute-links permissions mkfifo >out & "
       "{ head -c %d >/dev/null; kill -KILL -$!; cat >/dev/null; } <out;"
       "until " OVERLAID "true; do sleep 0.05; done",
       _i % 2 ? "random_ops-static" : "random_ops", _i, 5000 + 3001 * _i);
    assert_same_lines("the real tree", fingerprint("real"), real);
    sh_ok("rm -r copy; mkdir copy");
    overlaid("cp -a . $T/copy");
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_full_layer_fails_the_call_and_hides_nothing)
{
    setenv("CALL", _i ? "overlay_call-static" : "overlay_call", 1);
    skip_without_mounts();
    make_trees("mkdir d; seq 100000 | tee big >d/big");
    ck_assert_str_eq(
        in_mounts("--size 262144 --tmpfs $T/layer", OVERLAID
                  "sh -c '$CALL append big x; $CALL rename d e; diff -r . $T/copy;"
                  "$CALL write small x'; openshim diff layer; openshim commit layer; ls real"),
        "ENOSPC\nENOSPC\nok\nA\tsmall\nbig\nd\nsmall\n");
}
END_TEST

START_TEST(a_full_disk_commits_nothing_until_there_is_room)
{
    skip_without_mounts();
    make_trees(":");
    ck_assert_str_eq(
        in_mounts("--size 1048576 --tmpfs $T/real",
                  "echo old | tee real/a real/gone >real/z; seq 100000 >real/filler;" OVERLAID
                  "sh -c 'echo new >a; rm gone; mkdir d; seq 100000 >d/big; echo new >z';"
                  "{ openshim commit layer || echo $?; } 2>&1 | sed \"s|$T||\";"
                  "ls -A real; cat real/[az]; rm real/filler; openshim commit layer;"
                  "ls -A real; cat real/[az]; seq 100000 | cmp - real/d/big"),
        "openshim: cannot write /real/d/big: No space left on device\n"
        "openshim: nothing was committed\n125\n"
        "a\nfiller\ngone\nz\nold\nold\na\nd\nz\nnew\nnew\n");
}
END_TEST

START_TEST(a_limit_on_file_size_commits_nothing)
{
    const char *before;

    make_trees(tree);
    change_both(run);
    before = sh_ok("cd real; find . -printf '%%p %%m %%s %%i\\n' | grep -v '^[.] ' | sort");
    /* With a second link to it, a file of the layer has to be copied. */
    assert_contains(sh("ln layer/upper/big spare; ulimit -f 50; openshim commit layer").err,
                    "File too large\nopenshim: nothing was committed");
    assert_same_lines(
        "the real tree",
        sh_ok("cd real; find . -printf '%%p %%m %%s %%i\\n' | grep -v '^[.] ' | sort"), before);
    assert_commit_gives_copy("");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_killed_commit_is_finished_by_the_next, 0, rounds(2));
    tcase_add_test(tests, an_interrupted_commit_leaves_no_temporary_file_or_widened_mode);
    tcase_add_test(tests, an_edit_between_two_tries_is_a_conflict);
    tcase_add_test(tests, a_killed_diff_loses_no_mode);
    tcase_add_loop_test(tests, a_run_that_is_killed_in_a_step_leaves_it_done_or_not, 0,
                        COUNT(steps));
    tcase_add_loop_test(tests, a_run_that_is_killed_before_a_mark_commits_without_force, 0,
                        COUNT(replacements));
    tcase_add_loop_test(tests, a_run_that_is_killed_anywhere_can_be_committed_as_it_is_seen, 0,
                        rounds(4));
    tcase_add_loop_test(tests, a_full_layer_fails_the_call_and_hides_nothing, 0, 2);
    tcase_add_test(tests, a_full_disk_commits_nothing_until_there_is_room);
    tcase_add_test(tests, a_limit_on_file_size_commits_nothing);
}
