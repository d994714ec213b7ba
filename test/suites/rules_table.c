/* The shadow table, seen from outside: numbers, limits, memory and system calls. */
#include "support/harness.h"

#include <stdlib.h>

START_TEST(descriptor_numbers_are_the_native_ones)
{
    static const char *const ways[] = {"LD_PRELOAD=$LIB OPENSHIM_OPTIONS=--quiet",
                                       "openshim run --quiet --bind . /virtual --chdir /virtual",
                                       "openshim run --quiet --max-fds 1000"};

    write_file("data", "");
    sh_ok("rules_numbers %1$d 20000 >native; %2$s rules_numbers %1$d 20000 >shimmed;"
          "cmp native shimmed && test $(sort -u native | wc -l) -gt 100",
          _i + 1, ways[_i % COUNT(ways)]);
}
END_TEST

static const char *const limit_cases[] = {"touch_nothing", "count_what_came_unseen",
                                          "count_what_went_unseen", "leave_an_open_by_longjmp",
                                          "race_for_the_last_numbers"};

START_TEST(max_fds_is_exact_and_touches_nothing)
{
    write_file("data", "precious");
    sh_ok("openshim run --max-fds 10 rules_limit %s && test ! -e new", limit_cases[_i]);
    ck_assert_str_eq(read_file("data"), "precious");
}
END_TEST

START_TEST(a_high_number_costs_a_few_pages)
{
    write_file("data", "");
    ck_assert_int_le(atoi(sh_ok("LD_PRELOAD=$LIB rules_limit use_the_highest_number")), 48);
}
END_TEST

static int count_system_calls(const char *environment, int rounds)
{
    write_file("data", "text");
    return atoi(sh_ok("strace -o calls -E ROUNDS=%d %s rules_limit repeat_ordinary_calls;"
                      "wc -l <calls",
                      rounds, environment));
}

START_TEST(ordinary_calls_make_no_extra_system_call)
{
    const char *preloaded = "-E LD_PRELOAD=$LIB";

    if (sh("strace true").status != 0)
        skip("strace is missing, or may not trace");
    ck_assert_int_eq(count_system_calls(preloaded, 200) - count_system_calls(preloaded, 100),
                     count_system_calls("", 200) - count_system_calls("", 100));
}
END_TEST

START_TEST(a_later_preload_still_sees_the_calls)
{
    skip_without("cc");
    write_file("data", "text");
    sh_ok("cc -shared -fPIC $FIXTURES/rules_witness.c -o witness.so");
    ck_assert_str_eq(
        sh("LD_PRELOAD=$LIB:$T/witness.so ROUNDS=1 rules_limit repeat_ordinary_calls | sort -u")
            .out,
        "close\npwrite\nread\nwrite\n");
}
END_TEST

/* Such a library is found by its symbol table, of which there are two kinds. */
START_TEST(a_linked_library_still_sees_the_calls)
{
    skip_without("cc");
    write_file("main.c", "int close(int); int main(void) { return close(0); }");
    sh_ok("cc -shared -fPIC -Wl,--hash-style=%s $FIXTURES/rules_witness.c -o witness.so; "
          "cc main.c -Wl,--no-as-needed -lm $T/witness.so -o main",
          _i ? "sysv" : "gnu");
    ck_assert_str_eq(sh_ok("openshim run ./main"), "close\n");
}
END_TEST

/* Also beside a preload that makes libc look older, and so hides where that is. */
START_TEST(a_first_call_leaves_dlerror_alone)
{
    static const char *const versions[] = {NULL, "\"2.28\"", "getenv(\"HOME\")"};

    skip_without("cc");
    write_file("main.c", "#include <dlfcn.h>\n#include <stdio.h>\n"
                         "int main(void) { dlsym(0, \"nothing\"); fclose(fopen(\"main\", \"r\"));"
                         "puts(dlerror()); }");
    if (_i) {
        write_file("old.c", formatted("#include <stdlib.h>\n"
                                      "char *gnu_get_libc_version(void) { return %s; }",
                                      versions[_i]));
        sh_ok("cc -shared -fPIC old.c -o old.so");
    }
    assert_contains(
        sh_ok("cc main.c -o main; %s openshim run ./main", _i ? "LD_PRELOAD=$T/old.so" : ""),
        "undefined symbol: nothing");
}
END_TEST

START_TEST(fortified_reads_still_stop_an_overflow)
{
    write_file("data", "text");
    assert_contains(sh("ulimit -c 0; LD_PRELOAD=$LIB rules_limit overflow_a_fortified_read").err,
                    "buffer overflow detected");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, descriptor_numbers_are_the_native_ones, 0, 6);
    tcase_add_loop_test(tests, max_fds_is_exact_and_touches_nothing, 0, COUNT(limit_cases));
    tcase_add_test(tests, a_high_number_costs_a_few_pages);
    tcase_add_test(tests, ordinary_calls_make_no_extra_system_call);
    tcase_add_test(tests, a_later_preload_still_sees_the_calls);
    tcase_add_loop_test(tests, a_linked_library_still_sees_the_calls, 0, 2);
    tcase_add_loop_test(tests, a_first_call_leaves_dlerror_alone, 0, 3);
    tcase_add_test(tests, fortified_reads_still_stop_an_overflow);
}
