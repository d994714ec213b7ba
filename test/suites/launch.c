/* `openshim run` stands in for its program: status, signals, descriptors and job control. */
#include "support/supervised.h"

#include <stdlib.h>

#define TERMINAL "python3 $FIXTURES/supervisor/terminal.py "
#define ENDING "python3 -c 'import subprocess, sys; print(subprocess.call(sys.argv[1:]))' "

static const char *const modes[] = {"", "--no-supervisor", "--bind . /v", "--read-only / --tmp /v"};

START_TEST(ends_as_the_program_did)
{
    assert_output("7\n", ENDING "openshim run %s sh -c 'exit 7'", modes[_i]);
    assert_output("-15\n", ENDING "openshim run %s sh -c 'kill $$'", modes[_i]);
    assert_output("-9\n", ENDING "openshim run %s sh -c 'kill -9 $$'", modes[_i]);
    assert_output("-11\n", "ulimit -c 0; " ENDING "openshim run %s sh -c 'kill -SEGV $$'",
                  modes[_i]);
}
END_TEST

static const struct {
    const char *arguments;
    int status;
    const char *message;
} failures[] = {
    {"", 125, "no program"},
    {"no-such-program", 127, "no-such-program: No such file"},
    {"./missing", 127, "./missing: No such file"},
    {"''", 127, "No such file"},
    {"./host/f", 126, "./host/f: Permission denied"},
    {"./host", 126, "./host: Permission denied"},
    {"./foreign", 126, "./foreign: Exec format error"},
    {"--bind foreign /v /v", 126, "/v: Exec format error"},
    {"--report foreign ./foreign", 125, "will not overwrite the program"},
    {"--hide /usr/bin/env env", 127, "env: No such file"},
    {"--chdir /nowhere true", 125, "/nowhere: No such file"},
    {"--enforce --no-supervisor true", 125, "--no-supervisor"},
    {"--enforce --read-only host true", 125, "--read-only /"},
};

START_TEST(says_in_one_line_why_it_cannot_start)
{
    struct outcome outcome;

    make_bound_tree();
    sh_ok("printf '\\177ELF(((' >foreign; chmod +x foreign");
    outcome = sh("openshim run --tmp /t %s", failures[_i].arguments);
    ck_assert_int_eq(outcome.status, failures[_i].status);
    assert_contains(outcome.err, failures[_i].message);
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    assert_output("", "ls -A $TMPDIR");
}
END_TEST

START_TEST(searches_path_in_the_namespace_as_execvp_does)
{
    sh_ok("mkdir -p host/a host/b; echo 'echo denied' >host/a/tool; "
          "echo 'echo \"$0\" \"$@\"' >host/b/tool; chmod +x host/b/tool");
    assert_output("/v/b/tool x\n", "PATH=/none:/v/a:/v/b:$PATH openshim run --bind host /v tool x");
    assert_output("tool\n", "PATH=:$PATH openshim run --bind host /v --chdir /v/b tool");
    ck_assert_int_eq(sh("PATH=/v/a:$PATH openshim run --bind host /v tool").status, 126);
    ck_assert_int_eq(sh("mkdir -m 0 shut; PATH=$T/shut:$PATH openshim run tool").status, 127);
    assert_output("found\n", "env -i \"$(command -v openshim)\" run echo found");
}
END_TEST

START_TEST(starts_in_the_virtual_directory)
{
    make_bound_tree();
    assert_output("/v/sub\n", BOUND "--chdir /v/sub/../sub printenv PWD");
    assert_output("/ro\nbound\n", BOUND "--chdir /ro sh -c '/bin/pwd; cat f'");
    assert_output(formatted("%s/host\n", getenv("T")), "openshim run --chdir host printenv PWD");
}
END_TEST

START_TEST(mount_over_the_working_directory_takes_effect)
{
    make_bound_tree();
    assert_output("bound\n", "mkdir here; cd here; openshim run --bind ../host . cat f");
    assert_output("ran\n", "cd here; rmdir ../here; openshim run --bind $T/host /v echo ran");
}
END_TEST

START_TEST(program_inherits_what_it_would_natively)
{
    static const char start[] =
        "python3 -c 'import os, signal as s, sys; s.signal(s.SIGCHLD, s.SIG_IGN);"
        "s.pthread_sigmask(s.SIG_BLOCK, [s.SIGUSR1]); os.execvp(sys.argv[1], sys.argv[1:])' ";
    static const char *const looks[] = {
        "grep -E '^(Sig(Blk|Ign|Pnd)|Umask|TracerPid)' /proc/self/status",
        "ls /proc/self/fd 7</dev/null <&-",
        "cat /proc/self/limits",
        "cut -d ' ' -f 5-8 /proc/self/stat",
        "sh -c 'read -r children </proc/$$/task/$$/children; echo \"[$children]\"'",
    };

    for (int i = 0; i < COUNT(looks); i++)
        assert_output(sh_ok("%s %s", start, looks[i]), "%s openshim run %s %s", start, modes[_i],
                      looks[i]);
}
END_TEST

/* Small tables of descriptors are searched in another way than large ones. */
static const int pipe_numbers[] = {5, 255, 256, 700};

START_TEST(keeps_no_end_of_the_programs_pipes)
{
    sh_ok("mkfifo go");
    assert_output("early\n",
                  "openshim run bash -c 'echo early; exec >&- %d>&-; read -r _ <go' %d>&1 | "
                  "{ cat; echo >go; }",
                  pipe_numbers[_i], pipe_numbers[_i]);
}
END_TEST

START_TEST(finding_of_a_program_that_is_killed_at_once_is_printed)
{
    write_file("twice.c", "#include <fcntl.h>\n#include <signal.h>\n#include <unistd.h>\n"
                          "int main(void) { int fd = open(\"/dev/null\", O_RDONLY);"
                          "close(fd); close(fd); return raise(SIGKILL); }\n");
    sh_ok("cc -o twice twice.c");
    assert_contains(sh("timeout -s KILL 8 openshim run ./twice").err, "[double-close]");
}
END_TEST

START_TEST(starts_under_a_small_limit_on_data)
{
    assert_output("ran\n", "ulimit -d 8000; openshim run --bind . /v echo ran");
}
END_TEST

START_TEST(daemon_is_served_after_the_program_has_crashed)
{
    make_bound_tree();
    write_file("daemon", "read -r _ <go; raw_calls-static cat /v/f >seen; echo >done\n");
    assert_output("-11\n",
                  "mkfifo go done; ulimit -c 0; " ENDING BOUND
                  "sh -c 'echo $PPID >monitor; (setsid sh daemon <&- >&- 2>&- &); kill -SEGV $$'");
    sh_ok("ls /proc/$(cat monitor)/fd && echo >go && cat done");
    ck_assert_str_eq(read_file("seen"), "bound\n");
}
END_TEST

START_TEST(record_lock_taken_before_the_exec_stays)
{
    write_file("locked.py", "import fcntl, os, sys\n"
                            "fd = os.open('lock', os.O_RDWR | os.O_CREAT)\n"
                            "fcntl.lockf(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)\n"
                            "os.set_inheritable(fd, True)\n"
                            "os.execvp(sys.argv[1], sys.argv[1:])\n");
    assert_contains(sh("python3 locked.py openshim run python3 locked.py true").err,
                    "BlockingIOError");
}
END_TEST

START_TEST(passes_each_signal_on_once)
{
    assert_output(
        "ready\nsignal 1\nsignal 0\nsignal 0\nsignal 2\n0\n",
        "python3 $FIXTURES/supervisor/signal_group.py openshim run %s signal_scenes count",
        modes[_i]);
}
END_TEST

/* On one processor, the program gets to run before the launcher has settled down. */
START_TEST(signal_that_a_program_sends_its_group_at_once_arrives_once)
{
    assert_output("     30 caught\n",
                  "cpu=$(taskset -pc $$ | grep -o '[0-9]*$'); for _ in $(seq 30); do setsid -w "
                  "taskset -c $cpu openshim run "
                  "sh -c 'trap \"echo caught\" TERM; kill 0; env true'; done | uniq -c");
}
END_TEST

START_TEST(program_can_handle_a_request_to_end)
{
    assert_output("tidied\n3\n",
                  AWAIT "openshim run sh -c 'trap \"echo tidied; exit 3\" TERM; : >ready; "
                        "while :; do sleep 0.01; done' & await '[ -e ready ]'; kill $!; wait $!; "
                        "echo $?");
}
END_TEST

START_TEST(killing_the_launcher_kills_the_program_and_tidies_up)
{
    sh_ok(AWAIT "openshim run %s --tmp /t sh -c 'echo $$; exec sleep 300' >pid & disown; "
                "await '[ -s pid ]'; kill -9 $!; await '[ ! -e /proc/$(cat pid) ]'; "
                "await '[ -z \"$(ls -A $TMPDIR)\" ]'",
          modes[_i]);
}
END_TEST

START_TEST(scratch_is_gone_when_run_returns)
{
    assert_output("",
                  "openshim run %s --tmp /t sh -c 'mkdir /t/d; : >/t/d/f; chmod 0 /t/d'; "
                  "ls -A $TMPDIR",
                  modes[_i]);
}
END_TEST

START_TEST(shell_can_stop_resume_and_interrupt_a_run)
{
    assert_output("0\n", TERMINAL "env PS1='prompt> ' bash --norc -i -- "
                                  "'prompt> ' 'openshim run sed s/a/b/\\n' '' 'aaa\\n' baa '\\x1a' "
                                  "Stopped '' 'prompt> ' 'echo is $?; fg\\n' 'is 148' '' 's/a/b/' "
                                  "'acc\\n' bcc '\\x03' 'prompt> ' 'echo is $?; exit\\n' 'is 130'");
}
END_TEST

START_TEST(follows_a_program_that_stops_itself)
{
    assert_output("147\nresumed\n0\n",
                  "exec 2>/dev/null; set -m; openshim run sh -c 'kill -STOP $$; echo resumed'; "
                  "echo $?; kill -CONT $(jobs -p); wait -f $(jobs -p); echo $?");
}
END_TEST

START_TEST(interactive_shell_has_job_control_inside)
{
    make_bound_tree();
    assert_output("5\n", TERMINAL BOUND
                  "env PS1='prompt> ' bash --norc -i -- "
                  "'prompt> ' 'sed s/a/b/ /v/f -\\n' bound '\\x1a' Stopped '' 'prompt> ' 'fg\\n' "
                  "'s/a/b/' 'acc\\n' bcc '\\x03' 'prompt> ' 'exit 5\\n'");
}
END_TEST

START_TEST(ctrl_z_is_ignored_where_no_shell_could_resume)
{
    assert_output("-2\n", TERMINAL "openshim run sed s/a/b/ -- '' 'aaa\\n' baa '\\x1a' '^Z' "
                                   "'acc\\n' bcc '\\x03'");
}
END_TEST

START_TEST(program_that_asks_to_be_traced_goes_on)
{
    assert_output("went on\n", "openshim run signal_scenes traceme");
}
END_TEST

START_TEST(error_exitcode_needs_an_error)
{
    write_file("state", "");
    ck_assert_int_eq(sh("openshim run --error-exitcode 9 static_misuse state").status, 9);
    ck_assert_int_eq(sh("openshim run static_misuse state").status, 0);
    ck_assert_int_eq(sh("openshim run --error-exitcode 9 --rule readonly-truncate=warning "
                        "static_misuse state")
                         .status,
                     0);
    ck_assert_int_eq(sh("openshim run --report /dev/full static_misuse state").status, 125);
}
END_TEST

static const char *const prefixes[] = {"plain", "with space", "with:colon", "with$LIB"};

START_TEST(library_is_loaded_from_any_folder_even_a_hidden_one)
{
    const char *prefix = prefixes[_i];

    sh_ok("mkdir '%1$s'; cp -L \"$(command -v openshim)\" $LIB.0 '%1$s'", prefix);
    assert_output("1\n",
                  "'%1$s'/openshim run --hide \"$T\"/'%1$s' sh -c 'env -i cat /proc/self/maps' | "
                  "grep -c -m 1 libopenshim",
                  prefix);
}
END_TEST

START_TEST(missing_library_is_named)
{
    struct outcome outcome = sh("cp \"$(command -v openshim)\" .; ./openshim run true");

    ck_assert_int_eq(outcome.status, 125);
    assert_contains(outcome.err, "cannot find libopenshim.so");
    ck_assert_int_eq(sh("./openshim doctor").status, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, ends_as_the_program_did, 0, COUNT(modes));
    tcase_add_loop_test(tests, says_in_one_line_why_it_cannot_start, 0, COUNT(failures));
    tcase_add_test(tests, searches_path_in_the_namespace_as_execvp_does);
    tcase_add_test(tests, starts_in_the_virtual_directory);
    tcase_add_test(tests, mount_over_the_working_directory_takes_effect);
    tcase_add_loop_test(tests, program_inherits_what_it_would_natively, 0, COUNT(modes));
    tcase_add_loop_test(tests, keeps_no_end_of_the_programs_pipes, 0, COUNT(pipe_numbers));
    tcase_add_test(tests, finding_of_a_program_that_is_killed_at_once_is_printed);
    tcase_add_test(tests, starts_under_a_small_limit_on_data);
    tcase_add_test(tests, daemon_is_served_after_the_program_has_crashed);
    tcase_add_test(tests, record_lock_taken_before_the_exec_stays);
    tcase_add_loop_test(tests, passes_each_signal_on_once, 0, 2);
    tcase_add_test(tests, signal_that_a_program_sends_its_group_at_once_arrives_once);
    tcase_add_test(tests, program_can_handle_a_request_to_end);
    tcase_add_loop_test(tests, killing_the_launcher_kills_the_program_and_tidies_up, 0,
                        COUNT(modes));
    tcase_add_loop_test(tests, scratch_is_gone_when_run_returns, 0, COUNT(modes));
    tcase_add_test(tests, shell_can_stop_resume_and_interrupt_a_run);
    tcase_add_test(tests, follows_a_program_that_stops_itself);
    tcase_add_test(tests, interactive_shell_has_job_control_inside);
    tcase_add_test(tests, ctrl_z_is_ignored_where_no_shell_could_resume);
    tcase_add_test(tests, program_that_asks_to_be_traced_goes_on);
    tcase_add_test(tests, error_exitcode_needs_an_error);
    tcase_add_loop_test(tests, library_is_loaded_from_any_folder_even_a_hidden_one, 0,
                        COUNT(prefixes));
    tcase_add_test(tests, missing_library_is_named);
}
