#include "base/errors.h"
#include "base/nearest.h"
#include "base/text.h"
#include "support/dice.h"
#include "support/harness.h"

#include <limits.h>
#include <stdio.h>

static const char *const awkward[] = {
    "a", " ", "'", "\"", "\\",  "\n",   "\t",     "\r",   "\033",     "$x",       "`", "*",
    "~", "#", ";", "!",  "{,}", "\x7f", "\u00e9", "\xff", "\xc2\x9b", "\xe2\x80", "="};

START_TEST(a_text_is_cut_at_its_capacity_and_remembers_it)
{
    char buffer[4];
    struct text text = TEXT_IN(buffer);

    text_add(&text, "abc");
    ck_assert(!text.cut);
    text_add_char(&text, 'd');
    text_add(&text, "");
    ck_assert(text.cut);
    ck_assert_str_eq(buffer, "abc");
    text_truncate(&text, 1);
    ck_assert(!text.cut);
    ck_assert_str_eq(buffer, "a");
}
END_TEST

START_TEST(formatting_agrees_with_snprintf_at_every_capacity)
{
#define EVERY_CONVERSION                                                                          \
    "%s|%.*s|%c|%d|%d|%ld|%u|%lu|%zu|%o|%04o|%x|%016lx|%5d|%5d|%05d|%%", "one", 2, "two", '3', 0, \
        INT_MIN, LONG_MIN, UINT_MAX, ULONG_MAX, (size_t)7, 0644U, 07U, 0xabcU, 0xdefUL, 42, -42,  \
        -42
    for (size_t capacity = 1; capacity < 160; capacity++) {
        char *buffer = malloc(capacity), wanted[160];
        struct text text = text_in(buffer, capacity);
        size_t whole = (size_t)snprintf(wanted, capacity, EVERY_CONVERSION);

        text_addf(&text, EVERY_CONVERSION);
        ck_assert_str_eq(buffer, wanted);
        ck_assert_int_eq(text.cut, whole >= capacity);
        free(buffer);
    }
}
END_TEST

START_TEST(every_code_point_but_the_surrogates_survives_utf8)
{
    for (uint32_t point = 1; point <= 0x110000; point++) {
        bool valid = point < 0xd800 || (point > 0xdfff && point < 0x110000);
        char buffer[8];
        struct text text = TEXT_IN(buffer);
        uint32_t decoded;

        text_add_utf8(&text, point);
        if (utf8_decode(buffer, &decoded) != (valid ? text.length : 0) ||
            (valid && decoded != point))
            ck_abort_msg("U+%X", point);
    }
}
END_TEST

START_TEST(overlong_and_cut_sequences_are_not_utf8)
{
    static const char *const bad[] = {"\xc0\xaf", "\xe0\x80\xaf", "\xf0\x80\x80\xaf",    "\x80",
                                      "\xc3",     "\xe2\x82",     "\xf8\x88\x80\x80\x80"};
    uint32_t point;

    for (int i = 0; i < COUNT(bad); i++)
        ck_assert_msg(utf8_decode(bad[i], &point) == 0, "sequence %d", i);
}
END_TEST

/* Has bash print each of many strings, spelled by `spell`, and expects the strings back. */
static void check_that_bash_reads_back(void (*spell)(struct text *, const char *))
{
    static char script_buffer[1 << 17], wanted_buffer[1 << 16];
    struct text script = TEXT_IN(script_buffer), wanted = TEXT_IN(wanted_buffer);
    struct dice dice = dice_seeded(1);
    char string[32];

    for (int i = 0; i < 1000; i++) {
        text_addf(&wanted, "<%s>", DICE_STRING(&dice, string, 6, awkward));
        text_add(&script, "printf '<%s>' ");
        spell(&script, string);
        text_add_char(&script, '\n');
    }
    write_file("script", script.data);
    write_file("wanted", wanted.data);
    sh_ok("bash script | cmp - wanted");
}

START_TEST(a_shell_reads_a_shell_word_back)
{
    check_that_bash_reads_back(text_add_shell_word);
}
END_TEST

static void spell_escaped(struct text *script, const char *string)
{
    char buffer[160];
    struct text escaped = TEXT_IN(buffer);

    text_add_escaped(&escaped, string);
    if (strpbrk(buffer, "\n\t\r\033\x7f\x9b\xff"))
        ck_abort_msg("a control character is left in %s", buffer);
    text_add(script, "$'");
    for (const char *at = buffer; *at; at++)
        text_addf(script, "%s%c", *at == '\'' ? "\\" : "", *at);
    text_add_char(script, '\'');
}

START_TEST(escaped_text_is_printable_and_loses_nothing)
{
    check_that_bash_reads_back(spell_escaped);
}
END_TEST

START_TEST(numbers_stop_at_the_first_other_character_and_never_overflow)
{
    static const struct {
        const char *text;
        unsigned base;
        uint64_t value;
        size_t length; /* 0 if refused */
    } cases[] = {
        {"12x", 10, 12, 2},
        {"078", 8, 7, 2},
        {"fFg", 16, 255, 2},
        {"", 10, 0, 0},
        {"-1", 10, 0, 0},
        {"18446744073709551615", 10, UINT64_MAX, 20},
        {"18446744073709551616", 10, 0, 0},
        {"10000000000000000", 16, 0, 0},
    };

    for (int i = 0; i < COUNT(cases); i++) {
        const char *cursor = cases[i].text;
        uint64_t value = 0;

        ck_assert_int_eq(parse_number(&cursor, cases[i].base, &value), cases[i].length > 0);
        ck_assert_uint_eq(value, cases[i].value);
        ck_assert_ptr_eq(cursor, cases[i].text + cases[i].length);
    }
}
END_TEST

START_TEST(errors_go_by_name_and_back)
{
    for (int error = 1; error <= ERROR_LAST; error++)
        if (error_name(error))
            ck_assert_int_eq(error_by_name(error_name(error)), error);
    ck_assert_str_eq(error_name(ERROR_EFTYPE), "EFTYPE");
    ck_assert_int_eq(error_by_name("EWOULDBLOCK"), EAGAIN);
    ck_assert_int_eq(error_by_name("ENOPE"), 0);
    ck_assert_str_eq(error_text(ENOENT), "No such file or directory");
    ck_assert_str_eq(error_text(-5), "Unknown error");
}
END_TEST

START_TEST(the_nearest_word_forgives_swaps_case_and_cuts)
{
    static const char *const words[] = {"bind", "ro-bind", NULL, "hide", "seed", "suppressions"};
    static const char *const typos[][2] = {
        {"bnid", "bind"}, {"HIDE", "hide"}, {"robind", "ro-bind"}, {"supp", "suppressions"}};

    for (int i = 0; i < COUNT(typos); i++) {
        struct nearest nearest = {.word = typos[i][0]};

        for (int j = 0; j < COUNT(words); j++)
            nearest_offer(&nearest, words[j]);
        ck_assert_str_eq(nearest.best, typos[i][1]);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_text_is_cut_at_its_capacity_and_remembers_it);
    tcase_add_test(tests, formatting_agrees_with_snprintf_at_every_capacity);
    tcase_add_test(tests, every_code_point_but_the_surrogates_survives_utf8);
    tcase_add_test(tests, overlong_and_cut_sequences_are_not_utf8);
    tcase_add_test(tests, a_shell_reads_a_shell_word_back);
    tcase_add_test(tests, escaped_text_is_printable_and_loses_nothing);
    tcase_add_test(tests, numbers_stop_at_the_first_other_character_and_never_overflow);
    tcase_add_test(tests, errors_go_by_name_and_back);
    tcase_add_test(tests, the_nearest_word_forgives_swaps_case_and_cuts);
}
