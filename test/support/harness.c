#include "support/harness.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    NOBODY = 65534,
    TEST_SECONDS = 240
};

static char suite_folder[256];

/* Keeps a string reachable, so that LeakSanitizer has only the product's leaks to report. */
static const char *keep(char *string)
{
    static char **kept;
    static size_t count;

    kept = reallocarray(kept, count + 1, sizeof *kept);
    if (!kept || !string)
        abort();
    return kept[count++] = string;
}

static const char *vformatted(const char *format, va_list arguments)
{
    char *string;

    return keep(vasprintf(&string, format, arguments) < 0 ? NULL : string);
}

#define FORMAT_ARGUMENTS(format)                          \
    ({                                                    \
        va_list arguments;                                \
        va_start(arguments, format);                      \
        const char *made = vformatted(format, arguments); \
        va_end(arguments);                                \
        made;                                             \
    })

const char *formatted(const char *format, ...)
{
    return FORMAT_ARGUMENTS(format);
}

static const char *read_and_close(int fd)
{
    off_t size = lseek(fd, 0, SEEK_END);
    char *contents = size < 0 ? NULL : calloc(1, (size_t)size + 1);

    if (!contents || pread(fd, contents, (size_t)size, 0) < 0)
        abort();
    close(fd);
    return keep(contents);
}

const char *read_file(const char *path)
{
    int fd = open(path, O_RDONLY);

    ck_assert_msg(fd >= 0, "cannot read %s: %s", path, strerror(errno));
    return read_and_close(fd);
}

void write_file(const char *path, const char *contents)
{
    FILE *file = fopen(path, "w");

    ck_assert_msg(file && fputs(contents, file) >= 0 && fclose(file) == 0, "cannot write %s", path);
}

static int capture_file(void)
{
    int fd = memfd_create("output", MFD_CLOEXEC);

    if (fd < 0 || fcntl(fd, F_SETFL, O_APPEND) < 0)
        abort();
    return fd;
}

static struct outcome run_bash(const char *command)
{
    int out = capture_file(), err = capture_file(), status = 0;
    pid_t child = fork();

    if (child == 0) {
        dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
        dup2(out, STDOUT_FILENO);
        dup2(err, STDERR_FILENO);
        closefrom(3);
        execl("/bin/bash", "bash", "-c", command, (char *)NULL);
        _exit(127);
    }
    if (child < 0 || waitpid(child, &status, 0) != child)
        abort();
    return (struct outcome){
        .status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
        .out = read_and_close(out),
        .err = read_and_close(err),
    };
}

struct outcome sh(const char *format, ...)
{
    return run_bash(FORMAT_ARGUMENTS(format));
}

const char *sh_ok(const char *format, ...)
{
    const char *command = FORMAT_ARGUMENTS(format);
    struct outcome outcome = run_bash(command);

    ck_assert_msg(outcome.status == 0 && !*outcome.err, "%.2000s\nexited %d:\n%.4000s%.4000s",
                  command, outcome.status, outcome.out, outcome.err);
    return outcome.out;
}

int count_occurrences(const char *text, const char *part)
{
    int count = 0;

    for (; (text = strstr(text, part)); text += strlen(part))
        count++;
    return count;
}

void check_containment(const char *file, int line, const char *text, const char *part, bool wanted)
{
    ck_assert_msg((strstr(text, part) != NULL) == wanted, "%s:%d: \"%s\" is %s:\n%.6000s", file,
                  line, part, wanted ? "missing from" : "not wanted in", text);
}

void skip(const char *format, ...)
{
    printf("SKIPPED %s: %s\n", tcase_name(), FORMAT_ARGUMENTS(format));
    exit(0);
}

void skip_without(const char *program)
{
    if (sh("command -v %s", program).status != 0)
        skip("%s is not installed", program);
}

static void enter_scratch_folder(void)
{
    const char *base = formatted("%s/%d", suite_folder, getpid());
    const char *work = formatted("%s/t", base), *temporary = formatted("%s/tmp", base);

    ck_assert(mkdir(base, 0755) == 0 && mkdir(work, 0755) == 0 && mkdir(temporary, 0755) == 0);
    ck_assert(chdir(work) == 0);
    setenv("T", work, 1);
    setenv("PWD", work, 1);
    setenv("HOME", work, 1);
    setenv("TMPDIR", temporary, 1);
}

static void become_nobody(void)
{
    if (geteuid() != 0 || getenv("OPENSHIM_TEST_AS_ROOT"))
        return;
    if (setgroups(0, NULL) < 0 || setgid(NOBODY) < 0 || setuid(NOBODY) < 0 ||
        access(BUILD_DIR "/openshim", X_OK) < 0) {
        perror("cannot run " BUILD_DIR "/openshim as the user nobody");
        exit(1);
    }
    prctl(PR_SET_DUMPABLE, 1);
}

static void set_environment(void)
{
    setenv("PATH", BUILD_DIR ":" BUILD_DIR "/test/programs:/usr/bin:/bin:/usr/local/bin:/usr/sbin",
           1);
    setenv("LIB", BUILD_DIR "/libopenshim.so", 1);
    setenv("PROGRAMS", BUILD_DIR "/test/programs", 1);
    setenv("FIXTURES", BUILD_DIR "/test/fixtures", 1);
    setenv("EXAMPLES", BUILD_DIR "/test/examples", 1);
    setenv("LC_ALL", "C", 1);
    unsetenv("OPENSHIM_OPTIONS");
    unsetenv("BASH_ENV");
    unsetenv("OLDPWD");
    umask(022);
}

int main(void)
{
    Suite *suite = suite_create(program_invocation_short_name);
    TCase *tests = tcase_create("all");
    SRunner *runner = srunner_create(suite);
    int failed;

    become_nobody();
    set_environment();
    strcpy(suite_folder, "/tmp/openshim-test-XXXXXX");
    if (!mkdtemp(suite_folder) || chmod(suite_folder, 0755) < 0 || chdir(suite_folder) < 0 ||
        setenv("TMPDIR", suite_folder, 1) < 0) {
        perror("cannot make a scratch folder");
        return 1;
    }
    check_set_max_msg_size(32768);
    tcase_set_timeout(tests, TEST_SECONDS);
    tcase_add_checked_fixture(tests, enter_scratch_folder, NULL);
    add_tests(tests);
    suite_add_tcase(suite, tests);
    srunner_run_all(runner, CK_ENV);
    failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    sh("cd /; chmod -R u+rwX %1$s; rm -rf %1$s", suite_folder);
    return failed != 0;
}
