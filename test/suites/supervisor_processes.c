/* The supervisor acts as each caller would have, holds nobody up, and ends with the last. */
#include "support/supervised.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* With the last two, the supervisor needs the result of opens that no mount touches. */
static const char *const ways[] = {"", "--trace --quiet ", "--trace --quiet --hide /nothing "};

/* The writer is a subshell, which gets no SIGCHLD: that may interrupt an open, natively too. */
START_TEST(waiting_at_a_fifo_holds_up_nobody)
{
    skip_without_static_busybox();
    make_bound_tree();
    assert_output("bound\n20\n",
                  BOUND "busybox sh -c 'cd /v; for i in $(seq 20); do mkfifo p$i; cat p$i >>got & "
                        "done; cat f; (for i in $(seq 20 -1 1); do echo x >p$i; done); wait; "
                        "grep -c x got'");
}
END_TEST

static const char *const kernels[] = {"", "deny killable ", "deny ptrace "};

START_TEST(caller_waiting_at_a_fifo_gets_its_signals)
{
    sh_ok("mkdir host; mkfifo host/p");
    assert_output("EINTR\n", "%s" BOUND "signal_scenes-static interrupt /v/p", kernels[_i]);
    assert_output("opened\n", "%s" BOUND "signal_scenes-static restart /v/p", kernels[_i]);
}
END_TEST

START_TEST(seized_caller_waiting_at_a_fifo_gets_its_signals)
{
    sh_ok("mkfifo p");
    assert_output("EINTR\n",
                  "openshim run --trace --quiet signal_scenes-static interrupt /dev/fd/7/p 7<.");
    assert_output("opened\n",
                  "openshim run --trace --quiet signal_scenes-static restart /dev/fd/7/p 7<.");
}
END_TEST

START_TEST(killed_caller_stops_waiting_at_its_fifo)
{
    sh_ok("mkdir host; mkfifo host/p");
    write_file("script",
               AWAIT "waiting() { grep -qs 'partner\\|fifo_open' /proc/$PPID/task/*/wchan; }\n"
                     "raw_calls-static cat /v/p & disown\n"
                     "await waiting && kill -9 $! && await '! waiting'\n");
    sh_ok(BOUND "bash script");
}
END_TEST

/* The second open needs a second worker, which only the timer starts. */
START_TEST(stray_alarms_leave_the_timer_working_and_the_program_alone)
{
    sh_ok("mkdir host; mkfifo host/p");
    write_file("script", "for i in 1 2 3; do kill -ALRM $PPID; done\n"
                         "raw_calls-static cat /v/p & raw_calls-static put /v/p x; wait\n");
    assert_output("x\n", BOUND "sh script");
}
END_TEST

/*
 * The unmatched fault makes a summary, for which the program leaves no room in the pipe. The many
 * calls in a row leave the supervisor with one worker.
 */
START_TEST(daemons_are_served_while_the_summary_waits_for_its_reader)
{
    sh_ok("mkdir host; mkfifo host/p quiet; touch host/empty");
    write_file("script", AWAIT "dd if=/dev/zero of=/dev/stdout bs=4096 oflag=nonblock 2>/dev/null\n"
                               "(await \"! kill -0 $$\"; many=$(yes cat /v/empty | head -200)\n"
                               " raw_calls-static $many cat /v/p >got & read -t 0.3 <>quiet\n"
                               " raw_calls-static put /v/p x; wait) >/dev/null 2>&1 &\n");
    write_file("reader",
               AWAIT "await 'grep -qsx x got'; status=$?; cat >/dev/null; exit $status\n");
    sh_ok(BOUND "--fail EIO,path=/none bash script 2>&1 | bash reader");
}
END_TEST

/* A timer that kept running would wake it 100 times. */
START_TEST(supervisor_sleeps_while_there_are_no_calls)
{
    make_bound_tree();
    write_file("script", "wakes() { sed -n 's/^voluntary_ctxt_switches://p' /proc/$PPID/status; }\n"
                         "before=$(wakes); sleep 0.5; echo $(($(wakes) - before))\n");
    ck_assert_int_lt(strtol(sh_ok(BOUND "sh script"), NULL, 10), 50);
}
END_TEST

START_TEST(calls_are_made_once_under_a_fast_timer)
{
    make_bound_tree();
    assert_output("done\n", "%s" BOUND "signal_scenes-static timer /v/sub", kernels[_i]);
}
END_TEST

START_TEST(any_thread_can_exec)
{
    assert_output("replaced\n",
                  "openshim run --bind /bin /v signal_scenes-static thread-exec /v/echo");
}
END_TEST

START_TEST(caller_can_be_killed_while_seized)
{
    make_bound_tree();
    assert_output("reaped\n", BOUND "signal_scenes-static kill /v/sub");
}
END_TEST

START_TEST(proc_self_and_dev_stdin_are_the_callers)
{
    assert_output(
        "raw_calls-stati\ninput\n",
        "echo input | openshim run %s raw_calls-static cat /proc/self/comm cat /dev/stdin",
        ways[_i]);
    assert_output("raw_calls-stati\ninput\n",
                  "ln -s /proc/self/comm name; ln -s /dev/stdin in; echo input | "
                  "openshim run %s --bind . /v raw_calls-static cat /v/name cat /v/in",
                  ways[_i]);
}
END_TEST

START_TEST(dev_tty_is_the_callers)
{
    assert_output("0\n",
                  "python3 $FIXTURES/supervisor/terminal.py openshim run %s --bind /dev /v "
                  "raw_calls-static put /dev/tty one put /v/tty two -- onetwo",
                  ways[_i]);
}
END_TEST

START_TEST(nothing_stays_traced)
{
    skip_without_static_busybox();
    make_bound_tree();
    assert_output("TracerPid:\t0\n", BOUND "busybox sh -c 'cd /v; grep TracerPid /proc/$$/status'");
}
END_TEST

START_TEST(strace_works_inside)
{
    skip_without("strace");
    make_bound_tree();
    assert_output("bound\nbound\n",
                  BOUND "strace -f -o log sh -c 'cd /v; cat f; raw_calls-static cat f'");
}
END_TEST

/* The supervisor could not hand a traced caller an O_PATH descriptor. */
START_TEST(open_that_a_mount_leaves_as_it_is_is_the_kernels)
{
    static const char command[] = "strace -o log raw_calls-static open $T/d/fifo 010000000";

    skip_without("strace");
    sh_ok("mkdir d; mkfifo d/fifo");
    assert_output(sh_ok(command), "openshim run --read-only d %s", command);
}
END_TEST

START_TEST(user_and_groups_are_the_callers)
{
    if (geteuid() != 0)
        skip("only root can change its user; set OPENSHIM_TEST_AS_ROOT");
    make_bound_tree();
    assert_output("bound\nEACCES\nEACCES\n",
                  "chmod 1777 host/sub; chmod 600 host/secret; " BOUND
                  "raw_calls-static become 4242 "
                  "cat /v/f cat /ro/secret mkdir /v/d put /v/sub/new x mkdir /v/sub/d");
    assert_output("4242:4242\n4242:4242\n", "stat -c %%u:%%g host/sub/new host/sub/d");
}
END_TEST

START_TEST(daemon_outlives_the_run_and_stays_mapped)
{
    make_bound_tree();
    sh_ok("mkfifo go");
    write_file("daemon", "read -r _ <go; raw_calls-static cd /t put f kept cat f cat /v/f >seen\n");
    sh_ok("monitor=$(" BOUND "--tmp /t sh -c 'echo $PPID; (setsid sh daemon <&- >&- 2>&- &)' 2>&1);"
          "echo $monitor >monitor; kill -0 $monitor");
    sh_ok(AWAIT "echo >go; await '! grep -qs \"^State:.[RSD]\" /proc/$(cat monitor)/status'");
    assert_output("kept\nbound\n", "cat seen; ls -A $TMPDIR");
}
END_TEST

START_TEST(killing_the_supervisor_ends_the_run)
{
    struct outcome outcome;

    make_bound_tree();
    outcome = sh(BOUND "--tmp /t sh -c 'setsid sleep 300 & echo $! $$ >pids; kill -9 $PPID; "
                       "exec sleep 300'");
    ck_assert_int_eq(outcome.status, 125);
    assert_contains(outcome.err, "the supervisor was killed");
    assert_output("", "for pid in $(cat pids); do ls -d /proc/$pid; done 2>&-; ls -A $TMPDIR");
}
END_TEST

START_TEST(asking_the_supervisor_to_end_asks_the_program)
{
    struct outcome outcome = sh("openshim run sh -c 'kill $PPID; exec sleep 300'");

    ck_assert_int_eq(outcome.status, 143);
    assert_contains(outcome.err, "the supervisor got signal 15");
}
END_TEST

START_TEST(process_with_mounts_of_its_own_gets_its_own_files)
{
    static const char inside[] =
        "unshare -rm sh -c 'mount --bind new old && raw_calls-static cat old/f cat old/g'";

    sh_ok("mkdir old new; echo old >old/f; echo new | tee new/f >new/g");
    if (sh("%s", inside).status != 0)
        skip("this user may not make a mount namespace");
    assert_output("new\nnew\n", "openshim run --quiet %s %s", _i ? "--bind old /v" : "--trace",
                  inside);
}
END_TEST

START_TEST(undumpable_process_fails_clearly_only_where_it_would_escape)
{
    struct outcome outcome;

    if (geteuid() == 0)
        skip("root can read any process");
    make_bound_tree();
    outcome = sh(BOUND "raw_calls-static undumpable cat /v/f cat /v/secret");
    ck_assert_str_eq(outcome.out, "EACCES\nEACCES\n");
    ck_assert_int_eq(count_occurrences(outcome.err, "is not dumpable"), 1);
    assert_output("x\n", "openshim run raw_calls-static undumpable put new x cat new");
}
END_TEST

START_TEST(program_of_32_bits_is_refused_only_where_it_would_escape)
{
    struct outcome outcome;

    if (sh(": >probe; cc -m32 -nostdlib -static -o old $FIXTURES/supervisor/i386.c && ./old")
            .status)
        skip("this system cannot build or run 32-bit x86 programs");
    sh_ok("openshim run ./old");
    outcome = sh("openshim run --hide probe sh -c './old; echo $?'");
    ck_assert_str_eq(outcome.out, "137\n");
    assert_contains(outcome.err, "killed old (pid ");
    assert_contains(outcome.err, "32-bit program");
}
END_TEST

START_TEST(memory_and_descriptors_stay_flat)
{
    const char *calls = getenv("OPENSHIM_TEST_LONG") ? "1000000" : "40000";
    const char *processes = getenv("OPENSHIM_TEST_LONG") ? "10000" : "1500";
    long memory[2], descriptors[2];

    make_bound_tree();
    write_file("script", "measure() { awk '/^RssAnon/ { print $2 }' /proc/$PPID/status; "
                         "ls /proc/$PPID/fd | grep -c .; }\n"
                         "raw_calls-static calls /v/f 2000 processes /v/f 100; measure\n"
                         "raw_calls-static calls /v/f $1 processes /v/f $2; measure\n");
    ck_assert_int_eq(sscanf(sh_ok(BOUND "sh script %s %s", calls, processes), "%ld %ld %ld %ld",
                            &memory[0], &descriptors[0], &memory[1], &descriptors[1]),
                     4);
    /* In KiB. Under load the supervisor may have had a few more threads at once. */
    ck_assert_int_le(memory[1], memory[0] + 400);
    ck_assert_int_le(descriptors[1], descriptors[0] + 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, waiting_at_a_fifo_holds_up_nobody);
    tcase_add_loop_test(tests, caller_waiting_at_a_fifo_gets_its_signals, 0, COUNT(kernels));
    tcase_add_test(tests, seized_caller_waiting_at_a_fifo_gets_its_signals);
    tcase_add_test(tests, killed_caller_stops_waiting_at_its_fifo);
    tcase_add_test(tests, stray_alarms_leave_the_timer_working_and_the_program_alone);
    tcase_add_test(tests, daemons_are_served_while_the_summary_waits_for_its_reader);
    tcase_add_test(tests, supervisor_sleeps_while_there_are_no_calls);
    tcase_add_loop_test(tests, calls_are_made_once_under_a_fast_timer, 0, 2);
    tcase_add_test(tests, any_thread_can_exec);
    tcase_add_test(tests, caller_can_be_killed_while_seized);
    tcase_add_loop_test(tests, proc_self_and_dev_stdin_are_the_callers, 0, COUNT(ways));
    tcase_add_loop_test(tests, dev_tty_is_the_callers, 0, COUNT(ways));
    tcase_add_test(tests, nothing_stays_traced);
    tcase_add_test(tests, strace_works_inside);
    tcase_add_test(tests, open_that_a_mount_leaves_as_it_is_is_the_kernels);
    tcase_add_test(tests, user_and_groups_are_the_callers);
    tcase_add_test(tests, daemon_outlives_the_run_and_stays_mapped);
    tcase_add_test(tests, killing_the_supervisor_ends_the_run);
    tcase_add_test(tests, asking_the_supervisor_to_end_asks_the_program);
    tcase_add_loop_test(tests, process_with_mounts_of_its_own_gets_its_own_files, 0, 2);
    tcase_add_test(tests, undumpable_process_fails_clearly_only_where_it_would_escape);
    tcase_add_test(tests, program_of_32_bits_is_refused_only_where_it_would_escape);
    tcase_add_test(tests, memory_and_descriptors_stay_flat);
}
