/* support/dialect_cases.h, in every dialect and by every way into the core. */
#include "support/dialect_needs.h"
#include "support/harness.h"

#include <grp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    DIALECTS = 4,
    NOBODY = 65534,
    SECOND_GROUP = 100
};

static const char *const dialects[DIALECTS] = {"linux", "posix", "netbsd", "4.3bsd"};

static const struct row {
    const char *name;
    int needs;
    const char *cells[DIALECTS];
} rows[] = {
#define CASE(name, path, flags, mode, before, look, needs, ...) {name, needs, {__VA_ARGS__}},
#include "support/dialect_cases.h"
};

/* Each runs in the tree, with $D set to the options of the dialect. */
static const struct way {
    const char *command;
    int lacks;
} ways[] = {
    {"LD_PRELOAD=$LIB OPENSHIM_OPTIONS=$D dialect_probe", 0},
    {"openshim run $D dialect_probe", 0},
    {"openshim run $D --bind . /virtual/tree --chdir /virtual/tree dialect_probe", 0},
    {"openshim run $D --overlay . ../layer dialect_probe", REAL_FILE},
    {"openshim run $D dialect_probe-static", LIBRARY},
    {"openshim run $D --bind . /virtual/tree --chdir /virtual/tree dialect_probe-static", LIBRARY},
    {"openshim run $D --overlay . ../layer dialect_probe-static", LIBRARY | REAL_FILE},
};

/* The harness would drop every group with root; the rows about groups need a second one. */
__attribute__((constructor)) static void become_nobody_with_two_groups(void)
{
    if (geteuid() != 0)
        return;
    if (setgroups(1, (gid_t[]){SECOND_GROUP}) < 0 || setgid(NOBODY) < 0 || setuid(NOBODY) < 0)
        abort();
    prctl(PR_SET_DUMPABLE, 1);
}

static const char *cell_of(const struct row *row, int dialect)
{
    return strcmp(row->cells[dialect], "=") == 0 ? row->cells[0] : row->cells[dialect];
}

/* Makes the tree, and returns the needs that this machine does not meet. */
static int make_tree(void)
{
    return (int)strtol(sh_ok("mkdir tree && cd tree && dialect_probe --setup"), NULL, 10);
}

static const char *names_without(int lacks)
{
    const char *names = "";

    for (int i = 0; i < COUNT(rows); i++)
        if (!(rows[i].needs & lacks))
            names = formatted("%s %s", names, rows[i].name);
    return names;
}

static void check_column(const char *command, int lacks, int dialect)
{
    const char *wrong = "", *line;
    struct outcome outcome;

    lacks |= make_tree();
    outcome = sh("cd tree; D='--quiet --dialect %s'; %s %s", dialects[dialect], command,
                 names_without(lacks));
    line = outcome.out;
    for (int i = 0; i < COUNT(rows); i++) {
        const char *cell = cell_of(&rows[i], dialect);
        const char *wanted = formatted("%s: %.*s\n", rows[i].name, (int)strcspn(cell, "!"), cell);
        int length = (int)strcspn(line, "\n");

        if (rows[i].needs & lacks)
            continue;
        if (strncmp(line, wanted, strlen(wanted)) != 0)
            wrong = formatted("%s%.*s, but wanted %s", wrong, length, line, wanted);
        line += length + (line[length] != '\0');
    }
    ck_assert_msg(!*wrong && !*outcome.err && outcome.status == 0,
                  "%s, %s: exit %d\n%.6000s%.2000s", dialects[dialect], command, outcome.status,
                  wrong, outcome.err);
}

START_TEST(this_machine_can_run_every_row)
{
    int lacks = make_tree();

    if (lacks)
        skip("rows are left out for want of%s%s%s", lacks & TWO_GROUPS ? " a second group;" : "",
             lacks & DIRECT_IO ? " O_DIRECT with alignment checks;" : "",
             lacks & LINUX_6_4 ? " Linux 6.4;" : "");
    ck_assert_int_eq(count_occurrences(names_without(lacks), " "), COUNT(rows));
}
END_TEST

START_TEST(the_linux_column_is_the_bare_kernel)
{
    check_column("dialect_probe", 0, 0);
}
END_TEST

START_TEST(each_column_holds_by_each_way_in)
{
    const struct way *way = &ways[_i / DIALECTS];

    check_column(way->command, way->lacks, _i % DIALECTS);
}
END_TEST

/* A run of its own for each row, because a run reports each call site once. */
START_TEST(a_difference_draws_one_finding_that_explains_it)
{
    int lacks = make_tree();
    const char *wrong = "";

    write_file("quiet", "dialect-difference:before_hold_reader\n");
    sh_ok("mkdir reports; cd tree; for row in %s; do LD_PRELOAD=$LIB OPENSHIM_OPTIONS=\"--dialect "
          "%s --suppressions ../quiet --log ../reports/$row\" dialect_probe $row; done",
          names_without(lacks), dialects[_i]);
    for (int i = 0; i < COUNT(rows); i++) {
        const char *mark = strchr(cell_of(&rows[i], _i), '!'), *log;

        if (rows[i].needs & lacks)
            continue;
        log = read_file(formatted("reports/%s", rows[i].name));
        if (count_occurrences(log, "[dialect-difference]\n") != (mark && !mark[1]) ||
            (mark && mark[1] && !strstr(log, formatted("[%s]\n", mark + 1))))
            wrong = formatted("%s%s, wanted \"%s\":\n%.400s\n", wrong, rows[i].name,
                              mark ? mark : "", log);
    }
    ck_assert_msg(!*wrong, "%s:\n%.9000s", dialects[_i], wrong);
}
END_TEST

START_TEST(a_static_program_is_told_of_a_difference_too)
{
    make_tree();
    struct outcome outcome =
        sh("cd tree; openshim run --dialect netbsd dialect_probe-static socket");

    ck_assert_str_eq(outcome.out, "socket: EOPNOTSUPP\n");
    assert_contains(outcome.err, "warning: an open of a socket [dialect-difference]");
    assert_contains(outcome.err, "NetBSD gives EOPNOTSUPP; Linux gives ENXIO.");
}
END_TEST

START_TEST(a_refusal_is_explained_even_with_its_own_rule_off)
{
    make_tree();
    struct outcome outcome =
        sh("cd tree; openshim run --dialect posix --rule readonly-truncate=off "
           "dialect_probe readonly-truncate");

    assert_contains(outcome.err, "POSIX refuses O_TRUNC without write access");
}
END_TEST

START_TEST(a_difference_can_be_rejected)
{
    make_tree();
    ck_assert_str_eq(sh_ok("cd tree; openshim run --quiet --dialect 4.3bsd "
                           "--rule dialect-difference=reject dialect_probe empty-path read"),
                     "empty-path: EINVAL\nread: reads\n");
}
END_TEST

START_TEST(a_read_only_file_system_refuses_changes)
{
    make_tree();
    struct outcome outcome = sh("cd tree; openshim run --quiet --dialect %s --read-only . sh -c "
                                "'true >file; true >new; cat file'",
                                dialects[_i]);

    ck_assert_int_eq(count_occurrences(outcome.err, "Read-only file system"), 2);
    ck_assert_str_eq(outcome.out, read_file("tree/file"));
    ck_assert_int_eq(access("tree/new", F_OK), -1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, this_machine_can_run_every_row);
    tcase_add_test(tests, the_linux_column_is_the_bare_kernel);
    tcase_add_loop_test(tests, each_column_holds_by_each_way_in, 0, COUNT(ways) * DIALECTS);
    tcase_add_loop_test(tests, a_difference_draws_one_finding_that_explains_it, 0, DIALECTS);
    tcase_add_test(tests, a_static_program_is_told_of_a_difference_too);
    tcase_add_test(tests, a_refusal_is_explained_even_with_its_own_rule_off);
    tcase_add_test(tests, a_difference_can_be_rejected);
    tcase_add_loop_test(tests, a_read_only_file_system_refuses_changes, 0, DIALECTS);
}
