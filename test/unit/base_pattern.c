#include "base/pattern.h"
#include "support/dice.h"
#include "support/harness.h"

#include <fnmatch.h>

static const struct {
    const char *pattern, *string;
    bool matches;
} examples[] = {
    {"", "", true},
    {"*", ".hidden", true},
    {"*", "a/b", false},
    {"?", "/", false},
    {"?", "\u00e9", true},
    {"??", "\u00e9", false},
    {"?", "\xff", true},
    {"\u00e9", "\xe9", false},
    {"[\u00e0-\u00ff]", "\u00e9", true},
    {"[!a]", "/", false},
    {"[]]", "]", true},
    {"[a-]", "-", true},
    {"[a", "[a", true},
    {"\\*", "*", true},
    {"\\*", "a", false},
    {"a\\", "a\\", true},
    {"/a/**", "/a/b/c", true},
    {"/a/**/z", "/a/z", true},
    {"/a/**/z", "/a/b/c/z", true},
    {"/a/**/z", "/a/bz", false},
    {"**/z", "/z", true},
    {"/a/**.c", "/a/b/c.c", true},
};

START_TEST(globs_match_as_documented)
{
    ck_assert_msg(pattern_match(examples[_i].pattern, examples[_i].string) == examples[_i].matches,
                  "%s against %s", examples[_i].pattern, examples[_i].string);
}
END_TEST

START_TEST(a_glob_without_a_slash_matches_the_last_component)
{
    ck_assert(pattern_match_path("*.c", "/src/main.c"));
    ck_assert(pattern_match_path("*.c", "main.c"));
    ck_assert(!pattern_match_path("src", "/src/main.c"));
    ck_assert(!pattern_match_path("src/*.c", "/src/main.c"));
}
END_TEST

/* The definition, by trying everything. It knows `*`, `**`, `?` and plain letters. */
static bool naive_match(const char *pattern, const char *string, bool starts_component)
{
    size_t stars = strspn(pattern, "*");
    bool components = stars > 1 && starts_component && pattern[stars] == '/';

    if (!*pattern)
        return !*string;
    if (!stars)
        return *string && (*pattern == '?' ? *string != '/' : *pattern == *string) &&
               naive_match(pattern + 1, string + 1, *pattern == '/');
    for (const char *rest = string;; rest++) {
        if ((!components || rest == string || rest[-1] == '/') &&
            naive_match(pattern + stars + components, rest, components))
            return true;
        if (!*rest || (stars == 1 && *rest == '/'))
            return false;
    }
}

START_TEST(stars_agree_with_a_naive_matcher)
{
    static const char *const globs[] = {"a", "b", "/", "?", "*", "**", "**/", "/**/"};
    static const char *const letters[] = {"a", "b", "/"};
    struct dice dice = dice_seeded(1);
    char pattern[64], string[16];
    int matches = 0;

    for (int i = 0; i < 300000; i++) {
        bool wanted = naive_match(DICE_STRING(&dice, pattern, 7, globs),
                                  DICE_STRING(&dice, string, 9, letters), true);

        if (pattern_match(pattern, string) != wanted)
            ck_abort_msg("%s %s match %s", pattern, wanted ? "must" : "must not", string);
        matches += wanted;
    }
    ck_assert_int_gt(matches, 10000);
}
END_TEST

START_TEST(sets_and_quoting_agree_with_fnmatch)
{
    static const char *const globs[] = {"a",    "b",     "/",      "?",     "*a",          "\\*",
                                        "\\[",  "[ab]",  "[!a]",   "[^b]",  "[a-c]",       "[]a]",
                                        "[a-]", "[\\]]", "[!]-a]", "[c-a]", "[[:alpha:]]", "]"};
    static const char *const letters[] = {"a", "b", "c", "/", "*", "[", "]", "-"};
    struct dice dice = dice_seeded(2);
    char pattern[64], string[8];

    for (int i = 0; i < 200000; i++) {
        bool wanted = fnmatch(DICE_STRING(&dice, pattern, 3, globs),
                              DICE_STRING(&dice, string, 3, letters), FNM_PATHNAME) == 0;

        if (pattern_match(pattern, string) != wanted)
            ck_abort_msg("%s %s match %s", pattern, wanted ? "must" : "must not", string);
    }
}
END_TEST

START_TEST(a_literal_pattern_matches_its_string_alone)
{
    static const char *const pieces[] = {"a", "/", "*", "?", "[", "]", "\\", "\u00e9", "\xe9"};
    struct dice dice = dice_seeded(3);
    char string[16], other[16], buffer[32];

    for (int i = 0; i < 100000; i++) {
        struct text pattern = TEXT_IN(buffer);

        pattern_add_literal(&pattern, DICE_STRING(&dice, string, 4, pieces));
        DICE_STRING(&dice, other, 4, pieces);
        if (!pattern_match(buffer, string) ||
            pattern_match(buffer, other) != (strcmp(string, other) == 0) ||
            strncmp(buffer, string, pattern_literal_length(buffer)) != 0)
            ck_abort_msg("%s, made from %s, against %s", buffer, string, other);
    }
}
END_TEST

/* A matcher that backtracks over every star would not finish this in a lifetime. */
START_TEST(many_stars_do_not_take_exponential_time)
{
    char pattern[512] = "", string[4096] = "", *end = pattern;

    for (int i = 0; i < 100; i++)
        end = stpcpy(end, i % 2 ? "*a" : "**a");
    *end = 'b';
    memset(string, 'a', sizeof string - 1);
    ck_assert(!pattern_match(pattern, string));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, globs_match_as_documented, 0, COUNT(examples));
    tcase_add_test(tests, a_glob_without_a_slash_matches_the_last_component);
    tcase_add_test(tests, stars_agree_with_a_naive_matcher);
    tcase_add_test(tests, sets_and_quoting_agree_with_fnmatch);
    tcase_add_test(tests, a_literal_pattern_matches_its_string_alone);
    tcase_add_test(tests, many_stars_do_not_take_exponential_time);
}
