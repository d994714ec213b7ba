/* The records of a run: under the launcher, and from the library alone. */
#include "support/reporting.h"

#include <stdlib.h>

#define FINDINGS "map(select(.type == \"finding\"))"

START_TEST(a_finding_reads_like_a_compilers)
{
    struct outcome run;

    make_victims();
    run = sh("openshim run report_mistakes once");
    ck_assert_int_eq(run.status, 0);
    ck_assert_str_eq(run.out, "");
    assert_contains(run.err,
                    formatted("%s: " HEADLINE "    open(\"victim\", O_RDONLY|O_TRUNC) = 3\n",
                              marked_line("the mistake")));
    assert_contains(run.err, "\n    fix: ");
    assert_contains(run.err, formatted("%s\n    #2 once ", marked_line("the left caller")));
    assert_contains(run.err, "\n    suppress: readonly-truncate:empty_it\n"
                             "openshim: 1 finding (1 error)\n");
    assert_lacks(run.err, "libc.so");
    assert_lacks(run.err, "\033");
}
END_TEST

START_TEST(the_library_alone_gives_an_offset_that_addr2line_takes)
{
    skip_without("addr2line");
    make_victims();
    assert_contains(sh_ok("%s report_mistakes once 2>&1 | sed -n '1s/^report_mistakes+//p' | "
                          "cut -d: -f1 | addr2line -e $PROGRAMS/report_mistakes",
                          under(ALONE, "")),
                    marked_line("the mistake"));
}
END_TEST

START_TEST(a_record_has_the_documented_members)
{
    make_victims();
    sh_ok("%s report_mistakes once", under(_i, "--quiet --report r"));
    ck_assert_str_eq(query("r", ".[0] | [.v, .type, .rule, .level, .program, .call, .path, .flags, "
                                ".result, .pid > 1, .stack[0].function, .stack[0].offset > 0]"),
                     "[1,\"finding\",\"readonly-truncate\",\"error\",\"report_mistakes\",\"open\","
                     "\"victim\",\"O_RDONLY|O_TRUNC\",3,true,\"empty_it\",true]");
    ck_assert_str_eq(
        query("r", "[length, .[1].type, .[1].errors, .[1].sites[0].site == .[0].site]"),
        "[2,\"summary\",1,true]");
}
END_TEST

START_TEST(a_clean_run_writes_nothing)
{
    ck_assert_str_eq(sh_ok("%s cat /dev/null; cat r log", under(_i, "--report r --log log")), "");
}
END_TEST

START_TEST(the_text_comes_in_its_place_and_keeps_errno)
{
    const char *text;

    make_victims();
    text = sh("%s report_mistakes between_lines", under(_i, "")).err;
    ck_assert(strncmp(text, "before\n", 7) == 0);
    assert_contains(text, "empty_it\nafter\nopenshim: 1 finding");
}
END_TEST

START_TEST(findings_merge_across_processes_and_threads)
{
    const char *text;

    make_victims();
    text = sh("%s bash -c 'report_mistakes in_threads & report_mistakes both; wait; true'",
              under(_i, ""))
               .err;
    ck_assert_int_eq(count_occurrences(text, HEADLINE), 1);
    assert_contains(text, "openshim: 1 finding (1 error), drawn 802 times\n"
                          "    802 times: readonly-truncate at ");
}
END_TEST

START_TEST(a_scripts_mistakes_are_told_apart)
{
    const char *text;

    skip_without("python3");
    write_file("script.py", "import os\n"
                            "for name in ['a', 'b'] + [f'part-{n}' for n in range(50)]:\n"
                            "    open(name, 'w').close()\n"
                            "    os.close(os.open(name, os.O_RDONLY | os.O_TRUNC))\n");
    text = sh("openshim run python3 script.py").err;
    assert_contains(text, "openshim: 3 findings (3 errors), drawn 52 times\n");
    assert_contains(text, "suppress: readonly-truncate:b\n");
}
END_TEST

START_TEST(a_million_findings_take_constant_memory)
{
    const char *pages =
        sh_ok("%s report_mistakes repeat 1000000", under(ALONE, "--quiet --report r"));

    ck_assert_int_lt(strtol(pages, NULL, 10), 64);
    ck_assert_str_eq(query("r", "[length, .[1].count]"), "[2,1000000]");
}
END_TEST

START_TEST(sixty_four_writers_tear_no_line_and_keep_their_order)
{
    sh_ok("%s report_mistakes crowd", under(_i, "--quiet --trace --report r"));
    ck_assert_str_eq(query("r", "map(select(.type == \"open\" and (.path | length) > 2000)) | "
                                "group_by(.pid) | [length, (map(map(.path | sub(\".*-\"; \"\") | "
                                "tonumber) == [range(20)]) | all)]"),
                     "[64,true]");
    ck_assert_str_eq(query("r", "[(" FINDINGS " | length), .[-1].count]"), "[1,1280]");
}
END_TEST

START_TEST(separate_runs_of_the_library_share_a_report)
{
    make_victims();
    sh_ok("for i in {1..64}; do %s report_mistakes once & done; wait",
          under(ALONE, "--quiet --report r"));
    assert_contains(sh_ok("openshim report r"), "1 finding (1 error), drawn 64 times\n");
}
END_TEST

START_TEST(the_launcher_empties_a_report_unless_a_run_is_using_it)
{
    make_victims();
    sh_ok("for i in 1 2; do openshim run --quiet --report r report_mistakes once; done");
    ck_assert_str_eq(query("r", FINDINGS " | length"), "1");
    sh_ok(
        "mkfifo ready done; openshim run --quiet --report r "
        "sh -c 'report_mistakes once; echo >ready; read -r _ <done' & "
        "read -r _ <ready; openshim run --quiet --report r report_mistakes once; echo >done; wait");
    ck_assert_str_eq(query("r", FINDINGS " | length"), "2");
}
END_TEST

START_TEST(a_finding_survives_sigkill)
{
    make_victims();
    ck_assert_int_eq(sh("%s report_mistakes killed", under(_i, "--report r")).status, 137);
    assert_contains(sh_ok("openshim report r"),
                    formatted("%s: " HEADLINE, marked_line("the mistake")));
}
END_TEST

START_TEST(a_lifetime_finding_shows_three_places)
{
    const char *text;

    make_victims();
    text = sh("openshim run report_mistakes %s", _i ? "close_twice_and_die" : "close_twice").err;
    assert_contains(text, formatted("%s: error: ", marked_line("the second close")));
    assert_contains(text, formatted("%s\n    closed at:\n", marked_line("the opening")));
    assert_contains(text, formatted("%s\n    suppress: ", marked_line("the first close")));
}
END_TEST

START_TEST(a_descriptors_absolute_path_is_right_or_absent)
{
    sh_ok("mkdir folder; touch folder/victim; %s report_mistakes in_another_directory",
          under(_i, "--quiet --report r"));
    ck_assert_str_eq(query("r", FINDINGS " | map([.rule, .virtual])"),
                     formatted("[[\"access-mode-mismatch\",\"%s/folder/victim\"],"
                               "[\"double-close\",null]]",
                               getenv("T")));
}
END_TEST

START_TEST(a_process_without_free_descriptors_is_heard)
{
    sh_ok("%s report_mistakes without_descriptors", under(_i, "--report r --log log"));
    assert_contains(read_file("log"), "= -1 EMFILE\n");
    ck_assert_str_eq(query("r", ".[0].stack[0].function"), "empty_it");
}
END_TEST

START_TEST(no_text_lands_in_the_programs_file)
{
    make_victims();
    ck_assert_int_eq(sh("%s report_mistakes own_file_as_2", under(_i, "--report r")).status, 0);
    ck_assert_str_eq(read_file("data"), "");
    assert_contains(read_file("r"), "readonly-truncate");
}
END_TEST

START_TEST(a_closed_standard_error_does_not_become_the_report)
{
    make_victims();
    sh_ok("%s report_mistakes once 2>&-", under(_i, "--report r"));
    assert_contains(query("r", "map(.type)"), "\"finding\"");
}
END_TEST

START_TEST(a_broken_pipe_raises_no_signal)
{
    make_victims();
    sh_ok("mkfifo in err; %s report_mistakes after_input <in 2>err & "
          "exec 3>in 4<err; exec 4<&- 3>&-; wait $!",
          under(_i, ""));
}
END_TEST

START_TEST(a_full_disk_is_an_error_said_once)
{
    struct outcome run;

    make_victims();
    run = sh("%s report_mistakes once", under(_i, "--quiet --report /dev/full"));
    ck_assert_str_eq(run.err, "openshim: cannot write /dev/full: No space left on device\n");
    if (_i == LAUNCHED)
        ck_assert_int_eq(run.status, 125);
}
END_TEST

START_TEST(a_limit_on_file_size_does_not_kill_the_program)
{
    make_victims();
    ck_assert_str_eq(sh_ok("(ulimit -f 0; %s report_mistakes both; true) 2>&1 | sed \"s|$T/||\"",
                           under(ALONE, "--quiet --report r")),
                     "openshim: cannot write r: File too large\n0 0\n");
}
END_TEST

START_TEST(a_report_that_cannot_be_made_stops_the_run_first)
{
    struct outcome run = sh("%s /bin/echo ran", under(_i, "--report none/r"));

    ck_assert_int_eq(run.status, 125);
    ck_assert_str_eq(run.out, "");
    assert_contains(run.err, "none/r: No such file or directory\n");
}
END_TEST

START_TEST(the_stack_goes_through_a_signal_handler)
{
    const char *text;

    make_victims();
    text = sh("openshim run report_mistakes in_handler").err;
    assert_contains(text, " on_signal ");
    assert_contains(text, marked_line("the interrupted call"));
}
END_TEST

START_TEST(a_bad_pointer_is_shown_as_one)
{
    struct outcome run = sh("%s report_mistakes with_bad_pointer", under(_i, "--trace"));

    ck_assert_int_eq(run.status, 0);
    assert_contains(run.err, "open(0x8, O_RDONLY|O_TRUNC) = -1 EFAULT\n");
}
END_TEST

START_TEST(abort_prints_the_finding_first)
{
    struct outcome run;

    make_victims();
    run = sh("ulimit -c 0; %s report_mistakes%s once",
             under(_i == ALONE ? ALONE : LAUNCHED, "--rule readonly-truncate=abort"),
             _i == WAYS ? "-static" : "");
    ck_assert_int_eq(run.status, 134);
    assert_contains(run.err, HEADLINE);
    assert_contains(run.err, "\"victim\", O_RDONLY|O_TRUNC)\n");
    ck_assert_str_eq(read_file("victim"), "data");
}
END_TEST

START_TEST(a_static_program_gets_its_line_and_its_callers)
{
    const char *text;

    make_victims();
    text = sh("openshim run report_mistakes-static both").err;
    assert_contains(text, formatted("%s: " HEADLINE "    open", marked_line("the mistake")));
    assert_contains(text, "O_TRUNC) = 3\n");
    assert_contains(text, marked_line("the left caller"));
    assert_contains(text, "1 finding (1 error), drawn 2 times");
}
END_TEST

START_TEST(a_trace_goes_to_the_report_or_else_to_the_text)
{
    const char *line = formatted("= 3, /v/victim -> %s/victim\n", getenv("T"));

    make_victims();
    assert_contains(sh("%s cat /v/victim", under(_i, "--trace --bind . /v")).err, line);
    sh_ok("%s cat /v/victim", under(_i, "--trace --bind . /v --report r"));
    ck_assert_str_eq(query("r", "map(select(.path == \"/v/victim\") | [.type, .host, .result])"),
                     formatted("[[\"open\",\"%s/victim\",3]]", getenv("T")));
    sh_ok("%s cat /v/victim", under(_i, "--trace --bind . /v --report r --log log"));
    assert_contains(read_file("log"), line);
}
END_TEST

START_TEST(a_trace_shows_the_upper_flags_of_openat2)
{
    assert_contains(sh("V=$T openshim run --trace path_calls kernel_choices").err,
                    "/f\", O_RDONLY|O_NONBLOCK|0x8000000000000000) = -1 EINVAL");
}
END_TEST

START_TEST(a_terminal_gets_colour_unless_no_color_objects)
{
    const char *command = formatted("%s report_mistakes once", under(_i, ""));

    skip_without("script");
    make_victims();
    assert_contains(sh("TERM=xterm script -qec \"%s\" /dev/null", command).out, "\033[1;31merror");
    assert_lacks(sh("NO_COLOR=1 TERM=xterm script -qec \"%s\" /dev/null", command).out, "\033");
}
END_TEST

START_TEST(a_daemons_findings_still_reach_the_report)
{
    make_victims();
    sh_ok("mkfifo go done; openshim run --report r sh -c "
          "'(read -r _ <go; report_mistakes once; echo >done) >/dev/null 2>&1 &'; "
          "echo >go; read -r _ <done");
    ck_assert_str_eq(query("r", "map(.type)"), "[\"finding\"]");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_finding_reads_like_a_compilers);
    tcase_add_test(tests, the_library_alone_gives_an_offset_that_addr2line_takes);
    tcase_add_loop_test(tests, a_record_has_the_documented_members, 0, WAYS);
    tcase_add_loop_test(tests, a_clean_run_writes_nothing, 0, WAYS);
    tcase_add_loop_test(tests, the_text_comes_in_its_place_and_keeps_errno, 0, WAYS);
    tcase_add_loop_test(tests, findings_merge_across_processes_and_threads, 0, WAYS);
    tcase_add_test(tests, a_scripts_mistakes_are_told_apart);
    tcase_add_test(tests, a_million_findings_take_constant_memory);
    tcase_add_loop_test(tests, sixty_four_writers_tear_no_line_and_keep_their_order, 0, WAYS);
    tcase_add_test(tests, separate_runs_of_the_library_share_a_report);
    tcase_add_test(tests, the_launcher_empties_a_report_unless_a_run_is_using_it);
    tcase_add_loop_test(tests, a_finding_survives_sigkill, 0, WAYS);
    tcase_add_loop_test(tests, a_lifetime_finding_shows_three_places, 0, 2);
    tcase_add_loop_test(tests, a_descriptors_absolute_path_is_right_or_absent, 0, WAYS);
    tcase_add_loop_test(tests, a_process_without_free_descriptors_is_heard, 0, WAYS);
    tcase_add_loop_test(tests, no_text_lands_in_the_programs_file, 0, WAYS);
    tcase_add_loop_test(tests, a_closed_standard_error_does_not_become_the_report, 0, WAYS);
    tcase_add_loop_test(tests, a_broken_pipe_raises_no_signal, 0, WAYS);
    tcase_add_loop_test(tests, a_full_disk_is_an_error_said_once, 0, WAYS);
    tcase_add_test(tests, a_limit_on_file_size_does_not_kill_the_program);
    tcase_add_loop_test(tests, a_report_that_cannot_be_made_stops_the_run_first, 0, WAYS);
    tcase_add_test(tests, the_stack_goes_through_a_signal_handler);
    tcase_add_loop_test(tests, a_bad_pointer_is_shown_as_one, 0, WAYS);
    tcase_add_loop_test(tests, abort_prints_the_finding_first, 0, WAYS + 1);
    tcase_add_test(tests, a_static_program_gets_its_line_and_its_callers);
    tcase_add_loop_test(tests, a_trace_goes_to_the_report_or_else_to_the_text, 0, WAYS);
    tcase_add_test(tests, a_trace_shows_the_upper_flags_of_openat2);
    tcase_add_loop_test(tests, a_terminal_gets_colour_unless_no_color_objects, 0, WAYS);
    tcase_add_test(tests, a_daemons_findings_still_reach_the_report);
}
