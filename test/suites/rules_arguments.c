/* The Arguments rules: which one speaks, what it hints at, and what each level does. */
#include "support/harness.h"

#include <openshim/fcntl.h>
#include <signal.h>
#include <unistd.h>

enum {
    CREATE = O_WRONLY | O_CREAT | O_TRUNC
};

static const struct row {
    const char *options, *path;
    int flags, mode;
    const char *rule; /* the only finding, or NULL for none */
    const char *says;
} rows[] = {
    {"", "new", CREATE, 0x7ffc0000, "missing-mode", ""},
    {"", "new", CREATE, 666, "decimal-mode", "octal: 0666"},
    {"", "new", CREATE, 0100644, NULL, NULL},
    {"", "new", CREATE, 0, NULL, NULL},
    {"", "new", CREATE, 0444, NULL, NULL},
    {"", "new", CREATE, 0044, "suspicious-mode", "locks the owner out"},
    {"", "new", CREATE, 01644, "suspicious-mode", "sticky"},
    {"", "data", O_RDONLY, 644, NULL, NULL},
    {"", ".", O_TMPFILE | O_RDWR | O_EXCL, 0600, NULL, NULL},
    {"", ".", O_TMPFILE | O_RDWR, 600, "decimal-mode", ""},
    {"", ".", O_TMPFILE, 0600, "invalid-directory-flags", "O_TMPFILE on a read-only"},
    {"", "data", 0644, O_WRONLY | O_CREAT, "unknown-flags", "swapped"},
    {"", "new", 0755, O_WRONLY | O_CREAT, "unknown-flags", "swapped"},
    {"", "data", R_OK | W_OK | X_OK, 0, "unknown-flags", "R_OK"},
    {"", "data", O_EXLOCK, 0, "unknown-flags", "--dialect netbsd"},
    {"", "data", O_REGULAR, 0, "unknown-flags", "O_REGULAR"},
    {"", "/dev/null", O_ACCMODE, 0, NULL, NULL},
    {"", "/dev/no-such-disk", O_ACCMODE | O_EXCL, 0, NULL, NULL},
    {"", "/dev/null", O_EXCL, 0, "excl-without-create", ""},
    {"", "new", O_CREAT, 0644, NULL, NULL},
    {"", "data", O_CREAT | O_TRUNC | O_APPEND, 0644, "readonly-truncate", "emptied the file"},
    {"", "missing", O_TRUNC, 0, "readonly-truncate", "ENOENT"},
    {"", "NULL", O_ACCMODE, 0, "invalid-access-mode", "EFAULT"},
    {"", "data", O_PATH | O_TRUNC, 0, "path-ignores-flags", ""},
    {"", "data", O_PATH | O_CLOEXEC | O_NOFOLLOW, 0, NULL, NULL},
    {"--rule decimal-mode=off", "new", CREATE, 644, NULL, NULL},
    {"--rule all=off --rule readonly-append=error", "data", O_TRUNC | O_APPEND, 0,
     "readonly-append", "error"},
    {"--rule fifo-readwrite=error", "data", O_RDWR, 0, NULL, NULL},
    {"--dialect netbsd", "data", O_EXLOCK | O_REGULAR, 0, NULL, NULL},
    {"--dialect netbsd", "data", O_PATH, 0, "nonportable-flag", "NetBSD has no O_PATH"},
    {"--dialect posix", "data", O_EXEC | O_RDWR, 0, "invalid-access-mode", "EINVAL"},
    {"--dialect posix", "data", O_TRUNC, 0, "readonly-truncate", "posix dialect refuses"},
    {"--dialect posix", ".", O_TMPFILE | O_RDWR, 0600, "nonportable-flag", "no O_TMPFILE"},
    {"--dialect 4.3bsd", "data", O_CLOEXEC, 0, "nonportable-flag", "4.3BSD has no O_CLOEXEC"},
};

static struct outcome open_under(const char *options, const char *program, const char *path,
                                 int flags, int mode)
{
    write_file("data", "precious");
    return sh("ulimit -c 0; openshim run %s %s %s %u %u", options, program, path, flags, mode);
}

static void check_row(const struct row *row, const char *program)
{
    const char *text = open_under(row->options, program, row->path, row->flags, row->mode).err;

    if (!row->rule) {
        ck_assert_str_eq(text, "");
        return;
    }
    assert_contains(text, formatted("[%s]\n", row->rule));
    assert_contains(text, row->says);
    ck_assert_msg(count_occurrences(text, "]\n") == 1, "more than one finding:\n%s", text);
}

START_TEST(one_mistake_draws_the_most_specific_rule)
{
    check_row(&rows[_i], "rules_open");
}
END_TEST

START_TEST(a_static_program_is_checked_alike)
{
    if (*sh("openshim run true").err)
        skip("the supervisor cannot run here");
    check_row(&rows[_i], "rules_open-static");
}
END_TEST

START_TEST(two_mistakes_draw_two_findings)
{
    const char *text = open_under("", "rules_open", "new", O_CREAT | O_TRUNC, 644).err;

    assert_contains(text, "[decimal-mode]");
    assert_contains(text, "[readonly-truncate]");
}
END_TEST

START_TEST(a_finding_does_not_change_the_call)
{
    ck_assert_str_eq(open_under("", "rules_open", "data", O_TRUNC, 0).out, "ok\n");
    ck_assert_str_eq(read_file("data"), "");
}
END_TEST

START_TEST(reject_leaves_the_file_whole)
{
    /* The stray bit is a more specific mistake, which must not let the truncation through. */
    struct outcome outcome = open_under("--rule readonly-truncate=reject", "rules_open", "data",
                                        _i ? O_TRUNC | R_OK : O_TRUNC, 0);

    ck_assert_str_eq(outcome.out, "EINVAL\n");
    assert_contains(outcome.err, "[readonly-truncate]");
    ck_assert_str_eq(read_file("data"), "precious");
}
END_TEST

START_TEST(a_suppressed_rule_rejects_nothing)
{
    struct outcome outcome;

    write_file("allowed", "readonly-truncate:*data\n");
    outcome = open_under("--rule all=reject --suppressions allowed", "rules_open", "data",
                         O_TRUNC | O_CLOEXEC, 0);
    ck_assert_str_eq(outcome.out, "ok\n");
}
END_TEST

START_TEST(abort_stops_before_the_call)
{
    struct outcome outcome =
        open_under("--rule readonly-truncate=abort", "rules_open", "data", O_TRUNC, 0);

    ck_assert_int_eq(outcome.status, 128 + SIGABRT);
    assert_contains(outcome.err, "[readonly-truncate]");
    ck_assert_str_eq(read_file("data"), "precious");
}
END_TEST

START_TEST(flags_that_libc_chose_are_not_the_programs)
{
    /* opendir uses O_DIRECTORY and O_CLOEXEC, which 4.3BSD lacks. */
    sh_ok("openshim run --dialect 4.3bsd --rule close-owned-fd=off "
          "rules_lifetime close_what_a_dir_owns");
    skip_without("getent");
    sh_ok("openshim run --dialect 4.3bsd getent passwd root");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_mistake_draws_the_most_specific_rule, 0, COUNT(rows));
    tcase_add_loop_test(tests, a_static_program_is_checked_alike, 0, COUNT(rows));
    tcase_add_test(tests, two_mistakes_draw_two_findings);
    tcase_add_test(tests, a_finding_does_not_change_the_call);
    tcase_add_loop_test(tests, reject_leaves_the_file_whole, 0, 2);
    tcase_add_test(tests, a_suppressed_rule_rejects_nothing);
    tcase_add_test(tests, abort_stops_before_the_call);
    tcase_add_test(tests, flags_that_libc_chose_are_not_the_programs);
}
