/* What the kernel enforces, and what is said and left when it does not allow something. */
#include "support/supervised.h"

#define CONFINED "openshim run --enforce --read-only / --bind inside inside "

static void make_inside_and_outside(void)
{
    skip_without_feature("Landlock for truncation");
    sh_ok("mkdir inside outside; echo whole >outside/f");
}

START_TEST(cookie_gets_past_the_namespace_where_nothing_is_enforced)
{
    make_inside_and_outside();
    assert_output("EROFS\nx\n", "openshim run --read-only outside raw_calls-static "
                                "put outside/f x cookie put outside/f x cat outside/f");
}
END_TEST

START_TEST(cookie_does_not_get_past_the_kernel)
{
    make_inside_and_outside();
    assert_output("EROFS\nEACCES\nEACCES\nEACCES\nEACCES\nEACCES\nEACCES\nEACCES\nin\n", CONFINED
                  "raw_calls-static put outside/f x cookie put outside/f x put outside/new x "
                  "mkdir outside/d rm outside/f truncate outside/f mv outside/f inside/f "
                  "socket outside/s put inside/f in mkdir inside/d mv inside/f inside/d/f "
                  "cat inside/d/f");
    assert_output("f\nwhole\n", "ls outside; cat outside/f");
}
END_TEST

static const char *const guarded_roots[] = {"--read-only /", "--ro-bind / /", "--overlay / layer",
                                            "--read-only / --no-supervisor"};

START_TEST(guarded_root_is_confined_without_being_asked)
{
    make_inside_and_outside();
    assert_output("EACCES\nwhole\n",
                  "openshim run %s raw_calls-static cookie put outside/f x; cat outside/f",
                  guarded_roots[_i]);
}
END_TEST

START_TEST(confined_run_keeps_its_devices_outputs_and_scratch)
{
    make_inside_and_outside();
    assert_output("out\ntmp\n1\n",
                  CONFINED "--tmp /t --trace --report report --log log sh -c 'echo >/dev/null; "
                           "echo out >/dev/stdout; echo tmp >/t/f; cat /t/f >>/dev/stdout' >out; "
                           "cat out; grep -c -m 1 /t/f report; ls -A $TMPDIR");
    assert_output("pty\r\n", CONFINED "python3 -c 'import pty; pty.spawn([\"echo\", \"pty\"])'");
}
END_TEST

START_TEST(fifo_outside_stays_writable_as_on_a_read_only_mount)
{
    make_inside_and_outside();
    sh_ok("mkfifo outside/p");
    assert_output("ENXIO\n", "openshim run %s raw_calls-static open outside/p 04001",
                  guarded_roots[_i]);
    assert_output("static",
                  "openshim run %s raw_calls-static put outside/p static & cat outside/p; wait $!",
                  guarded_roots[_i]);
    assert_output(
        "dynamic\n",
        "openshim run %s sh -c 'echo dynamic >outside/p' & timeout 20 cat outside/p; wait $!",
        guarded_roots[_i]);
    assert_output("EINTR\n", "openshim run %s signal_scenes-static interrupt-writer outside/p",
                  guarded_roots[_i]);
}
END_TEST

START_TEST(file_given_for_reading_cannot_be_reopened_for_writing)
{
    make_inside_and_outside();
    assert_output("EACCES\nwhole\n",
                  CONFINED "raw_calls-static cookie put /dev/stdin x <outside/f; cat outside/f");
}
END_TEST

static const struct {
    const char *before, *cause, *loss;
} losses[] = {
    {"deny seccomp", "seccomp notification (not permitted here)", "static programs"},
    {"openshim run", "another supervisor", "static programs"},
    {"deny landlock", "Landlock", "does not confine writes"},
};

START_TEST(run_goes_on_and_names_its_loss_once)
{
    struct outcome outcome;

    skip_without_feature("Landlock for renames");
    make_bound_tree();
    outcome = sh("%s " BOUND "--read-only / sh -c 'cat /v/f; cat /v/f'", losses[_i].before);
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_str_eq(outcome.out, "bound\nbound\n");
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    assert_contains(outcome.err, losses[_i].cause);
    assert_contains(outcome.err, losses[_i].loss);
}
END_TEST

START_TEST(enforce_refuses_to_start_with_a_loss)
{
    struct outcome outcome;

    skip_without_feature("Landlock for truncation");
    outcome = sh("%s openshim run --enforce --read-only / --tmp /t echo ran", losses[_i].before);
    ck_assert_int_eq(outcome.status, 125);
    ck_assert_str_eq(outcome.out, "");
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    assert_contains(outcome.err, losses[_i].cause);
    assert_output("", "ls -A $TMPDIR");
}
END_TEST

START_TEST(nested_run_stays_inside_the_outer_namespace)
{
    make_bound_tree();
    assert_output("bound\nbound\nENOENT\n",
                  BOUND "openshim run --quiet --bind /v /inner sh -c "
                        "'cat /inner/f; raw_calls-static cat /v/f cat /v/secret'");
}
END_TEST

START_TEST(without_ptrace_only_what_needs_it_fails)
{
    struct outcome outcome;

    make_bound_tree();
    outcome = sh("deny ptrace " BOUND "raw_calls-static cat /v/f put /v/new x cd /v cd host/sub "
                 "cat ../new open /v 010000000 cat f exec /v/f");
    ck_assert_str_eq(outcome.out, "bound\nEPERM\nx\nfd 3 flags 0 cloexec 0\nbound\nEPERM\n");
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    assert_contains(outcome.err, "chdir by raw_calls-static");
    assert_contains(outcome.err, "needs ptrace");
    assert_output("bound\n", "deny ptrace " BOUND "sh -c 'cd /v; cat f'");
}
END_TEST

START_TEST(without_openat2_nothing_is_lost_but_time)
{
    make_bound_tree();
    assert_output("bound\nbound\n",
                  "deny openat2 " BOUND "sh -c 'cat /v/f; raw_calls-static cat /v/f'");
}
END_TEST

START_TEST(no_supervisor_leaves_the_process_unrestricted)
{
    static const char look[] = "grep -E '^(NoNewPrivs|Seccomp)' /proc/self/status";

    make_bound_tree();
    assert_output(sh_ok("%s", look), BOUND "--no-supervisor %s", look);
    assert_output("bound\nENOENT\n",
                  BOUND "--no-supervisor sh -c 'cat /v/f; raw_calls-static cat /v/f'");
}
END_TEST

static const struct {
    const char *denied, *feature, *loss;
} diagnoses[] = {
    {"seccomp", "seccomp notification", "static programs"},
    {"killable", "killable seccomp waits", "slower"},
    {"ptrace", "ptrace", "chdir"},
    {"openat2", "openat2", "slower"},
    {"landlock", "Landlock", "confine writes"},
    {"getfd", "pidfd_getfd", "listings"},
};

START_TEST(doctor_names_what_is_denied_and_its_loss)
{
    skip_without_feature(diagnoses[_i].feature);
    assert_contains(sh_ok("deny %s openshim doctor | grep -A 1 '^%s  *no: '", diagnoses[_i].denied,
                          diagnoses[_i].feature),
                    diagnoses[_i].loss);
}
END_TEST

START_TEST(example_runs)
{
    const char *output;

    skip_without_static_busybox();
    skip_without_feature("Landlock for truncation");
    output = sh_ok("cp -r $EXAMPLES/static-sandbox .; sh static-sandbox/run.sh");
    assert_contains(output, "greeting = hello");
    assert_contains(output, "Read-only file system");
    assert_contains(output, "ada:x:4242");
    assert_contains(output, "result.txt");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, cookie_gets_past_the_namespace_where_nothing_is_enforced);
    tcase_add_test(tests, cookie_does_not_get_past_the_kernel);
    tcase_add_loop_test(tests, guarded_root_is_confined_without_being_asked, 0,
                        COUNT(guarded_roots));
    tcase_add_test(tests, confined_run_keeps_its_devices_outputs_and_scratch);
    tcase_add_loop_test(tests, fifo_outside_stays_writable_as_on_a_read_only_mount, 0,
                        COUNT(guarded_roots) - 1);
    tcase_add_test(tests, file_given_for_reading_cannot_be_reopened_for_writing);
    tcase_add_loop_test(tests, run_goes_on_and_names_its_loss_once, 0, COUNT(losses));
    tcase_add_loop_test(tests, enforce_refuses_to_start_with_a_loss, 0, COUNT(losses));
    tcase_add_test(tests, nested_run_stays_inside_the_outer_namespace);
    tcase_add_test(tests, without_ptrace_only_what_needs_it_fails);
    tcase_add_test(tests, without_openat2_nothing_is_lost_but_time);
    tcase_add_test(tests, no_supervisor_leaves_the_process_unrestricted);
    tcase_add_loop_test(tests, doctor_names_what_is_denied_and_its_loss, 0, COUNT(diagnoses));
    tcase_add_test(tests, example_runs);
}
