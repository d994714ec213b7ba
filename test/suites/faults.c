/* --fail and --seed. */
#include "support/harness.h"

#include <string.h>

/* Every way in which an open can reach the rules; %s is the options. */
static const char *const ways[] = {
    "openshim run %s -- fault_opens",
    "openshim run %s -- fault_opens-static",
    "LD_PRELOAD=$LIB OPENSHIM_OPTIONS=\"%s\" fault_opens",
};

static struct outcome opens(int way, const char *options, const char *arguments)
{
    write_file("f", "text\n");
    return sh("%s %s", formatted(ways[way], options), arguments);
}

static const struct {
    const char *options, *results;
} schedules[] = {
    {"--fail EIO,path=f", "OOOOOOOO"},
    {"--fail EIO,path=f,nth=3", "..O....."},
    {"--fail EIO,path=f,every=3", "..O..O.."},
    {"--fail EIO,path=f,nth=2,every=3", ".O..O..O"},
    {"--fail EIO,path=f,chance=1", "OOOOOOOO"},
    {"--fail EIO,path=f,chance=0", "........"},
    {"--fail EIO,path=f,nth=1 --fail EACCES,path=f,nth=2", "OC......"},
    {"--fail EIO,path=f,every=2 --fail EACCES,path=f,every=3", ".OCO.O.O"},
    {"--fail EACCES,path=f,every=3 --fail EIO,path=f", "OOCOOCOO"},
};

START_TEST(rules_fail_the_opens_that_they_count)
{
    for (int way = 0; way < COUNT(ways); way++) {
        struct outcome outcome = opens(way, schedules[_i].options, "8 f");

        ck_assert_str_eq(outcome.out, schedules[_i].results);
        ck_assert_str_eq(outcome.err, "");
    }
}
END_TEST

static const struct {
    const char *conditions, *path;
    bool fails;
} matches[] = {
    {"path=*.conf", "d/a.conf", true},     {"path=*.conf", "d/a.config", false},
    {"path=d", "d/a.conf", false},         {"path=d/*", "d/a.conf", true},
    {"path=d/*", "./d//a.conf", true},     {"path=./*.conf", "d/a.conf", false},
    {"path=**/d/a.*", "d/a.conf", true},   {"path=a.con[ef]", "d/a.conf", true},
    {"path=a.con?", "d/a.conf", true},     {"path=d", "d/", true},
    {"path=missing", "missing", true},     {"path=a.*,flags=O_RDONLY", "d/a.conf", true},
    {"flags=O_WRONLY", "d/a.conf", false}, {"flags=O_RDONLY|O_CREAT", "d/a.conf", false},
};

START_TEST(conditions_choose_the_opens)
{
    sh_ok("mkdir d; touch d/a.conf d/a.config");
    for (int way = 0; way < COUNT(ways); way++) {
        const char *options = formatted("--fail 'EIO,%s'", matches[_i].conditions);

        ck_assert_str_eq(opens(way, options, formatted("1 %s", matches[_i].path)).out,
                         matches[_i].fails ? "O" : ".");
    }
}
END_TEST

START_TEST(paths_are_virtual)
{
    sh_ok("mkdir d; touch d/f");
    ck_assert_str_eq(opens(_i, "--bind d /virtual --fail EIO,path=/virtual/f", "1 /virtual/f").out,
                     "O");
    ck_assert_str_eq(opens(_i, "--bind d /virtual --fail EIO,path=d/f", "1 /virtual/f").out, ".");
}
END_TEST

START_TEST(nth_counts_across_processes)
{
    struct outcome outcome;

    write_file("f", "");
    outcome = sh("%s sh -c 'for i in $(seq 30); do cat f || echo $i; done'",
                 _i ? "LD_PRELOAD=$LIB OPENSHIM_OPTIONS='--fail EIO,path=f,nth=3'"
                    : "openshim run --fail EIO,path=f,nth=3 --");
    ck_assert_str_eq(outcome.out, "3\n");
    ck_assert_str_eq(outcome.err, "cat: f: Input/output error\n");
}
END_TEST

START_TEST(static_and_dynamic_programs_share_a_count)
{
    write_file("f", "");
    ck_assert_str_eq(sh_ok("openshim run --fail EIO,path=f,every=3 -- sh -c "
                           "'fault_opens 2 f; fault_opens-static 2 f; fault_opens 2 f'"),
                     "..O..O");
}
END_TEST

START_TEST(threads_lose_no_count)
{
    const char *results = opens(_i, "--fail EIO,path=f,every=10", "500 f 4").out;

    ck_assert_uint_eq(strlen(results), 2000);
    ck_assert_int_eq(count_occurrences(results, "O"), 200);
}
END_TEST

START_TEST(a_seed_repeats_a_chance_run)
{
    const char *first = opens(0, "--fail EIO,path=f,chance=0.25 --seed 7", "1000 f").out;

    ck_assert_int_gt(count_occurrences(first, "O"), 200);
    ck_assert_int_lt(count_occurrences(first, "O"), 300);
    for (int way = 0; way < COUNT(ways); way++)
        ck_assert_str_eq(opens(way, "--seed 7 --fail EIO,path=f,chance=0.25", "1000 f").out, first);
    ck_assert_str_ne(opens(0, "--fail EIO,path=f,chance=0.25 --seed 8", "1000 f").out, first);
}
END_TEST

START_TEST(a_drawn_seed_is_told)
{
    struct outcome first = opens(_i, "--fail EIO,path=f,chance=0.5", "200 f"), second;
    const char *advice = strstr(first.err, "--seed ");

    ck_assert_ptr_nonnull(advice);
    second = opens(
        _i, formatted("--fail EIO,path=f,chance=0.5 %.*s", (int)strcspn(advice, "\n"), advice),
        "200 f");
    ck_assert_str_eq(second.out, first.out);
    ck_assert_str_eq(second.err, "");
}
END_TEST

START_TEST(idle_rules_are_mentioned)
{
    struct outcome outcome =
        opens(_i, "--fail EIO,path=typo --fail EIO,path=f,nth=9 --fail EIO,path=f,nth=1", "2 f");

    ck_assert_int_eq(outcome.status, 0);
    assert_contains(outcome.err, "--fail EIO,path=typo never matched an open\n");
    assert_contains(outcome.err, "--fail EIO,path=f,nth=9 never matched: 2 opens");
    assert_lacks(outcome.err, "nth=1");
}
END_TEST

START_TEST(a_failed_open_touches_nothing)
{
    struct outcome outcome;

    write_file("old", "kept\n");
    outcome = sh("openshim run --fail ENOSPC,flags=O_CREAT -- sh -c 'echo >old; echo >new'");
    ck_assert_int_eq(count_occurrences(outcome.err, "No space left on device"), 2);
    ck_assert_str_eq(sh_ok("ls; cat old"), "old\nkept\n");
}
END_TEST

START_TEST(a_fault_is_recorded)
{
    const char *record;

    opens(_i, "--fail EIO,path=f,nth=2 --report r", "3 f");
    record = sh_ok("grep '\"type\":\"fault\"' r");
    ck_assert_int_eq(count_occurrences(record, "\n"), 1);
    assert_contains(record, "\"path\":\"f\"");
    assert_contains(record, "EIO,path=f,nth=2");
}
END_TEST

START_TEST(the_loader_is_spared)
{
    struct outcome outcome;

    write_file("f", "");
    outcome = sh("openshim run --fail EIO -- sh -c 'cat f'");
    ck_assert_str_eq(outcome.err, "cat: f: Input/output error\n");
}
END_TEST

START_TEST(streams_and_directories_get_faults)
{
    struct outcome outcome;

    sh_ok("mkdir d; touch f");
    outcome = sh("openshim run --fail 'EMFILE,path=[df]' -- sh -c 'ls d; sed p f'");
    ck_assert_int_eq(count_occurrences(outcome.err, "Too many open files"), 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, rules_fail_the_opens_that_they_count, 0, COUNT(schedules));
    tcase_add_loop_test(tests, conditions_choose_the_opens, 0, COUNT(matches));
    tcase_add_loop_test(tests, paths_are_virtual, 0, COUNT(ways));
    tcase_add_loop_test(tests, nth_counts_across_processes, 0, 2);
    tcase_add_test(tests, static_and_dynamic_programs_share_a_count);
    tcase_add_loop_test(tests, threads_lose_no_count, 0, COUNT(ways));
    tcase_add_test(tests, a_seed_repeats_a_chance_run);
    tcase_add_loop_test(tests, a_drawn_seed_is_told, 0, COUNT(ways));
    tcase_add_loop_test(tests, idle_rules_are_mentioned, 0, COUNT(ways));
    tcase_add_test(tests, a_failed_open_touches_nothing);
    tcase_add_loop_test(tests, a_fault_is_recorded, 0, COUNT(ways));
    tcase_add_test(tests, the_loader_is_spared);
    tcase_add_test(tests, streams_and_directories_get_faults);
}
