/* openshim report. */
#include "support/reporting.h"

#include <stdlib.h>

#define STORED "$FIXTURES/report/v1.jsonl"
#define REPORT "openshim report --source-root /src/app"
#define RESULTS ".[0].runs[0].results"

static const char *xpath(const char *file, const char *expression)
{
    skip_without("xmllint");
    return sh_ok("printf %%s \"$(xmllint --xpath '%s' %s)\"", expression, file);
}

START_TEST(a_stored_version_1_report_reads_as_it_did)
{
    sh_ok(REPORT " " STORED " | diff - $FIXTURES/report/v1.txt >&2");
    sh_ok("(printf '\\xef\\xbb\\xbf'; sed 's/$/\\r\\n/' " STORED ") | " REPORT
          " - | diff - $FIXTURES/report/v1.txt >&2");
}
END_TEST

START_TEST(shards_merge_by_source_line_although_their_builds_differ)
{
    const char *text;

    sh_ok(
        "sed 's|/src/app|/other|g; s/0badc0de/0c0ffee0/g; s/5b1f0c/aaaaaa/g; s/4521/4600/g' " STORED
        " >shard");
    text = sh_ok(REPORT " " STORED " shard");
    assert_contains(text, "    drawn 14 times\n");
    assert_contains(text, "2 findings (1 error, 1 warning), drawn 16 times\n");
    ck_assert_str_eq(sh_ok("cat " STORED " shard | " REPORT " -"), text);
}
END_TEST

START_TEST(a_record_needs_only_the_basic_members)
{
    write_file("r",
               "{\"v\":1,\"type\":\"finding\",\"rule\":\"readonly-truncate\",\"level\":\"error\","
               "\"stack\":[{\"module\":\"/none/a\",\"offset\":16}],\"later\":[1]}\n"
               "{\"v\":1,\"type\":\"of-a-later-release\"}\n"
               "{\"v\":1,\"type\":\"finding\",\"rule\":\"new-rule\",\"stack\":7,\"path\":1}\n");
    assert_contains(sh_ok("openshim report r r"), "a+0x10: " HEADLINE);
    sh_ok("openshim report --format sarif r r >s && openshim report --format junit r r >x");
    ck_assert_str_eq(query("s", RESULTS " | map([.ruleId, .occurrenceCount])"),
                     "[[\"readonly-truncate\",2],[\"new-rule\",2]]");
    ck_assert_str_eq(xpath("x", "count(//failure)"), "2");
}
END_TEST

START_TEST(sarif_has_what_code_scanning_needs)
{
    sh_ok(REPORT " --format sarif " STORED " >s");
    ck_assert_str_eq(query("s", ".[0] | [.version, .runs[0].tool.driver.name, "
                                ".runs[0].originalUriBaseIds[].uri]"),
                     "[\"2.1.0\",\"openshim\",\"file:///src/app/\"]");
    ck_assert_str_eq(query("s",
                           RESULTS " | map([.ruleId, .level, (.locations[0].physicalLocation | "
                                   ".artifactLocation.uri, .region.startLine)])"),
                     "[[\"readonly-truncate\",\"error\",\"src/save.c\",41],"
                     "[\"double-close\",\"warning\",\"build/libdb.so\",1]]");
    ck_assert_str_eq(query("s", RESULTS "[1].relatedLocations | "
                                        "map([.message.text, .physicalLocation.region.startLine])"),
                     "[[\"opened at\",41],[\"closed at\",44]]");
    ck_assert_str_eq(query("s", ".[0].runs[0] | . as $run | .results | map(.ruleId == "
                                "$run.tool.driver.rules[.ruleIndex].id) | all"),
                     "true");
    assert_contains(query("s", ".[0].runs[0].tool.driver.rules[1].properties.tags"),
                    "\"external/cwe/cwe-");
}
END_TEST

/* A change here would close and reopen every alert of every user. */
START_TEST(fingerprints_outlast_releases_edits_and_checkouts)
{
    const char *filter = RESULTS "[0].partialFingerprints.primaryLocationLineHash";

    sh_ok(REPORT " --format sarif " STORED " >s");
    ck_assert_str_eq(query("s", filter), "4d1b839c32c3240a:1");
    sh_ok("sed 's|/src/app|/other|g; s/\"line\":41/\"line\":50/; s/4521/4600/g' " STORED
          " | openshim report --source-root /other/x/.. --format sarif - >moved");
    ck_assert_str_eq(query("moved", filter), query("s", filter));
    sh_ok("sed 's/\"line\":41/\"line\":50/; s/5b1f0c/aaaaaa/' " STORED " | " REPORT
          " --format sarif " STORED " - >two");
    ck_assert_str_eq(
        query("two", RESULTS " | map(.partialFingerprints) | length == (unique | length)"), "true");
}
END_TEST

START_TEST(junit_fails_a_case_for_each_finding)
{
    sh_ok(REPORT " --format junit " STORED " >x");
    ck_assert_str_eq(
        xpath("x", "concat(//testsuite/@tests, //testsuite/@failures, count(//failure))"), "222");
    ck_assert_str_eq(xpath("x", "string(//testcase[1]/@name)"),
                     "readonly-truncate at src/save.c:41");
    assert_contains(xpath("x", "string(//failure)"), "open(\"state.db\", O_RDONLY|O_TRUNC) = 4");
}
END_TEST

START_TEST(an_empty_report_is_a_clean_one_in_every_format)
{
    ck_assert_str_eq(sh_ok("openshim report --error-exitcode 3 /dev/null"), "");
    sh_ok(
        "openshim report --format sarif /dev/null >s; openshim report --format junit /dev/null >x");
    ck_assert_str_eq(query("s", RESULTS), "[]");
    ck_assert_str_eq(xpath("x", "concat(count(//testcase), count(//failure))"), "10");
}
END_TEST

START_TEST(options_may_follow_files_up_to_two_dashes)
{
    sh_ok("cp " STORED " r; cp r ./--format");
    assert_contains(sh_ok("openshim report r --format junit r -- --format --format"),
                    "drawn 28 times");
}
END_TEST

START_TEST(errors_set_the_status_only_on_request)
{
    ck_assert_int_eq(sh("openshim report --error-exitcode 3 " STORED).status, 3);
    sh_ok("grep -v readonly-truncate " STORED " | openshim report --error-exitcode 3 -");
}
END_TEST

START_TEST(a_report_cut_anywhere_is_read_with_a_warning)
{
    struct outcome run = sh("head -c -%d " STORED " >r; " REPORT " r", 2 + 31 * _i);

    ck_assert_int_eq(run.status, 0);
    ck_assert_str_eq(run.err, "openshim: warning: r:8: skipped a record that was cut short\n");
    assert_contains(run.out, "2 findings (1 error, 1 warning)\n");
    assert_contains(sh("grep readonly-truncate:save " STORED " | cat r - | " REPORT " -").out,
                    "drawn 2 times");
}
END_TEST

static const struct {
    const char *command, *cause;
} refusals[] = {
    {"openshim report", "needs a file"},
    {"openshim report none", "cannot read none: No such file"},
    {"openshim report .", "Is a directory"},
    {"openshim report --format sraif /dev/null", "sarif"},
    {"echo hello >r; openshim report r", "r:1: this is no openshim report"},
    {"echo '{\"a\":1}' >r; openshim report r", "r:1: this is no openshim record"},
    {"printf '{\\n \"a\": 1\\n}\\n' >r; openshim report r", "r:1: this is no openshim report"},
    {"echo '{\"v\":2,\"type\":\"finding\"}' >r; openshim report r", "another version"},
    {"openshim report /dev/zero", "longer than 16 MiB"},
    {"openshim report --format sarif " STORED " >/dev/full", "No space left"},
};

START_TEST(bad_input_gets_one_line_and_125)
{
    struct outcome run = sh("%s", refusals[_i].command);

    ck_assert_int_eq(run.status, 125);
    ck_assert_str_eq(run.out, "");
    ck_assert_int_eq(count_occurrences(run.err, "\n"), 1);
    assert_contains(run.err, refusals[_i].cause);
}
END_TEST

START_TEST(a_long_report_is_streamed)
{
    assert_contains(sh_ok("awk '{ all = all $0 \"\\n\" } END { while (n++ < 10000) printf \"%%s\", "
                          "all }' " STORED " | (ulimit -d 24000; " REPORT " -)"),
                    "drawn 80000 times\n");
}
END_TEST

START_TEST(a_trace_lists_what_a_real_run_touched)
{
    const char *here = getenv("T");

    make_victims();
    sh("%s sh -c 'cat victim absent >copy'", under(_i, "--trace --report r"));
    sh_ok("openshim report r | awk '/^files/ { use = $2 } { print use $0 }' >list");
    assert_contains(read_file("list"), formatted("\nread    %s/victim\n", here));
    assert_contains(read_file("list"), formatted("\nwritten    %s/copy\n", here));
    assert_contains(read_file("list"), formatted("\nnot    %s/absent\n", here));
}
END_TEST

START_TEST(a_hostile_path_stays_text_in_every_format)
{
    static const char shown[] = "q\\\"<&]]>\\n\\x1b[2J\\xff\\xc2\\x9bé";

    sh("%s report_mistakes once $'q\"<&]]>\\n\\e[2J\\xff\\xc2\\x9bé'",
       under(_i, "--trace --report r --log log"));
    sh_ok("for f in text sarif junit; do openshim report --format $f r >$f; done");
    sh_ok("for f in r log text sarif junit; do iconv -f UTF-8 -t UTF-8 $f >/dev/null && "
          "! grep -q $'\\e\\\\|\\xc2\\x9b' $f || exit; done");
    assert_contains(read_file("log"), shown);
    ck_assert_int_eq(count_occurrences(read_file("text"), shown), 2);
    assert_contains(query("sarif", RESULTS "[0].message.text"), shown);
    assert_contains(xpath("junit", "string(//failure)"), shown);
    assert_contains(query("r", "map(.path_hex)"), "71223c265d5d3e0a1b5b324affc29bc3a9");
}
END_TEST

START_TEST(a_forged_report_cannot_drive_the_terminal_or_open_a_fifo)
{
    sh_ok("mkfifo pipe; sed "
          "'s/\"\\(message\\|shown\\|why\\|fix\\|rule\\|function\\|file\\|fault\\)\":\""
          "/&\\\\u001b\\\\uffff/g; s|/src/app/build/libdb.so|pipe|' " STORED " >r");
    assert_lacks(
        sh_ok("for f in text sarif junit; do openshim report --format $f r | tee $f; done"),
        "\033");
    ck_assert_str_eq(xpath("junit", "count(//failure)"), "2");
}
END_TEST

static const struct {
    const char *name, *needs, *expected;
} examples[] = {
    {"ctest", "ctest", "50% tests passed, 1 tests failed out of 2"},
    {"pytest", "pytest-3", "1 failed, 2 passed"},
    {"github-actions", "ctest", "\"uri\": \"store.c\""},
};

START_TEST(the_example_finds_its_planted_mistake)
{
    const char *text;

    skip_without(examples[_i].needs);
    text = sh_ok("cp -r $EXAMPLES examples; bash examples/%s/run.sh 2>&1", examples[_i].name);
    assert_contains(text, examples[_i].expected);
    assert_contains(text, "[readonly-truncate]");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_stored_version_1_report_reads_as_it_did);
    tcase_add_test(tests, shards_merge_by_source_line_although_their_builds_differ);
    tcase_add_test(tests, a_record_needs_only_the_basic_members);
    tcase_add_test(tests, sarif_has_what_code_scanning_needs);
    tcase_add_test(tests, fingerprints_outlast_releases_edits_and_checkouts);
    tcase_add_test(tests, junit_fails_a_case_for_each_finding);
    tcase_add_test(tests, an_empty_report_is_a_clean_one_in_every_format);
    tcase_add_test(tests, options_may_follow_files_up_to_two_dashes);
    tcase_add_test(tests, errors_set_the_status_only_on_request);
    tcase_add_loop_test(tests, a_report_cut_anywhere_is_read_with_a_warning, 0, 7);
    tcase_add_loop_test(tests, bad_input_gets_one_line_and_125, 0, COUNT(refusals));
    tcase_add_test(tests, a_long_report_is_streamed);
    tcase_add_loop_test(tests, a_trace_lists_what_a_real_run_touched, 0, WAYS);
    tcase_add_loop_test(tests, a_hostile_path_stays_text_in_every_format, 0, WAYS);
    tcase_add_test(tests, a_forged_report_cannot_drive_the_terminal_or_open_a_fifo);
    tcase_add_loop_test(tests, the_example_finds_its_planted_mistake, 0, COUNT(examples));
}
