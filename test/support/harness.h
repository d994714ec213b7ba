/*
 * What every suite shares. A suite defines add_tests(); main() is here.
 *
 * Each test runs in its own process, in a fresh scratch folder that is also $PWD, $HOME and $T.
 * Started as root, a suite first becomes the user nobody, unless OPENSHIM_TEST_AS_ROOT is set.
 * `openshim` and the programs of test/programs are on PATH; $LIB is the library, $PROGRAMS their
 * folder, $FIXTURES and $EXAMPLES copies of test/fixtures and examples, and $TMPDIR an empty folder
 * beside $T.
 */
#ifndef OPENSHIM_TEST_HARNESS_H
#define OPENSHIM_TEST_HARNESS_H

#include <check.h>
#include <stdbool.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define FORMAT(at) __attribute__((format(printf, at, (at) + 1)))

void add_tests(TCase *tests);

/* The strings last until the test ends. */
struct outcome {
    int status; /* 128 + N after signal N */
    const char *out, *err;
};

/* Runs a bash command, with /dev/null as its input. */
struct outcome sh(const char *format, ...) FORMAT(1);
/* The same, but fails the test unless it exits 0 and prints no error. Returns its output. */
const char *sh_ok(const char *format, ...) FORMAT(1);

const char *formatted(const char *format, ...) FORMAT(1);
void write_file(const char *path, const char *contents);
const char *read_file(const char *path);
int count_occurrences(const char *text, const char *part);

/* Ends the test, showing it as skipped with the reason. */
_Noreturn void skip(const char *format, ...) FORMAT(1);
void skip_without(const char *program);

#define assert_contains(text, part) check_containment(__FILE__, __LINE__, text, part, true)
#define assert_lacks(text, part) check_containment(__FILE__, __LINE__, text, part, false)
void check_containment(const char *file, int line, const char *text, const char *part, bool wanted);

#endif
