/* A bad option gives one line and 125 before the program starts, with or without the launcher. */
#include "support/harness.h"

#include <stdlib.h>
#include <unistd.h>

static const struct {
    const char *options, *error;
} mistakes[] = {
    {"--bnid . /v", "unknown option '--bnid'; did you mean '--bind'?"},
    {"--quiet --bind . /v --trcae", "did you mean '--trace'?"},
    {"--bind missing /v", "/missing' as HOST: No such file or directory"},
    {"--bind .", "--bind HOST VIRTUAL"},
    {"--bind . ''", "empty"},
    {"--trace=yes", "--trace: it takes no argument"},
    {"-q", "unknown option '-q'"},
    {"--config missing", "/missing': No such file or directory"},
    {"--config unreadable", "/unreadable': Permission denied"},
    {"--config .", "Is a directory"},
    {"--config /dev/zero", "larger than 4 MiB"},
    {"--config misspelt", "/misspelt:2: unknown option '--hdie'; did you mean '--hide'?"},
    {"--suppressions misspelt", "/misspelt:1: 'trace' is not of the form rule:glob"},
    {"--dialect netbds", "did you mean 'netbsd'?"},
    {"--rule readonly-trunkate=off", "did you mean 'readonly-truncate'?"},
    {"--rule all=warn", "did you mean 'warning'?"},
    {"--rule all=on", "off, warning, error, reject and abort"},
    {"--rule all", "ID=off|"},
    {"--max-fds -1", "'-1' is not a whole number"},
    {"--max-fds 4294967296", "from 0 to 2147483647"},
    {"--seed 1e3", "'1e3' is not a whole number"},
    {"--fail ENOSPACE", "did you mean 'ENOSPC'?"},
    {"--fail EIO,nht=1", "did you mean 'nth'?"},
    {"--fail EIO,nth=1,nth=2", "nth"},
    {"--fail EIO,nth=0", "from 1 to"},
    {"--fail EIO,chance=1.5", "from 0 to 1"},
    {"--fail EIO,flags=O_CRAET", "did you mean 'O_CREAT'?"},
    {"--chdir /nowhere", "/nowhere"},
    {"--report missing/report", "missing/report"},
    {"--log missing/log", "missing/log"},
    {"--bind '\033[2J\nx' /v", "\\x1b[2J\\nx"},
};

static void check_refusal(struct outcome run, const char *error)
{
    ck_assert_msg(run.status == 125, "status %d: %s", run.status, run.err);
    ck_assert_msg(access("started", F_OK) < 0, "the program ran");
    ck_assert_str_eq(run.out, "");
    ck_assert_msg(count_occurrences(run.err, "\n") == 1, "not one line: %s", run.err);
    assert_contains(run.err, "openshim: ");
    assert_contains(run.err, error);
}

static void make_files(void)
{
    sh_ok("printf 'trace\\nhdie x\\n' >misspelt; install -m 0 /dev/null unreadable");
}

static struct outcome with_library_alone(const char *options)
{
    setenv("GIVEN", options, 1);
    return sh("LD_PRELOAD=$LIB OPENSHIM_OPTIONS=$GIVEN touch started");
}

START_TEST(the_launcher_refuses_a_mistake)
{
    make_files();
    check_refusal(sh("openshim run %s -- touch started", mistakes[_i].options), mistakes[_i].error);
}
END_TEST

START_TEST(the_library_alone_refuses_a_mistake)
{
    make_files();
    check_refusal(with_library_alone(mistakes[_i].options), mistakes[_i].error);
}
END_TEST

static const char *const launcher_only[] = {"--tmp /v", "--overlay . layer", "--enforce"};

START_TEST(the_library_alone_names_what_needs_the_launcher)
{
    check_refusal(with_library_alone(launcher_only[_i]), "needs the launcher");
}
END_TEST

START_TEST(a_mistake_in_the_variable_is_blamed_on_it)
{
    check_refusal(with_library_alone("--hide 'x"), "OPENSHIM_OPTIONS: a quote is not closed");
    check_refusal(with_library_alone("quiet"), "OPENSHIM_OPTIONS: 'quiet' is not an option");
    check_refusal(sh("OPENSHIM_OPTIONS=--quite openshim run touch started"), "OPENSHIM_OPTIONS: ");
}
END_TEST

START_TEST(the_launcher_refuses_a_bad_command_line)
{
    check_refusal(sh("openshim"), "--help");
    check_refusal(sh("openshim rnu touch started"), "did you mean 'run'?");
    check_refusal(sh("openshim run --quiet"), "program");
    check_refusal(sh("openshim run --enforce --no-supervisor touch started"), "--no-supervisor");
    check_refusal(sh("openshim run --error-exitcode 256 touch started"), "from 0 to 255");
}
END_TEST

START_TEST(a_refused_run_leaves_earlier_output_files_whole_and_nothing_new)
{
    write_file("report", "kept");
    check_refusal(
        sh("openshim run --report report --overlay . layer --tmp /v --quite touch started"),
        "--quite");
    ck_assert_str_eq(read_file("report"), "kept");
    ck_assert_str_eq(sh_ok("ls -A; ls -A $TMPDIR"), "report\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_launcher_refuses_a_mistake, 0, COUNT(mistakes));
    tcase_add_loop_test(tests, the_library_alone_refuses_a_mistake, 0, COUNT(mistakes));
    tcase_add_loop_test(tests, the_library_alone_names_what_needs_the_launcher, 0,
                        COUNT(launcher_only));
    tcase_add_test(tests, a_mistake_in_the_variable_is_blamed_on_it);
    tcase_add_test(tests, the_launcher_refuses_a_bad_command_line);
    tcase_add_test(tests, a_refused_run_leaves_earlier_output_files_whole_and_nothing_new);
}
