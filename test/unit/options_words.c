/* What options mean, how they are quoted, and their limits. */
#include "base/pattern.h"
#include "base/scratch.h"
#include "config/words.h"
#include "support/dice.h"
#include "support/parsing.h"

#include <limits.h>

START_TEST(no_options_change_nothing)
{
    const struct config *config = accepted(" \t\n");

    ck_assert(!config->maps_paths && !config->guards_writes && !config->trace && !config->quiet);
    ck_assert_int_eq(config->max_fds, -1);
    ck_assert_int_eq(config->error_exitcode, -1);
    ck_assert_int_eq(config->dialect, DIALECT_LINUX);
}
END_TEST

START_TEST(parsing_stops_at_the_program_or_after_two_dashes)
{
    char quiet[] = "--quiet", seed[] = "--seed=1", dashes[] = "--", program[] = "ls";

    ck_assert_int_eq(options_parse_words(new_parser(), 3, (char *[]){seed, program, quiet}), 1);
    ck_assert_int_eq(options_parse_words(new_parser(), 3, (char *[]){seed, dashes, quiet}), 2);
}
END_TEST

START_TEST(a_host_is_made_real_and_a_virtual_path_absolute)
{
    const struct config *config;

    sh_ok("mkdir real; touch file; ln -s real link");
    config = accepted("--bind link v/./w/ --ro-bind=file ~/f");
    ck_assert_int_eq(config->mount_count, 3);
    ck_assert_str_eq(config_get(config, config->mounts[1].host), formatted("%s/real", getenv("T")));
    ck_assert_str_eq(config_get(config, config->mounts[1].virtual),
                     formatted("%s/v/w", getenv("T")));
    ck_assert_str_eq(config_get(config, config->mounts[2].virtual), "/home/me/f");
    ck_assert(config->mounts[1].directory && !config->mounts[1].read_only);
    ck_assert(!config->mounts[2].directory && config->mounts[2].read_only);
    ck_assert(config->maps_paths && config->guards_writes);
}
END_TEST

static const char *const globs[][3] = {
    /* as written in "/w[1]/d", a path that it matches, one that it does not */
    {"*.o", "/any/a.o", "/a.o/b"},           {"./*.o", "/w[1]/d/a.o", "/w1/d/a.o"},
    {"../x", "/w[1]/x", "/w[1]/d/x"},        {"**/.git/config", "/p/.git/config", "/p/config"},
    {"cache/", "/any/cache", "/any/cache2"}, {"~/.ssh", "/home/me/.ssh", "/home/.ssh"},
};

START_TEST(a_glob_with_a_slash_is_fixed_to_the_directory)
{
    struct parser *parser = new_parser();
    const char *pattern;

    parser->directory = "/w[1]/d";
    ck_assert_int_eq(options_apply(parser, "hide", 1, globs[_i]), 0);
    pattern = config_get(parser->config, parser->config->hides[0].pattern);
    ck_assert_msg(pattern_match_path(pattern, globs[_i][1]), "%s", pattern);
    ck_assert_msg(!pattern_match_path(pattern, globs[_i][2]), "%s", pattern);
}
END_TEST

START_TEST(a_later_rule_wins_and_a_dialect_changes_only_defaults)
{
    const struct config *config = accepted("--rule all=error --rule fd-leak=off");
    int portability = rule_by_id("nonportable-flag");

    for (int rule = 0; rule < RULE_COUNT; rule++)
        ck_assert_int_eq(config->levels[rule],
                         rule == rule_by_id("fd-leak") ? LEVEL_OFF : LEVEL_ERROR);
    ck_assert_int_eq(accepted("--dialect posix")->levels[portability], LEVEL_WARNING);
    config = accepted("--rule nonportable-flag=off --dialect posix");
    ck_assert_int_eq(config->levels[portability], LEVEL_OFF);
}
END_TEST

START_TEST(a_fault_keeps_every_condition)
{
    const struct config *config = accepted(
        "--fail 'ENOSPC,path=a\\,*,flags=O_RDONLY|O_CREAT,nth=2,every=3,chance=0.25' --fail EIO");
    const struct fault *full = &config->faults[0], *bare = &config->faults[1];

    ck_assert(full->error == ENOSPC && full->nth == 2 && full->every == 3);
    ck_assert(full->flags == O_CREAT && full->access_mode == O_RDONLY);
    ck_assert_double_eq_tol(full->chance, 0.25, 1e-12);
    ck_assert(pattern_match(config_get(config, full->pattern), "a,b"));
    ck_assert(bare->error == EIO && !bare->pattern && bare->access_mode < 0 && bare->chance < 0);
}
END_TEST

START_TEST(words_are_split_as_a_shell_splits_them)
{
    static const char *const pieces[] = {
        "a",         " ",       "\t",      "''",   "\"\"", "'b \\'", "\\ ",      "\\'", "\\\\",
        "\"'\\\"\"", "\"\\n\"", "\"\\$\"", "'\n'", "\\\n", "\u00e9", "\"\\\n\"", "\\#", "=",
    };
    static char script_buffer[1 << 17], wanted_buffer[1 << 16];
    struct text script = TEXT_IN(script_buffer), wanted = TEXT_IN(wanted_buffer);
    struct dice dice = dice_seeded(1);
    char line[64];

    for (int i = 0; i < 1000; i++) {
        SCRATCH_SCOPE;
        struct words words;

        ck_assert_ptr_null(words_split(DICE_STRING(&dice, line, 6, pieces), false, &words));
        text_addf(&script, "for word in %s \ndo printf '<%%s>' \"$word\"; done; echo\n", line);
        for (int word = 0; word < words.count; word++)
            text_addf(&wanted, "<%s>", words.list[word]);
        text_add_char(&wanted, '\n');
    }
    write_file("script", script.data);
    write_file("wanted", wanted.data);
    sh_ok("sh script | diff - wanted");
}
END_TEST

START_TEST(any_argument_survives_the_text_that_children_read)
{
    static const char *const pieces[] = {"a", " ", "'", "\"", "\\",     "\n",     "#",
                                         "-", "=", "$", "--", "\u00a0", "\u00e9", "\xff"};
    struct dice dice = dice_seeded(2);
    char glob[32];

    for (int i = 0; i < 2000; i++) {
        struct parser *parser = new_parser();
        const struct config *config;

        if (!*DICE_STRING(&dice, glob, 5, pieces))
            continue;
        ck_assert_int_eq(options_apply(parser, "hide", 1, (const char *[]){glob}), 0);
        config = accepted(formatted("%s", parser->config->text));
        ck_assert_str_eq(config_get(config, config->hides[0].pattern), glob);
    }
}
END_TEST

static const struct {
    const char *option;
    int most;
} counts[] = {
    {"--bind / /v ", CONFIG_MOUNT_OPTIONS},
    {"--overlay /v layer ", CONFIG_LAYERS},
    {"--hide x ", CONFIG_HIDES},
    {"--fail EIO ", CONFIG_FAULTS},
};

static const char *repeated(const char *part, int times)
{
    char *buffer = malloc(strlen(part) * (size_t)times + 1), *end = buffer;
    const char *kept;

    while (times-- > 0)
        end = stpcpy(end, part);
    kept = formatted("%s", buffer);
    free(buffer);
    return kept;
}

START_TEST(an_option_may_be_repeated_up_to_its_limit_which_the_error_names)
{
    accepted(repeated(counts[_i].option, counts[_i].most));
    assert_contains(refused(repeated(counts[_i].option, counts[_i].most + 1)),
                    formatted("more than %d ", counts[_i].most));
}
END_TEST

START_TEST(an_argument_may_be_as_long_as_its_limit_which_the_error_names)
{
    accepted(formatted("--hide %s", repeated("x", OPTIONS_WORD_LIMIT)));
    assert_contains(refused(formatted("--hide x%s", repeated("x", OPTIONS_WORD_LIMIT))), "8192");
    accepted(formatted("--tmp /%s", repeated("x", PATH_MAX - 2)));
    assert_contains(refused(formatted("--tmp /%s", repeated("x", PATH_MAX - 1))), "4095");
    assert_contains(refused(repeated(" ", OPTIONS_FILE_LIMIT + 1)), "4 MiB");
}
END_TEST

START_TEST(paths_that_outgrow_their_room_are_refused)
{
    struct parser *parser = new_parser();
    const char *path = repeated("/x", 2000);
    int stored = 0;

    while (options_apply(parser, "tmp", 1, &path) == 0)
        stored++;
    ck_assert_int_eq(stored, CONFIG_STRING_ROOM / 4001);
    assert_contains(parser->error.data, "4 MiB");
}
END_TEST

START_TEST(a_long_path_does_not_crowd_the_cause_out_of_an_error)
{
    const char *deep = repeated("folder/", 300);

    assert_contains(refused(formatted("--bind %s /v", deep)), "No such file");
    sh_ok("mkdir -p %1$s; echo quite >%1$sconfig", deep);
    assert_contains(refused(formatted("--config %sconfig", deep)), "config:1: unknown option");
}
END_TEST

START_TEST(a_path_is_refused_when_there_is_nothing_to_fix_it_against)
{
    struct parser *parser = new_parser();

    parser->directory = parser->home = NULL;
    ck_assert_int_eq(options_parse_string(parser, "--log /log"), 0);
    ck_assert_int_eq(options_parse_string(parser, "--log ~/log"), -1);
    assert_contains(parser->error.data, "HOME");
    ck_assert_int_eq(options_parse_string(parser, "--log log"), -1);
    assert_contains(parser->error.data, "working directory");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, no_options_change_nothing);
    tcase_add_test(tests, parsing_stops_at_the_program_or_after_two_dashes);
    tcase_add_test(tests, a_host_is_made_real_and_a_virtual_path_absolute);
    tcase_add_loop_test(tests, a_glob_with_a_slash_is_fixed_to_the_directory, 0, COUNT(globs));
    tcase_add_test(tests, a_later_rule_wins_and_a_dialect_changes_only_defaults);
    tcase_add_test(tests, a_fault_keeps_every_condition);
    tcase_add_test(tests, words_are_split_as_a_shell_splits_them);
    tcase_add_test(tests, any_argument_survives_the_text_that_children_read);
    tcase_add_loop_test(tests, an_option_may_be_repeated_up_to_its_limit_which_the_error_names, 0,
                        COUNT(counts));
    tcase_add_test(tests, an_argument_may_be_as_long_as_its_limit_which_the_error_names);
    tcase_add_test(tests, paths_that_outgrow_their_room_are_refused);
    tcase_add_test(tests, a_long_path_does_not_crowd_the_cause_out_of_an_error);
    tcase_add_test(tests, a_path_is_refused_when_there_is_nothing_to_fix_it_against);
}
