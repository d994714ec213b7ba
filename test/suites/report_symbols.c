/* Source lines for programs however they were built, and the suppressions that match by them. */
#include "support/reporting.h"

static const struct {
    const char *needs, *command;
} builds[] = {
    {"gcc", "gcc -g save.c"},
    {"gcc", "gcc -g -O2 -D_FORTIFY_SOURCE=2 save.c"},
    {"gcc", "gcc -gdwarf-4 -O2 -no-pie -Wl,--build-id=none -gz save.c"},
    {"gcc", "gcc -g -O2 -gsplit-dwarf -c save.c && gcc save.o"},
    {"gcc", "gcc -g -O2 -flto save.c"},
    {"gcc", "gcc -g -O2 -static save.c"},
    {"gcc", "gcc -g -static-pie save.c"},
    {"gcc", "mkdir out && cd out && gcc -g ../save.c -o ../a.out"},
    {"gcc", "gcc -g \"-ffile-prefix-map=$PWD=.\" save.c"},
    {"clang", "clang -g -O2 save.c"},
    {"objcopy", "gcc -g save.c && mkdir .debug && objcopy --only-keep-debug a.out .debug/lines && "
                "objcopy --strip-all --add-gnu-debuglink=.debug/lines a.out"},
};

/* With the library preloaded it is the dynamic one, which loads libdw and the demangler late. */
static const char *const launchers[] = {"openshim", "LD_PRELOAD=$LIB openshim"};

static void build(const char *command)
{
    skip_without("gcc");
    make_victims();
    sh_ok("cp $FIXTURES/report/{save.c,store.cpp} . && %s", command);
}

static const char *offered_line(const char *text)
{
    const char *label = "    suppress: ", *line = strstr(text, label);

    ck_assert_msg(line != NULL, "no suppression is offered in:\n%s", text);
    line += strlen(label);
    return formatted("%.*s", (int)strcspn(line, "\n"), line);
}

START_TEST(the_headline_is_the_programs_own_line)
{
    const char *text;

    skip_without(builds[_i].needs);
    build(builds[_i].command);
    text = formatted("\n%s", sh("openshim run ./a.out").err);
    assert_contains(text, "\nsave.c:6: " HEADLINE);
    assert_contains(text, " open_state save.c:6\n");
    assert_contains(text, " save_state save.c:11\n");
    assert_contains(text, " main save.c:17\n");
}
END_TEST

START_TEST(cxx_names_are_demangled)
{
    const char *launcher = launchers[_i];

    skip_without("g++");
    build("g++ -g store.cpp");
    assert_contains(sh("%s run ./a.out", launcher).err, "#0 app::Store::save store.cpp:9\n");
    write_file("s", "all:app::Store::*\n");
    sh_ok("%s run --suppressions s ./a.out", launcher);
}
END_TEST

START_TEST(a_go_programs_finding_is_at_its_own_line)
{
    skip_without("go");
    build("cp $FIXTURES/report/save.go . && CGO_ENABLED=0 go build save.go");
    assert_contains(sh("openshim run ./save").err, "save.go:6: " HEADLINE);
}
END_TEST

START_TEST(a_library_in_a_bind_gets_its_lines)
{
    build("mkdir lib && gcc -g -shared -fPIC -DLIBRARY save.c -o lib/libsave.so && "
          "echo 'int save_state(); int main(void) { return save_state(\"victim\"); }' >main.c && "
          "gcc main.c -Llib -lsave -Wl,-rpath,/v/lib");
    assert_contains(sh("openshim run --bind lib /v/lib ./a.out").err, "save.c:6: " HEADLINE);
}
END_TEST

START_TEST(a_program_that_has_removed_itself_gets_its_lines)
{
    make_victims();
    assert_contains(sh("cp $PROGRAMS/report_mistakes p; openshim run ./p removing_itself").err,
                    marked_line("the mistake"));
}
END_TEST

START_TEST(two_builds_at_one_path_each_get_their_own_lines)
{
    const char *text;

    build("gcc -g save.c -o first && (echo; cat save.c) >lower.c && gcc -g lower.c -o second");
    text = sh("openshim run sh -c 'cp first p; ./p; cp second p; ./p; rm p'").err;
    assert_contains(text, "save.c:6: " HEADLINE);
    assert_contains(text, "lower.c:7: " HEADLINE);
}
END_TEST

START_TEST(report_adds_lines_only_from_the_same_build)
{
    build("gcc -g save.c");
    sh_ok("%s ./a.out", under(ALONE, "--quiet --report r"));
    assert_lacks(read_file("r"), "\"line\"");
    assert_contains(sh_ok("openshim report r"), "save.c:6: " HEADLINE);
    assert_contains(sh_ok("mkdir far; mv a.out far; cd far; openshim report ../r"), "save.c:6: ");
    sh_ok("(echo; cat save.c) >lower.c && gcc -g lower.c");
    assert_contains(sh_ok("openshim report r"), "#0 save_state a.out+0x");
}
END_TEST

static const struct {
    const char *lines;
    bool left_suppressed, right_suppressed;
} suppressions[] = {
    {"readonly-truncate:empty_it", true, true},
    {"readonly-truncate:from_l*", true, false},
    {"all:from_right", false, true},
    {"readonly-truncate:victim", true, false},
    {"readonly-truncate:/**/t/oth?r", false, true},
    {"readonly-truncate:report_mistakes*", true, true},
    {"readonly-truncate:main", true, true},
    {"readonly-truncate:@main", false, false},
    {"double-close:empty_it\nreadonly-truncate:empty", false, false},
};

/* One call site, two callers: a suppression of the first must not hide the second. */
START_TEST(a_suppressed_call_is_neither_rejected_nor_counted)
{
    int way = _i % (WAYS + 1), row = _i / (WAYS + 1);
    bool left = suppressions[row].left_suppressed, right = suppressions[row].right_suppressed;
    struct outcome run;

    make_victims();
    write_file("s", suppressions[row].lines);
    run = sh("%s report_mistakes%s both",
             under(way == ALONE ? ALONE : LAUNCHED, "--suppressions s --rule all=off "
                                                    "--rule readonly-truncate=reject"),
             way == WAYS ? "-static" : "");
    ck_assert_str_eq(run.out, formatted("%d %d\n", left ? 0 : -22, right ? 0 : -22));
    ck_assert_int_eq(count_occurrences(run.err, HEADLINE), !left || !right);
    ck_assert_int_eq(count_occurrences(run.err, "drawn 2 times"), !left && !right);
}
END_TEST

START_TEST(the_launcher_also_matches_inlined_functions_and_source_files)
{
    static const char *const lines[] = {"all:open_state", "all:save.c", "all:src/save.c"};

    build("mkdir src && mv save.c src && gcc -g -O2 src/save.c");
    write_file("s", lines[_i]);
    sh_ok("openshim run --suppressions s --rule readonly-truncate=abort ./a.out");
}
END_TEST

static const struct {
    const char *needs, *build, *command;
} offenders[] = {
    {"gcc", "gcc -g -O2 -D_FORTIFY_SOURCE=2 save.c", "./a.out"},
    {"gcc", "gcc -s save.c -o 'a [b] #c'", "'./a [b] #c'"},
    {"gcc", "sed -i s/noinline/always_inline/ save.c; gcc -w -O2 save.c", "./a.out"},
    {"g++", "g++ -g store.cpp", "./a.out"},
    {"python3", "touch $'o\\nd\\xff *'", "python3 -c 'import os; os.open(b\"o\\nd\\xff *\", 512)'"},
};

START_TEST(the_offered_line_suppresses_its_finding)
{
    int way = _i % WAYS, row = _i / WAYS;

    skip_without(offenders[row].needs);
    build(offenders[row].build);
    write_file("s", offered_line(sh("%s %s", under(way, ""), offenders[row].command).err));
    sh_ok("%s %s", under(way, "--suppressions s"), offenders[row].command);
    assert_contains(sh("%s report_mistakes once", under(way, "--suppressions s")).err, HEADLINE);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_headline_is_the_programs_own_line, 0, COUNT(builds));
    tcase_add_loop_test(tests, cxx_names_are_demangled, 0, COUNT(launchers));
    tcase_add_test(tests, a_go_programs_finding_is_at_its_own_line);
    tcase_add_test(tests, a_library_in_a_bind_gets_its_lines);
    tcase_add_test(tests, a_program_that_has_removed_itself_gets_its_lines);
    tcase_add_test(tests, two_builds_at_one_path_each_get_their_own_lines);
    tcase_add_test(tests, report_adds_lines_only_from_the_same_build);
    tcase_add_loop_test(tests, a_suppressed_call_is_neither_rejected_nor_counted, 0,
                        COUNT(suppressions) * (WAYS + 1));
    tcase_add_loop_test(tests, the_launcher_also_matches_inlined_functions_and_source_files, 0, 3);
    tcase_add_loop_test(tests, the_offered_line_suppresses_its_finding, 0, COUNT(offenders) * WAYS);
}
