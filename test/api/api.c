/* The C API, in a program that only links the library. */
#include "support/harness.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <openshim/openshim.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    ROUNDS = 5000
};

static struct openshim_error error;

static void apply(const char *options)
{
    ck_assert_msg(openshim_apply(options, &error) == 0, "%s", error.message);
}

static void restore(openshim_state state)
{
    ck_assert_msg(openshim_restore(state, &error) == 0, "%s", error.message);
}

/* 0, or the errno. */
static int try_open(const char *path)
{
    int fd = open(path, O_RDONLY);

    return fd < 0 ? errno : close(fd);
}

static void make_fixtures(void)
{
    sh_ok("mkdir one two; echo 1 >one/f; echo 2 >two/f");
}

/* The line of this file that an origin stands for. */
static int line_of(const struct openshim_origin *origin)
{
    const char *place;

    skip_without("addr2line");
    place = sh_ok("addr2line -s -e '%s' %#lx", origin->module, origin->offset);
    assert_contains(place, "api.c:");
    return (int)strtol(place + strlen("api.c:"), NULL, 10);
}

START_TEST(options_add_up_and_states_come_back)
{
    openshim_state first;

    make_fixtures();
    ck_assert_int_eq(try_open("/virtual/f"), ENOENT);
    apply("--bind one /virtual");
    first = openshim_save();
    for (int round = 0; round < 2; round++) {
        apply("--bind two /other/deep");
        apply("--bind two /virtual --hide one/f");
        ck_assert_str_eq(read_file("/virtual/f"), "2\n");
        ck_assert_str_eq(read_file("/other/deep/f"), "2\n");
        ck_assert_int_eq(try_open("one/f"), ENOENT);
        restore(first);
        ck_assert_str_eq(read_file("/virtual/f"), "1\n");
        ck_assert_int_eq(try_open("/other"), ENOENT);
        ck_assert_int_eq(try_open("one/f"), 0);
    }
    restore(OPENSHIM_INITIAL_STATE);
    ck_assert_int_eq(try_open("/virtual/f"), ENOENT);
    ck_assert_int_eq(openshim_restore(first, &error), -1);
    assert_contains(error.message, "no such state");
}
END_TEST

START_TEST(words_need_no_quoting)
{
    const char *odd = "it's \"odd\" $HOME";

    ck_assert_int_eq(mkdir(odd, 0755), 0);
    write_file(formatted("%s/f", odd), "found\n");
    ck_assert_int_eq(openshim_apply_words((const char *[]){"--bind", odd, "/v", NULL}, NULL), 0);
    ck_assert_str_eq(sh_ok("cat /v/f"), "found\n");
    ck_assert_int_eq(openshim_apply_words((const char *[]){"stray", NULL}, &error), -1);
    assert_contains(error.message, "'stray' is not an option");
}
END_TEST

static const struct {
    const char *options, *says;
} refusals[] = {
    {"--bnd a b", "did you mean '--bind'"}, {"--bind missing /m", "missing"},
    {"--fail ENOSPACE", "ENOSPC"},          {"--tmp /t", "needs the launcher"},
    {"--hide 'unfinished", "quot"},         {"--chdir /", "chdir()"},
    {"--report missing/r", "missing/r"},    {"--config missing", "missing"},
};

START_TEST(an_error_changes_nothing)
{
    const char *options = formatted("--bind two /virtual --fail EIO %s", refusals[_i].options);

    make_fixtures();
    apply("--bind one /virtual");
    ck_assert(openshim_apply(options, &error) == -1 && errno == EINVAL);
    assert_contains(error.message, refusals[_i].says);
    ck_assert_int_eq(openshim_apply(options, NULL), -1);
    ck_assert_int_eq(openshim_apply(NULL, NULL), -1);
    ck_assert_str_eq(read_file("/virtual/f"), "1\n");
}
END_TEST

START_TEST(later_children_are_covered)
{
    FILE *piped;

    make_fixtures();
    apply("--bind one /virtual --fail EIO,path=/virtual/f,nth=3");
    ck_assert_str_eq(sh_ok("env -i cat /virtual/f"), "1\n");
    piped = popen("cat /virtual/f", "r");
    ck_assert_int_eq(fgetc(piped), '1');
    pclose(piped);
    ck_assert_int_eq(try_open("/virtual/f"), EIO);
    restore(OPENSHIM_INITIAL_STATE);
    assert_contains(sh("cat /virtual/f").err, "No such file");
}
END_TEST

START_TEST(a_running_child_keeps_its_options)
{
    FILE *child;

    make_fixtures();
    apply("--bind one /virtual");
    child = popen("read -r _; exec cat /virtual/f >out", "w");
    for (int round = 0; round < 100; round++) {
        restore(OPENSHIM_INITIAL_STATE);
        apply("--bind two /virtual");
    }
    ck_assert_int_eq(pclose(child), 0);
    ck_assert_str_eq(read_file("out"), "1\n");
}
END_TEST

START_TEST(a_child_does_not_affect_its_parent)
{
    int status;

    make_fixtures();
    apply("--bind one /virtual");
    if (fork() == 0)
        _exit(openshim_apply("--bind two /virtual", NULL) < 0 || *read_file("/virtual/f") != '2');
    ck_assert(wait(&status) > 0 && status == 0);
    ck_assert_str_eq(read_file("/virtual/f"), "1\n");
}
END_TEST

START_TEST(counts_go_on_through_changes)
{
    openshim_state state;

    write_file("f", "");
    apply("--fail EIO,path=f,nth=2");
    state = openshim_save();
    ck_assert_int_eq(try_open("f"), 0);
    apply("--hide other");
    ck_assert_int_eq(try_open("f"), EIO);
    restore(state);
    ck_assert_int_eq(try_open("f"), 0);
}
END_TEST

START_TEST(a_directory_outlives_its_bind)
{
    char cwd[OPENSHIM_PATH_MAX];
    int fd;

    make_fixtures();
    apply("--bind one /virtual");
    fd = open("/virtual", O_RDONLY);
    ck_assert_int_eq(chdir("/virtual"), 0);
    ck_assert_str_eq(getcwd(cwd, sizeof cwd), "/virtual");
    restore(OPENSHIM_INITIAL_STATE);
    apply(formatted("--bind %s/two /other", getenv("T")));
    ck_assert_str_eq(getcwd(cwd, sizeof cwd), formatted("%s/one", getenv("T")));
    ck_assert_str_eq(read_file("f"), "1\n");
    ck_assert_str_eq(read_file(formatted("/proc/self/fd/%d/f", fd)), "1\n");
    ck_assert_int_ge(openat(fd, "f", O_RDONLY), 0);
}
END_TEST

START_TEST(findings_are_read_and_cleared)
{
    static struct openshim_finding found[2];
    int line = 0;

    write_file("f", "");
    apply("--quiet --rule readonly-append=reject");
    for (int round = 0; round < 2; round++) {
        for (volatile int i = 0; i < 3; i++)
            line = __LINE__, close(open("f", O_RDONLY | O_TRUNC));
        ck_assert(open("f", O_RDONLY | O_APPEND) == -1 && errno == EINVAL);
        ck_assert_uint_eq(openshim_findings(found, 1), 2);
        ck_assert_str_eq(found[0].rule, "readonly-truncate");
        ck_assert_uint_eq(found[0].count, 3);
        ck_assert_ptr_null(found[1].rule);
        openshim_clear_findings();
        ck_assert_uint_eq(openshim_findings(NULL, 0), 0);
    }
    ck_assert_str_eq(found[0].level, "error");
    ck_assert_str_eq(found[0].call, "open");
    ck_assert_str_eq(found[0].path, "f");
    ck_assert_int_eq(found[0].flags, O_RDONLY | O_TRUNC);
    assert_contains(found[0].message, "O_TRUNC");
    ck_assert_int_eq(line_of(&found[0].origin), line);
}
END_TEST

START_TEST(a_double_close_is_there_at_once)
{
    static struct openshim_finding found;
    int fd;

    apply("--quiet");
    fd = open(".", O_RDONLY);
    close(fd);
    close(fd);
    ck_assert_uint_eq(openshim_findings(&found, 1), 1);
    ck_assert_str_eq(found.rule, "double-close");
}
END_TEST

START_TEST(descriptors_are_listed_with_their_origin)
{
    static struct openshim_descriptor list[16];
    size_t before = openshim_descriptors(NULL, 0);
    int fd, line, ends[2];
    FILE *file;
    DIR *directory;

    make_fixtures();
    apply("--bind one /virtual");
    line = __LINE__, fd = open("/virtual/f", O_WRONLY | O_APPEND);
    file = fopen("two/f", "r");
    directory = opendir("/virtual");
    ck_assert_int_eq(pipe(ends), 0);
    ck_assert_uint_eq(openshim_descriptors(list, 16), before + 3);
    ck_assert_int_eq(list[before].fd, fd);
    ck_assert_int_eq(list[before].flags, O_WRONLY | O_APPEND);
    ck_assert_str_eq(list[before].path, "/virtual/f");
    ck_assert_str_eq(list[before + 1].path, formatted("%s/two/f", getenv("T")));
    ck_assert_str_eq(list[before + 2].path, "/virtual");
    close(fd);
    fclose(file);
    closedir(directory);
    ck_assert_uint_eq(openshim_descriptors(NULL, 0), before);
    ck_assert_int_eq(line_of(&list[before].origin), line);
}
END_TEST

static const struct {
    const char *path, *host;
    int error;
} resolutions[] = {
    {"/virtual/f", "one/f", 0},
    {"/virtual", "one", 0},
    {"/virtual/new", "one/new", 0},
    {"link", "one/f", 0},
    {"two/../two/f", "two/f", 0},
    {"/virtual/none/f", NULL, ENOENT},
    {"/virtual/f/g", NULL, ENOTDIR},
    {"two/secret", NULL, ENOENT},
    {"", NULL, ENOENT},
    {NULL, NULL, EFAULT},
};

START_TEST(paths_resolve)
{
    char host[OPENSHIM_PATH_MAX];
    int result, cause;

    make_fixtures();
    sh_ok("ln -s /virtual/f link; touch two/secret");
    apply("--bind one /virtual --hide secret");
    result = openshim_resolve(resolutions[_i].path, host, sizeof host, &error);
    cause = result < 0 ? errno : 0;
    ck_assert_int_eq(cause, resolutions[_i].error);
    if (cause) {
        assert_contains(error.message, strerror(cause));
        return;
    }
    ck_assert_str_eq(host, formatted("%s/%s", getenv("T"), resolutions[_i].host));
    ck_assert(openshim_resolve(resolutions[_i].path, host, strlen(host), NULL) < 0 &&
              errno == ERANGE);
}
END_TEST

START_TEST(paths_resolve_without_mounts)
{
    char host[OPENSHIM_PATH_MAX];

    sh_ok("ln -s target link");
    ck_assert_int_eq(openshim_resolve("link", host, sizeof host, NULL), 0);
    ck_assert_str_eq(host, formatted("%s/target", getenv("T")));
}
END_TEST

START_TEST(too_many_saved_states_are_refused)
{
    int depth = 0;

    for (int i = 0; i < 300; i++)
        apply("--quiet");
    while (openshim_save(), openshim_apply("--quiet", &error) == 0)
        depth++;
    ck_assert_int_eq(depth, 255);
    assert_contains(error.message, "256 saved states");
    restore(OPENSHIM_INITIAL_STATE);
    apply("--quiet");
}
END_TEST

static atomic_bool finished;
static atomic_long misses;

static void *read_until_finished(void *unused)
{
    struct stat st;

    while (!finished)
        misses += try_open("/virtual/f") != 0 || stat("/virtual/../virtual/f", &st) != 0;
    return unused;
}

static long own_figure(const char *awk_program, const char *file)
{
    return strtol(sh_ok("awk '%s' /proc/%d/%s", awk_program, getpid(), file), NULL, 10);
}

/* With _i set, another thread is opening files all the while. */
START_TEST(thousands_of_rounds_use_up_nothing)
{
    openshim_state state;
    pthread_t reader;

    make_fixtures();
    apply("--bind one /virtual");
    state = openshim_save();
    if (_i)
        pthread_create(&reader, NULL, read_until_finished, NULL);
    for (int round = 0; round < (_i ? ROUNDS / 2 : ROUNDS); round++) {
        misses += openshim_apply("--bind two /other --fail EIO,path=none", NULL) < 0;
        misses += try_open("/other/f") != 0;
        misses += openshim_restore(state, NULL) < 0;
    }
    finished = true;
    if (_i)
        pthread_join(reader, NULL);
    ck_assert_int_eq(misses, 0);
    ck_assert_int_le(own_figure("/SYSV/ { n++ } END { print n }", "maps"), 20);
    ck_assert_int_le(own_figure("END { print NR }", "maps"), _i ? 1300 : 200);
    ck_assert_int_le(own_figure("/VmRSS/ { print $2 }", "status"), _i ? 64 << 10 : 8 << 10);
}
END_TEST

static void *apply_a_hide(void *name)
{
    return openshim_apply_words((const char *[]){"--hide", name, NULL}, NULL) == 0 ? name : NULL;
}

START_TEST(threads_lose_no_change)
{
    static char names[][2] = {"a", "b", "c", "d", "e", "f", "g", "h"};
    pthread_t threads[COUNT(names)];

    sh_ok("touch a b c d e f g h i");
    for (int i = 0; i < COUNT(names); i++)
        pthread_create(&threads[i], NULL, apply_a_hide, names[i]);
    for (int i = 0; i < COUNT(names); i++)
        pthread_join(threads[i], NULL);
    ck_assert_str_eq(sh_ok("ls"), "i\n");
}
END_TEST

static const char *const example_runners[] = {"", "openshim run --bind . /elsewhere --"};

START_TEST(the_example_passes_and_finds_a_leak)
{
    const char *run = formatted("CPATH=$FIXTURES/api %s check-fixture/run.sh", example_runners[_i]);

    skip_without("cc");
    sh_ok("cp -r \"$EXAMPLES/check-fixture\" .");
    assert_contains(sh_ok("%s", run), "Checks: 2, Failures: 0, Errors: 0");
    sh_ok("sed -i '/close(from)/d' check-fixture/settings.c");
    assert_contains(sh("%s", run).out, "leaked /etc/jukebox/settings, opened at ");
}
END_TEST

/* The library started before the harness gave up root; a user's tests start as that user. */
static void start_again_as_this_user(void)
{
    const char *folder = getenv("TMPDIR");

    if (getauxval(AT_EUID) != geteuid() && folder && rmdir(folder) == 0)
        execl("/proc/self/exe", program_invocation_name, (char *)NULL);
}

void add_tests(TCase *tests)
{
    start_again_as_this_user();
    openshim_apply("--quiet", NULL); /* or this process would sum up its tests' findings */
    tcase_add_test(tests, options_add_up_and_states_come_back);
    tcase_add_test(tests, words_need_no_quoting);
    tcase_add_loop_test(tests, an_error_changes_nothing, 0, COUNT(refusals));
    tcase_add_test(tests, later_children_are_covered);
    tcase_add_test(tests, a_running_child_keeps_its_options);
    tcase_add_test(tests, a_child_does_not_affect_its_parent);
    tcase_add_test(tests, counts_go_on_through_changes);
    tcase_add_test(tests, a_directory_outlives_its_bind);
    tcase_add_test(tests, findings_are_read_and_cleared);
    tcase_add_test(tests, a_double_close_is_there_at_once);
    tcase_add_test(tests, descriptors_are_listed_with_their_origin);
    tcase_add_loop_test(tests, paths_resolve, 0, COUNT(resolutions));
    tcase_add_test(tests, paths_resolve_without_mounts);
    tcase_add_test(tests, too_many_saved_states_are_refused);
    tcase_add_loop_test(tests, thousands_of_rounds_use_up_nothing, 0, 2);
    tcase_add_test(tests, threads_lose_no_change);
    tcase_add_loop_test(tests, the_example_passes_and_finds_a_leak, 0, COUNT(example_runners));
}
