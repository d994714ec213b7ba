/* openshim sweep. */
#include "support/harness.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* The overlay is fresh for each run, but a FIFO passes through it: so runs can call out. */
#define LISTEN "mkfifo heard; exec 7<>heard; "

static struct outcome sweep(const char *arguments)
{
    struct outcome outcome;

    write_file("in", "input\n");
    outcome = sh("openshim sweep %s", arguments);
    ck_assert_str_eq(sh_ok("ls -A \"$TMPDIR\""), "");
    return outcome;
}

static const char *replay_in(const char *text)
{
    const char *start = strstr(text, "replay: ");

    ck_assert_msg(start, "no replay in:\n%s", text);
    start += strlen("replay: ");
    return formatted("%.*s", (int)strcspn(start, "\n"), start);
}

static const struct {
    const char *program, *rule, *detail;
} mistakes[] = {
    {"sweep_target crash", "crash-on-error", "crashed at:"},
    {"sweep_target assertion", "crash-on-error", "SIGABRT"},
    {"sweep_target crash-after-search", "crash-on-error", "nth=3"},
    {"sweep_target panic", "crash-on-error", "said: panic: open in: permission denied\n"},
    {"sweep_target use", "use-of-failed-open", "read(-1"},
    {"sweep_target leak", "leak-on-error", "leaked descriptor opened at:"},
    {"sweep_target leak-in-constructor", "leak-on-error", "open_pair"},
    {"sweep_target leak-and-carry-on", "leak-on-error", "O_RDWR"},
    {"sweep_target double-close", "double-close", "after a failed open at:"},
    {"sweep_target ignore-write", "ignored-write-error", "ENOSPC"},
    {"sweep_target ignore-temporary", "ignored-write-error", "ENOSPC"},
    {"sweep_target ignore-append", "ignored-write-error", "O_APPEND"},
    {"sweep_target ignore-patch", "ignored-write-error", "EACCES"},
    {"sweep_target-static crash", "crash-on-error", "SIGSEGV"},
    {"sweep_target-static ignore-write", "ignored-write-error", "ENOSPC"},
    {"sh -c 'sweep_target crash; echo'", "crash-on-error", "SIGSEGV"},
    {"sh -c 'sweep_target-static crash; exit'", "crash-on-error", "SIGSEGV"},
};

START_TEST(the_one_careless_site_is_named)
{
    /* The shell hides the status of the careful sites too, so it gets no write to ignore. */
    struct outcome outcome = sweep(formatted(
        "%s -- %s", strstr(mistakes[_i].program, "echo") ? "--path in" : "", mistakes[_i].program));
    int line = (int)strtol(sh_ok("%s", mistakes[_i].program), NULL, 10);

    ck_assert_msg(outcome.status == 1, "%s", outcome.err);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, ": 1 mishandled\n");
    assert_contains(outcome.err, formatted("sweep_target.c:%d: error: ", line));
    assert_contains(outcome.err, formatted("[%s]\n", mistakes[_i].rule));
    assert_contains(outcome.err, mistakes[_i].detail);
}
END_TEST

static const char *const sound_ways[] = {
    "mended",
    "retry",
    "retry-by-another-name",
    "fall-back",
    "read-only-will-do",
    "optional-outputs",
    "close-minus-one",
    "never-close",
    "open-all-or-die",
    "give-up-before-the-end",
    "leave-in-cache",
    "expect-child-to-abort",
};

START_TEST(sound_handling_draws_nothing)
{
    struct outcome outcome = sweep(formatted("sweep_target %s", sound_ways[_i]));

    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.err, ": 0 mishandled\n");
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
}
END_TEST

START_TEST(a_hang_is_named)
{
    struct outcome outcome = sweep("--timeout 3 sweep_target hang");

    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "[hang-on-error]");
    assert_contains(outcome.err, "after 3 s");
    assert_contains(outcome.err, "#0 hang ");
}
END_TEST

START_TEST(a_crash_that_a_sanitizer_catches_is_named)
{
    struct outcome outcome;

    write_file("p.c", "#include <stdio.h>\n"
                      "int main(void) { return fclose(fopen(\"in\", \"r\")); }\n");
    if (sh("cc -g -fsanitize=address -o p p.c").status != 0)
        skip("no compiler with AddressSanitizer is installed");
    outcome = sweep("--path in ./p");
    assert_contains(outcome.err, "[crash-on-error]");
    assert_contains(outcome.err, "AddressSanitizer: SEGV");
    assert_contains(outcome.err, "p.c:2");
}
END_TEST

START_TEST(callers_of_one_helper_differ)
{
    struct outcome outcome = sweep("sweep_target shared-helper");

    assert_contains(outcome.err, "5 call sites in 5 runs: 1 mishandled");
    assert_contains(outcome.err, "careless_caller");
    assert_lacks(outcome.err, "careful_caller");
}
END_TEST

static const struct {
    const char *way, *says;
    int status;
} replays[] = {
    {"crash", "", 128 + SIGSEGV},
    {"crash-after-search", "", 128 + SIGSEGV},
    {"use", "[use-of-failed-open]", 1},
    {"leak", "[open-at-exit]", 1},
    {"ignore-write", "", 0},
};

START_TEST(the_replay_shows_the_mistake_and_changes_nothing)
{
    const char *replay = replay_in(sweep(formatted("sweep_target %s", replays[_i].way)).err);
    struct outcome outcome = sh("%s", replay);

    ck_assert_int_eq(outcome.status, replays[_i].status);
    assert_contains(outcome.err, replays[_i].says);
    assert_lacks(outcome.err, "never matched");
    ck_assert_str_eq(sh_ok("ls -A"), "in\n");
}
END_TEST

START_TEST(the_replay_keeps_text_as_text)
{
    const char *hostile = "it's \"$(touch made)\" `touch made` \\n !! %s\n\033[2J\377 \303\251";
    const char *replay;

    setenv("WORD", hostile, 1);
    sh_ok("mkdir \"$WORD\"");
    replay = replay_in(sweep("--bind \"$WORD\" /virtual --path in sh -c "
                             "'printf %s \"$0$1\"; exec sweep_target crash' \"$WORD\" '$HOME; *'")
                           .err);
    ck_assert_ptr_null(strpbrk(replay, "\033\377"));
    write_file("replay", replay);
    ck_assert_str_eq(sh("%s replay", _i ? "sh" : "bash").out, formatted("%s$HOME; *", hostile));
    ck_assert_int_ne(sh("test -e made").status, 0);
}
END_TEST

START_TEST(the_real_tree_is_untouched_and_the_runs_are_alike)
{
    const char *list = "find . -printf '%p %s %T@\\n' | sort", *before;
    struct outcome outcome;

    sh_ok("mkdir bound; echo old | tee doomed bound/f single >/dev/null; echo input >in");
    before = sh_ok("%s", list);
    outcome = sh("openshim sweep --bind bound /virtual --bind single /single sh -ec "
                 "'rm doomed; mkdir new; echo >/virtual/f; echo >/single; cat in'");
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_lacks(outcome.err, "warning");
    ck_assert_str_eq(sh_ok("%s", list), before);
}
END_TEST

static const char *const feeds[] = {
    "echo crash | %s",
    "echo crash >script; %s <script",
    "printf 'skipped\\ncrash\\n' >script; { read -r _; %s; } <script",
    "yes crash 2>/dev/null | %s",
    "mkfifo idle; exec 7<>idle; echo crash >&7; %s <idle",
};

START_TEST(every_run_gets_the_same_input)
{
    struct outcome outcome;

    write_file("in", "input\n");
    outcome = sh(feeds[_i], "openshim sweep sh -c 'read way; exec sweep_target $way'");
    assert_contains(outcome.err, "[crash-on-error]");
    assert_lacks(outcome.err, "warning");
}
END_TEST

START_TEST(path_and_errno_choose_the_runs)
{
    assert_contains(sweep("--path out sweep_target ignore-write").err, "1 call site in 1 run: 1 ");
    assert_contains(sweep("--path 'care*' --path out sweep_target ignore-write").err,
                    "2 call sites in 2 runs: 1 ");
    assert_contains(sweep("--path none sweep_target crash").err, "nothing to sweep");
    assert_contains(sweep("--path out --errno EROFS sweep_target ignore-write").err, "-1 EROFS");
    assert_contains(
        sweep("--path out --errno EIO,EROFS --errno EPERM sweep_target ignore-write").err,
        "1 call site in 3 runs: 1 ");
}
END_TEST

START_TEST(jobs_do_not_change_the_output)
{
    const char *program = "sh -ec 'sweep_target use; sweep_target leak; sweep_target ignore-write'";
    const char *serial = sweep(formatted("--jobs 1 %s 2>&1 | grep ': error: '", program)).out;

    ck_assert_int_eq(count_occurrences(serial, "\n"), 3);
    ck_assert_str_eq(sweep(formatted("--jobs 8 %s 2>&1 | grep ': error: '", program)).out, serial);
}
END_TEST

START_TEST(verdicts_are_records_that_report_converts)
{
    struct outcome outcome = sweep("--quiet --report r sweep_target crash");

    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(outcome.err, "");
    assert_contains(sh("openshim report r").out, "replay: openshim run ");
    assert_contains(sh("openshim report --format sarif r").out, "\"crash-on-error\"");
    assert_contains(sh("openshim report --format junit r").out, "crash-on-error");
    ck_assert_str_eq(sweep("--log text sweep_target crash").err, "");
    assert_contains(read_file("text"), "[crash-on-error]");
}
END_TEST

START_TEST(levels_and_suppressions_apply)
{
    struct outcome warned = sweep("--rule leak-on-error=warning sweep_target leak");

    ck_assert_int_eq(warned.status, 0);
    assert_contains(warned.err, "warning: a descriptor leaks");
    assert_contains(sweep("--rule leak-on-error=off sweep_target leak").err, " 0 mishandled");
    ck_assert_int_eq(sweep("--error-exitcode 9 sweep_target leak").status, 9);
    sweep("sweep_target leak 2>&1 | sed -n 's/^ *suppress: //p' >known");
    ck_assert_int_eq(sweep("--suppressions known sweep_target leak").status, 0);
    ck_assert_int_eq(sweep("--suppressions known sweep_target crash").status, 1);
}
END_TEST

static const struct {
    const char *arguments, *says;
    int status;
} troubles[] = {
    {"", "no program", 125},
    {"no-such-program", "no-such-program", 127},
    {"./in", "./in", 126},
    {"--jobs 0 true", "--jobs", 125},
    {"--timeout soon true", "--timeout", 125},
    {"--timeout nan true", "--timeout", 125},
    {"--errno ENOSPACE true", "ENOSPC", 125},
    {"--overlay . layer true", "--overlay", 125},
    {"--report none/r true", "none/r", 125},
    {"--report /dev/full sweep_target crash", "No space left", 125},
    {"sh -c 'kill -SEGV $$'", "with no open failing", 125},
    {"--timeout 0.1 sleep 100", "outlasts the timeout", 125},
    {"cat in none", "exits 1 with no open failing", 0},
};

START_TEST(trouble_is_explained)
{
    struct outcome outcome = sweep(troubles[_i].arguments);

    assert_contains(outcome.err, troubles[_i].says);
    ck_assert_int_eq(outcome.status, troubles[_i].status);
}
END_TEST

START_TEST(a_forgotten_argument_does_not_empty_the_program)
{
    sh_ok("cp /bin/true binary; echo '#!/bin/sh' >script");
    assert_contains(sweep("--log ./binary in").err, "--log: will not overwrite the program");
    ck_assert_int_eq(sweep("--report ./script true").status, 125);
    sh_ok("cmp binary /bin/true && test -s script");
}
END_TEST

START_TEST(a_run_that_misses_its_fault_is_mentioned)
{
    /* Only the learning run finds the word in the FIFO. */
    struct outcome outcome;

    write_file("in", "");
    outcome = sh(LISTEN "printf 'first\\nlater\\n' >&7; openshim sweep --path in "
                        "sh -c 'read word <&7; test $word = later || cat in'");
    assert_contains(outcome.err, "1 run never came to the open");
}
END_TEST

static const int interruptions[] = {SIGINT, SIGTERM, SIGHUP, SIGKILL};

/*
 * The program leaves a daemon in a session of its own, calls out, and waits: in the learning run,
 * or once its open has failed. The pipe to cat ends when the sweep's last process has.
 */
START_TEST(an_interrupted_sweep_leaves_nothing)
{
    int number = interruptions[_i / 2];
    struct outcome outcome;

    write_file("in", "");
    write_file("program", "test $1 = 1 && cat in && exit\n"
                          "trap '' INT TERM HUP\n"
                          "mkdir -p locked/d; chmod 0 locked\n"
                          "setsid sh -c 'echo $$ $PPID >&7; exec sleep 1000' &\n"
                          "exec sleep 1000\n");
    outcome = sh(LISTEN "{ set -m; openshim sweep --timeout 200 --path in --tmp /t sh program %d &"
                        "  read -r pids <&7; kill -%d -$!; wait $!; echo $?; echo $pids >pids;"
                        "} 2>&1 | cat",
                 _i % 2, number);
    assert_contains(outcome.out, formatted("%d\n", 128 + number));
    ck_assert_str_eq(sh_ok("for pid in $(cat pids); do test -e /proc/$pid || echo gone; done"),
                     "gone\ngone\n");
    ck_assert_str_eq(sh_ok("ls -A \"$TMPDIR\""), "");
}
END_TEST

START_TEST(a_terminal_gets_a_progress_bar)
{
    const char *screen;

    skip_without("script");
    write_file("in", "");
    screen = sh("TERM=xterm script -qec 'openshim sweep sweep_target mended' /dev/null").out;
    assert_contains(screen, "] 2/3 runs");
    assert_contains(screen, "\r\033[Kopenshim: swept 3 call sites");
}
END_TEST

static const struct {
    const char *program, *preparation, *arguments;
} tools[] = {
    {"tar", "mkdir -p d/e; touch d/f d/e/g", "cf d.tar d"},
    {"cp", "mkdir -p d/e; touch d/f d/e/g", "-r d copy"},
    {"sh", "touch f", "-c 'cp f copy || cp f copy'"},
    {"sqlite3", "true", "db 'create table t(x); insert into t values (1)'"},
    {"git", "git init -q . 2>/dev/null; touch f", "add f"},
};

START_TEST(careful_tools_draw_nothing)
{
    struct outcome outcome;

    skip_without(tools[_i].program);
    sh_ok("%s", tools[_i].preparation);
    outcome = sweep(formatted("%s %s", tools[_i].program, tools[_i].arguments));
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.err, ": 0 mishandled\n");
}
END_TEST

START_TEST(the_example_works)
{
    const char *output;

    skip_without("cc");
    output = sh_ok("cp -r \"$EXAMPLES/sweep\" . && sweep/run.sh 2>&1");
    assert_contains(output, "[ignored-write-error]");
    assert_contains(output, ": 1 mishandled\n");
    assert_contains(output, ": 0 mishandled\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_one_careless_site_is_named, 0, COUNT(mistakes));
    tcase_add_loop_test(tests, sound_handling_draws_nothing, 0, COUNT(sound_ways));
    tcase_add_test(tests, a_hang_is_named);
    tcase_add_test(tests, a_crash_that_a_sanitizer_catches_is_named);
    tcase_add_test(tests, callers_of_one_helper_differ);
    tcase_add_loop_test(tests, the_replay_shows_the_mistake_and_changes_nothing, 0, COUNT(replays));
    tcase_add_loop_test(tests, the_replay_keeps_text_as_text, 0, 2);
    tcase_add_test(tests, the_real_tree_is_untouched_and_the_runs_are_alike);
    tcase_add_loop_test(tests, every_run_gets_the_same_input, 0, COUNT(feeds));
    tcase_add_test(tests, path_and_errno_choose_the_runs);
    tcase_add_test(tests, jobs_do_not_change_the_output);
    tcase_add_test(tests, verdicts_are_records_that_report_converts);
    tcase_add_test(tests, levels_and_suppressions_apply);
    tcase_add_loop_test(tests, trouble_is_explained, 0, COUNT(troubles));
    tcase_add_test(tests, a_forgotten_argument_does_not_empty_the_program);
    tcase_add_test(tests, a_run_that_misses_its_fault_is_mentioned);
    tcase_add_loop_test(tests, an_interrupted_sweep_leaves_nothing, 0, 2 * COUNT(interruptions));
    tcase_add_test(tests, a_terminal_gets_a_progress_bar);
    tcase_add_loop_test(tests, careful_tools_draw_nothing, 0, COUNT(tools));
    tcase_add_test(tests, the_example_works);
}
