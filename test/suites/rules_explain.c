/* openshim explain. The examples that it prints are tested with the manual. */
#include "support/harness.h"

static const char *const spellings[] = {"0x241",
                                        "0X241",
                                        "01101",
                                        "0o1101",
                                        "577",
                                        "0b1001000001",
                                        "'O_WRONLY|O_CREAT|O_TRUNC'",
                                        "'(O_TRUNC | 0x40) | 1'",
                                        "wronly creat trunc",
                                        "-- 577"};

START_TEST(every_spelling_decodes_alike)
{
    const char *text = sh_ok("openshim explain %s", spellings[_i]);

    assert_contains(text, "O_WRONLY|O_CREAT|O_TRUNC = 0x241 = 01101 = 577\n");
    assert_contains(text, "create the file if it is missing");
    assert_contains(text, "break no rule");
}
END_TEST

static const struct {
    const char *words, *says, *lacks;
} answers[] = {
    {"'O_RDONLY|O_TRUNC|O_APPEND'", "error: O_TRUNC on a read-only open", "readonly-append"},
    {"0644", "swapped", "excl-without-create"},
    {"0", "O_RDONLY = 0x0 = 0 = 0", "error"},
    {"-2147483648", "O_REGULAR is not a flag of the linux dialect", "Under"},
    {"O_CREAT", "off by default: O_CREAT on a read-only open", "error"},
    {"--dialect posix O_TRUNC", "fails with EINVAL", "as on Linux"},
    {"O_EXLOCK --dialect netbsd", "waits", "unknown-flags"},
    {"--dialect 4.3bsd O_CLOEXEC", "warning: 4.3BSD has no O_CLOEXEC", "error"},
    {"double-close", "CWE-1341", "readonly"},
    {"", "  stale-tail               warning ", "Wrong"},
};

START_TEST(it_says_what_the_flags_break_and_what_the_dialect_does)
{
    const char *text = sh_ok("openshim explain %s", answers[_i].words);

    assert_contains(text, answers[_i].says);
    assert_lacks(text, answers[_i].lacks);
}
END_TEST

static const struct {
    const char *words, *says;
} mistakes[] = {
    {"O_TRUNK", "'O_TRUNC'"},
    {"'O_RDONLY|O_CREATE'", "'O_CREAT'"},
    {"doubleclose", "'double-close'"},
    {"--dialect netbs 1", "netbsd"},
    {"089", "base 8"},
    {"0x", "base 16"},
    {"0x100000000", "32 bits"},
    {"99999999999999999999999", "32 bits"},
    {"'|'", "needs flags"},
    {"''", "needs flags"},
    {"0x241 >/dev/full", "No space"},
};

START_TEST(bad_input_gives_one_line_and_125)
{
    struct outcome outcome = sh("openshim explain %s", mistakes[_i].words);

    ck_assert_int_eq(outcome.status, 125);
    assert_contains(outcome.err, mistakes[_i].says);
    ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    ck_assert_str_eq(outcome.out, "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_spelling_decodes_alike, 0, COUNT(spellings));
    tcase_add_loop_test(tests, it_says_what_the_flags_break_and_what_the_dialect_does, 0,
                        COUNT(answers));
    tcase_add_loop_test(tests, bad_input_gives_one_line_and_125, 0, COUNT(mistakes));
}
