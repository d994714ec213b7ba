/* Tab completion, in real interactive shells. */
#include "support/harness.h"

#include <stdlib.h>
#include <unistd.h>

#define BASH_COMPLETION "/usr/share/bash-completion/bash_completion"

static const char *const lines[][2] = {
    {"swe\t", "sweep"},
    {"run --ro-\t", "run --ro-bind"},
    {"run --bind uniq\t uniq\t", "run --bind unique-file unique-file"},
    {"run --config=uniq\t", "run --config=unique-file"},
    {"run --max-fds uniq\t", "run --max-fds uniq"},
    {"run --dialect=net\t", "run --dialect=netbsd"},
    {"run --rule readonly-t\trej\t", "run --rule readonly-truncate=reject"},
    {"run --rule all=off --fail ENOSP\t", "run --rule all=off --fail ENOSPC"},
    {"run --seed=1 -- sha224s\tuniq\t", "run --seed=1 -- sha224sum unique-file"},
    {"run true --ro-\t", "run true --ro-"},
    {"report --format sar\tuniq\t", "report --format sarif unique-file"},
    {"sweep --errno EIO,ENOSP\t", "sweep --errno EIO,ENOSPC"},
    {"explain fd-l\t", "explain fd-leak"},
};

/* Types each line, then turns it into a command that writes it down as the shell completed it. */
static void check_typing(const char *shell, const char *set_up)
{
    const char *keys = formatted("%s\n", set_up), *wanted = "";

    for (int i = 0; i < COUNT(lines); i++) {
        keys = formatted("%sopenshim %s\001echo >>typed \n", keys, lines[i][0]);
        wanted = formatted("%sopenshim %s\n", wanted, lines[i][1]);
    }
    skip_without("script");
    write_file("unique-file", "");
    write_file("keys", formatted("%sexit\n", keys));
    sh_ok("TERM=xterm script -qc '%s' /dev/null <keys", shell);
    ck_assert_str_eq(read_file("typed"), wanted);
}

START_TEST(bash_completes_commands_options_and_their_arguments)
{
    check_typing("bash --norc", ". $FIXTURES/completions/openshim.bash");
}
END_TEST

START_TEST(bash_completes_the_same_with_the_bash_completion_package)
{
    if (access(BASH_COMPLETION, R_OK) < 0)
        skip("bash-completion is not installed");
    check_typing("bash --norc", ". " BASH_COMPLETION "; . $FIXTURES/completions/openshim.bash");
}
END_TEST

START_TEST(zsh_completes_commands_options_and_their_arguments)
{
    skip_without("zsh");
    check_typing("zsh -f",
                 "bindkey -e; fpath+=$FIXTURES/completions; autoload compinit; compinit -uD");
}
END_TEST

START_TEST(every_command_offers_just_the_options_of_its_help_text)
{
    ck_assert_int_ge(count_occurrences(sh_ok("openshim complete ''"), "\t"), 8);
    sh_ok("for command in $(openshim complete '' | cut -sf1); do "
          "diff <(openshim complete $command -- | cut -sf1 | sort) "
          "<({ echo --help; openshim $command --help | grep -oP '^  \\K--[a-z-]+'; } | sort -u) "
          "|| exit; done");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, bash_completes_commands_options_and_their_arguments);
    tcase_add_test(tests, bash_completes_the_same_with_the_bash_completion_package);
    tcase_add_test(tests, zsh_completes_commands_options_and_their_arguments);
    tcase_add_test(tests, every_command_offers_just_the_options_of_its_help_text);
}
