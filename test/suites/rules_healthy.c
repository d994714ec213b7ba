/* Healthy programs do under openshim what they do natively, and draw no finding. */
#include "support/harness.h"

/* Each has a script in fixtures/healthy. */
static const struct {
    const char *script, *needs, *shell;
} programs[] = {
    {"bash", "bash", "bash"}, {"dash", "dash", "dash"},   {"coreutils", "shred", "bash"},
    {"git", "git", "bash"},   {"gcc", "gcc", "bash"},     {"make", "make", "bash"},
    {"tar", "tar", "bash"},   {"perl", "perl", "bash"},   {"python3", "python3", "bash"},
    {"node", "node", "bash"}, {"flock", "flock", "bash"},
};

static struct outcome run_script(int index, const char *folder, const char *prefix)
{
    return sh("mkdir %1$s && cd %1$s && %2$s %3$s $FIXTURES/healthy/%4$s.sh", folder, prefix,
              programs[index].shell, programs[index].script);
}

START_TEST(program_runs_as_natively_with_no_finding)
{
    static const char *const prefixes[] = {"openshim run --error-exitcode 99",
                                           "openshim run --bind . /virtual --chdir /virtual"};
    struct outcome native;

    skip_without(programs[_i].needs);
    native = run_script(_i, "native", "");
    ck_assert_msg(*native.out, "%s printed nothing:\n%s", programs[_i].script, native.err);
    for (int i = 0; i < COUNT(prefixes); i++) {
        struct outcome shimmed = run_script(_i, formatted("shimmed%d", i), prefixes[i]);

        ck_assert_str_eq(shimmed.err, native.err);
        ck_assert_str_eq(shimmed.out, native.out);
        ck_assert_int_eq(shimmed.status, native.status);
    }
}
END_TEST

START_TEST(a_shell_that_undoes_redirections_draws_nothing)
{
    skip_without("dash");
    write_file("script", "first_word() { read -r word <part; }\n"
                         "{ . ./part; } 6>>log\n"
                         "first_word 7<part 6>&- 6>&-\n");
    sh_ok("echo : >part; openshim run dash script");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, program_runs_as_natively_with_no_finding, 0, COUNT(programs));
    tcase_add_test(tests, a_shell_that_undoes_redirections_draws_nothing);
}
