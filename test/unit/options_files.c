/* Config and suppressions files, as people and editors write them. */
#include "support/parsing.h"

#include <string.h>

/* Each turns a plain UTF-8 file into another spelling of the same. */
static const char *const respellings[] = {
    "cat",
    "sed '1s/^/\\xef\\xbb\\xbf/'",
    "sed 's/$/\\r/'",
    "tr '\\n' '\\r'",
    "head -c -1",
    "sed G",
    "sed 's/.*/ \\t& \\t/'",
    "sed 's/$/\\xc2\\xa0/'",
    "sed 's/$/ # why/; 1i # about'",
    "sed 's/$/\\r/' | iconv -f UTF-8 -t UTF-16",
    "sed '1s/^/\\xef\\xbb\\xbf/' | iconv -f UTF-8 -t UTF-16BE",
    "iconv -f UTF-8 -t UTF-16LE",
    "iconv -f UTF-8 -t UTF-16BE",
};

START_TEST(a_config_file_reads_the_same_however_it_was_saved)
{
    const char *wanted = formatted(
        "%s", accepted("--hide caf\u00e9#\U0001F600 --bind . '/a b' --max-fds 9 --quiet")->text);

    write_file("plain", "hide caf\u00e9#\U0001F600\n--bind . \"/a b\"\nmax-fds = 9\nquiet\n");
    sh_ok("<plain %s >config", respellings[_i]);
    ck_assert_str_eq(accepted("--config config")->text, wanted);
}
END_TEST

START_TEST(a_suppressions_file_reads_the_same_however_it_was_saved)
{
    const struct config *config;

    write_file("plain", "suppress: fd-leak:ns::caf\u00e9*\nall : /a b/**\n");
    sh_ok("<plain %s >known", respellings[_i]);
    config = accepted("--suppressions known");
    ck_assert_int_eq(config->suppression_count, 2);
    ck_assert_int_eq(config->suppressions[0].rule, rule_by_id("fd-leak"));
    ck_assert_str_eq(config_get(config, config->suppressions[0].pattern), "ns::caf\u00e9*");
    ck_assert_int_eq(config->suppressions[1].rule, -1);
    ck_assert_str_eq(config_get(config, config->suppressions[1].pattern), "/a b/**");
}
END_TEST

START_TEST(relative_paths_are_fixed_against_the_folder_of_each_file)
{
    const struct config *config;

    sh_ok("mkdir -p a/b; printf 'config b/inner\\nlog out' >a/outer; echo report out >a/b/inner");
    config = accepted("--config a/outer --chdir out");
    ck_assert_str_eq(config_get(config, config->report), formatted("%s/a/b/out", getenv("T")));
    ck_assert_str_eq(config_get(config, config->log), formatted("%s/a/out", getenv("T")));
    ck_assert_str_eq(config_get(config, config->chdir), formatted("%s/out", getenv("T")));
}
END_TEST

static const struct {
    const char *option, *maker, *error;
} bad_files[] = {
    {"config", "printf 'quiet\\r\\n\\r\\n# x\\r\\nbnid a b'", "/file:4: unknown option"},
    {"config", "echo 'tmp /a b'", "/file:1: --tmp: too many arguments"},
    {"config", "echo 'bind .'; echo /v", "/file:1: --bind: an argument is missing"},
    {"config", "echo \"hide it's\"", "/file:1: a quote is not closed"},
    {"config", "echo config file", "nested more than 8 deep"},
    {"config", "printf 'quiet\\0trace'", "not text"},
    {"config", "echo quiet | iconv -t UTF-16 | head -c -1", "not text"},
    {"config", "printf '\\xff\\xfe\\x00\\xd8'", "not text"},
    {"config", "printf '# caf\\xe9\\nhide caf\\xe9'", "/file:2: "},
    {"suppressions", "printf 'all:caf\\xe9'", "UTF-8"},
    {"config", "yes '#' | head -c 4194305", "larger than 4 MiB"},
    {"suppressions", "echo; echo fd-leek:x",
     "/file:2: unknown rule 'fd-leek'; did you mean 'fd-leak'"},
    {"suppressions", "echo fd-leak", "rule:glob"},
    {"suppressions", "echo 'fd-leak: # nothing'", "rule:glob"},
    {"suppressions", "seq -f all:%g 10001", "/file:10001: there are more than 10000"},
    {"suppressions", "printf all:%08193d 0", "longer than 8192"},
};

START_TEST(a_bad_file_is_refused_with_the_place_and_the_cause)
{
    sh_ok("{ %s; } >file", bad_files[_i].maker);
    assert_contains(refused(formatted("--%s file", bad_files[_i].option)), bad_files[_i].error);
}
END_TEST

START_TEST(files_may_be_empty_or_as_large_as_the_limit)
{
    sh_ok("touch empty; { yes '#' | head -c %d; echo quiet; } >full", OPTIONS_FILE_LIMIT - 6);
    ck_assert(accepted("--config empty --suppressions empty --config full")->quiet);
}
END_TEST

START_TEST(a_line_of_many_blanks_is_read_in_linear_time)
{
    sh_ok("{ printf 'all:x'; head -c 4000000 /dev/zero | tr '\\0' ' '; echo '#'; } >known");
    ck_assert_int_eq(accepted("--suppressions known")->suppression_count, 1);
}
END_TEST

START_TEST(a_child_is_sent_to_the_file_when_its_options_are_too_long_to_pass)
{
    sh_ok("seq -f 'tmp /a/rather/long/name/%%g' 5000 >many");
    ck_assert_str_eq(accepted("--quiet --config many")->text,
                     formatted("--quiet --config %s/many", getenv("T")));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_config_file_reads_the_same_however_it_was_saved, 0,
                        COUNT(respellings));
    tcase_add_loop_test(tests, a_suppressions_file_reads_the_same_however_it_was_saved, 0,
                        COUNT(respellings));
    tcase_add_test(tests, relative_paths_are_fixed_against_the_folder_of_each_file);
    tcase_add_loop_test(tests, a_bad_file_is_refused_with_the_place_and_the_cause, 0,
                        COUNT(bad_files));
    tcase_add_test(tests, files_may_be_empty_or_as_large_as_the_limit);
    tcase_add_test(tests, a_line_of_many_blanks_is_read_in_linear_time);
    tcase_add_test(tests, a_child_is_sent_to_the_file_when_its_options_are_too_long_to_pass);
}
