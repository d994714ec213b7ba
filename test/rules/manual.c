/* The manual of the rules is true: every example does what it says, and the page is current. */
#include "support/harness.h"

#include "cli/explain_manual.h"
#include "dialect/dialect.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static int marked_line(const char *code)
{
    const char *mark = strstr(code, "/* here */");
    int line = 1;

    ck_assert_ptr_nonnull(mark);
    for (; code < mark; code++)
        line += *code == '\n';
    return line;
}

static void skip_without_strict_direct_io(void)
{
    int fd = open("probe", O_WRONLY | O_CREAT | O_DIRECT, 0600);

    if (fd < 0 || write(fd, "x", 1) == 1)
        skip("this file system has no O_DIRECT that insists on alignment");
    close(fd);
}

static struct outcome run_example(const char *program, enum rule_id id, const char *side)
{
    const char *name = rule_get(id)->id, *options = "run";

    if (id == RULE_DIRECT_MISALIGNED)
        skip_without_strict_direct_io();
    if (rule_manual[id].group == GROUP_ERROR_PATHS)
        options = id == RULE_HANG_ON_ERROR && *side == 'w' ? "sweep --timeout 2" : "sweep";
    else if (id == RULE_DIALECT_DIFFERENCE)
        options = "run --dialect netbsd";
    else if (rule_default_level(id, DIALECT_LINUX) == LEVEL_OFF)
        options = formatted("run --rule %s=warning", name);
    sh_ok("echo some old text >data; ln -s data link; mkfifo fifo; mkdir -m 1777 tmp");
    /* The shell that closes standard input runs inside, where the launcher cannot reopen it. */
    if (id == RULE_STDIO_REUSED)
        return sh("openshim run bash -c 'exec %s %s %s <&-' 2>&1", program, name, side);
    return sh("ulimit -c 0; openshim %s %s %s %s 2>&1", options, program, name, side);
}

static int count_findings(const char *text)
{
    return count_occurrences(text, ": error: ") + count_occurrences(text, ": warning: ");
}

static void assert_draws_only_its_rule(const char *program, enum rule_id id)
{
    const char *name = rule_get(id)->id, *text = run_example(program, id, "wrong").out;
    enum level level = rule_default_level(id, DIALECT_LINUX);
    bool is_error = level == LEVEL_ERROR || rule_manual[id].group == GROUP_ERROR_PATHS;

    assert_contains(text, formatted("%s.c:%d: %s: ", name, marked_line(rule_manual[id].wrong),
                                    is_error ? "error" : "warning"));
    assert_contains(text, formatted("[%s]", name));
    ck_assert_msg(count_findings(text) == 1, "more than one finding:\n%s", text);
}

START_TEST(wrong_example_draws_its_rule_at_its_line)
{
    /* Without _FORTIFY_SOURCE, what stands in for a missing mode is up to the compiler. */
    assert_draws_only_its_rule(
        _i == RULE_MISSING_MODE ? "rule_examples-fortified" : "rule_examples", _i);
}
END_TEST

START_TEST(so_it_does_when_optimised_and_fortified)
{
    assert_draws_only_its_rule("rule_examples-fortified", _i);
}
END_TEST

START_TEST(right_example_draws_nothing)
{
    struct outcome outcome = run_example("rule_examples", _i, "right");

    ck_assert_msg(count_findings(outcome.out) == 0, "%s:\n%s", rule_get(_i)->id, outcome.out);
    ck_assert_int_eq(outcome.status, 0);
}
END_TEST

START_TEST(explain_shows_both_examples)
{
    const char *text = sh_ok("openshim explain %s | sed 's/^    //'", rule_get(_i)->id);

    assert_contains(text, formatted("Wrong:\n%s", rule_manual[_i].wrong));
    assert_contains(text, formatted("Right:\n%s", rule_manual[_i].right));
}
END_TEST

START_TEST(committed_page_is_current)
{
    struct outcome outcome = sh("rules_write_page | diff %s/test/openshim-rules.7 -", BUILD_DIR);

    ck_assert_msg(outcome.status == 0, "build the target rules-page:\n%.4000s", outcome.out);
}
END_TEST

START_TEST(library_carries_no_examples)
{
    const char *library = sh_ok("tr -cd '[:print:]' <\"$LIB\"");

    ck_assert(strstr(library, rule_get(RULE_DECIMAL_MODE)->why));
    ck_assert(!strstr(library, "/* here */"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, wrong_example_draws_its_rule_at_its_line, 0, RULE_COUNT);
    tcase_add_loop_test(tests, so_it_does_when_optimised_and_fortified, 0, RULE_CRASH_ON_ERROR);
    tcase_add_loop_test(tests, right_example_draws_nothing, 0, RULE_COUNT);
    tcase_add_loop_test(tests, explain_shows_both_examples, 0, RULE_COUNT);
    tcase_add_test(tests, committed_page_is_current);
    tcase_add_test(tests, library_carries_no_examples);
}
