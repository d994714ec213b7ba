/* examples/demo, from a copy. */
#include "support/harness.h"

static const struct {
    const char *code, *level, *rule;
} bugs[] = {
    {"O_EXCL, 644", "error", "decimal-mode"},
    {"O_CREAT, 0644", "warning", "stale-tail"},
    {"O_RDONLY | O_TRUNC", "error", "readonly-truncate"},
};

START_TEST(demo_finds_four_bugs_and_reads_through_a_bind)
{
    skip_without("cc");
    skip_without("python3");
    sh_ok("cp -r $EXAMPLES/demo . && bash demo/run.sh >output");
    for (int i = 0; i < COUNT(bugs); i++)
        sh_ok("grep \"notes.c:$(grep -nF '%s' demo/notes.c | cut -d: -f1): %s: .*%s]\" output",
              bugs[i].code, bugs[i].level, bugs[i].rule);
    assert_contains(read_file("output"), "[double-close]");
    ck_assert_int_eq(count_occurrences(read_file("output"), "]\n"), 4);
    ck_assert_int_eq(count_occurrences(read_file("output"), "\ngreeting = hello"), 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, demo_finds_four_bugs_and_reads_through_a_bind);
}
