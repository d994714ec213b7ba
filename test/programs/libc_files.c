/* Scenarios for libc's functions that make or read files, in a directory from libc_inside.c. */
#include "support/scenario.h"

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <libintl.h>
#include <limits.h>
#include <linux/fs.h>
#include <locale.h>
#include <mntent.h>
#include <nl_types.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/ipc.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utmpx.h>

/* Referred to by pointer, because the linker warns of every mention of their names. */
#define DEPRECATED(function) ((__typeof__(&(function)))dlsym(RTLD_DEFAULT, #function))

/* Shows a made-up name without its six random letters, and what it is the name of. */
static void show_made(const char *path, int suffix_length)
{
    int stem = (int)strlen(path) - suffix_length - 6;
    struct stat st = {0};

    lstat(path, &st);
    printf("%.*s*%s mode=%o\n", stem, path, stem < 0 ? "" : path + stem + 6, st.st_mode);
    if (st.st_mode)
        remove(path);
}

static void show_descriptor(int fd)
{
    if (fd < 0)
        return;
    SHOW(fcntl(fd, F_GETFL));
    SHOW(fcntl(fd, F_GETFD));
    close(fd);
}

static void temporary_files(void)
{
    static const char *const templates[] = {"tXXXXXX",     "to-full/XXXXXXXX", "XXXXX",
                                            "none/XXXXXX", "file/XXXXXX",      "locked/XXXXXX",
                                            "XXXXXX.c"};
    char *path;

    for (int i = 0; i < COUNT(templates); i++) {
        show_descriptor(SHOW(mkstemp(path = in_tree(templates[i]))));
        show_made(path, 0);
        show_descriptor(
            SHOW(mkostemp64(path = in_tree(templates[i]), O_WRONLY | O_APPEND | O_CLOEXEC)));
        show_made(path, 0);
        show_descriptor(SHOW(mkstemps(path = in_tree(templates[i]), 2)));
        show_made(path, 2);
        show_descriptor(SHOW(mkostemps(path = in_tree(templates[i]), 0, O_SYNC)));
        show_made(path, 0);
        SHOW_POINTER(mkdtemp(path = in_tree(templates[i])));
        show_made(path, 0);
        SHOW(*DEPRECATED(mktemp)(path = in_tree(templates[i])) ? 0 : -1);
        show_made(path, 0);
    }
    SHOW(mkstemps(in_tree("XXXXXX"), -1));
    SHOW(mkstemps(in_tree("XXXXXX"), INT_MAX));
}

static void show_tempnam(const char *directory, const char *prefix)
{
    char *name = DEPRECATED(tempnam)(directory, prefix);

    show_made(name, 0);
    free(name);
}

static void temporary_names(void)
{
    FILE *stream = tmpfile();
    char name[L_tmpnam];
    struct stat st;

    SHOW(fputs("text", stream) >= 0 && fflush(stream) == 0 && fstat(fileno(stream), &st) == 0 &&
                 st.st_nlink == 0
             ? st.st_mode
             : 0);
    SHOW(fcntl(fileno(stream), F_GETFD));
    SHOW(fclose(stream));
    show_made(DEPRECATED(tmpnam)(NULL), 0);
    show_made(DEPRECATED(tmpnam_r)(name), 0);
    SHOW_POINTER(DEPRECATED(tmpnam_r)(NULL));
    setenv("TMPDIR", in_tree("full"), 1);
    show_tempnam("/", NULL);
    setenv("TMPDIR", in_tree("file"), 1);
    show_tempnam(in_tree("full//"), "a long prefix");
    show_tempnam(in_tree("none"), "");
    show_tempnam(NULL, "p");
}

static void lookups(void)
{
    static const char *const names[] = {"file", "to-full", "none", "file/x", "locked/x"};
    FILE *table = setmntent(in_tree("fstab"), "r");

    puts(getmntent(table)->mnt_dir);
    SHOW(fcntl(fileno(table), F_GETFD));
    SHOW(endmntent(table));
    SHOW_POINTER(setmntent(in_tree("none"), "r"));
    for (int i = 0; i < COUNT(names); i++) {
        SHOW(ftok(in_tree(names[i]), 0x17f));
        for (int limit = 0; limit <= _PC_2_SYMLINKS + 1; limit++)
            SHOW(pathconf(in_tree(names[i]), limit));
    }
    SHOW(pathconf("", _PC_PATH_MAX));
}

static void access_checks(void)
{
    static const char *const names[] = {"file", "script", "dangling", "to-full", "locked/x"};

    for (int i = 0; i < COUNT(names); i++) {
        SHOW(euidaccess(in_tree(names[i]), X_OK | 0100));
        SHOW(faccessat(AT_FDCWD, names[i], W_OK, 0));
        SHOW(faccessat(AT_FDCWD, names[i], X_OK, AT_EACCESS));
        SHOW(faccessat(AT_FDCWD, names[i], X_OK, AT_SYMLINK_NOFOLLOW));
        SHOW(faccessat(AT_FDCWD, names[i], R_OK, AT_REMOVEDIR << 1));
    }
}

static void refusals(void)
{
    static const char *const names[] = {"none/x", "locked/x/y", "file/x"};

    for (int i = 0; i < COUNT(names); i++) {
        char resolved[PATH_MAX] = "untouched";

        SHOW_POINTER(realpath(in_tree(names[i]), resolved));
        puts(resolved);
    }
    SHOW(mknod(in_tree("node"), S_IFIFO | 0600, (dev_t)1 << 32));
    SHOW(mknodat(AT_FDCWD, "node", S_IFIFO | 0600, (dev_t)1 << 32));
}

static jmp_buf way_out;

static int jump_out(const struct dirent *entry)
{
    longjmp(way_out, entry != NULL);
}

/* A cleanup handler that was left behind would run at pthread_exit(), from a dead frame. */
static void abandoned_scandir(void)
{
    struct dirent **list;

    if (setjmp(way_out) == 0)
        SHOW(scandir(in_tree("full"), &list, jump_out, NULL));
    SHOW(access(in_tree("file"), R_OK));
    pthread_exit(NULL);
}

static void attributes_of_a_locked_file(void)
{
    int fd = open(in_tree("file"), O_RDWR), flags = 0;

    SHOW(lockf(fd, F_LOCK, 0));
    SHOW(ioctl(fd, FS_IOC_GETFLAGS, &flags));
    SHOW(ioctl(fd, FS_IOC_SETFLAGS, &flags));
    if (fork() == 0)
        _exit(SHOW(lockf(fd, F_TEST, 0)) == 0);
    wait(NULL);
}

static void login_records(void)
{
    struct utmpx record = {.ut_type = USER_PROCESS, .ut_id = "1", .ut_user = "first"};
    const struct utmpx *found;

    close(creat(in_tree("utmp"), 0644));
    SHOW(utmpxname(in_tree("utmp")));
    SHOW_POINTER(pututxline(&record));
    strcpy(record.ut_user, "second");
    updwtmpx(in_tree("utmp"), &record);
    setutxent();
    while ((found = getutxent()))
        printf("%.32s\n", found->ut_user);
    endutxent();
    unlink(in_tree("utmp"));
    SHOW(utmpxname(in_tree("none")));
    SHOW_POINTER(getutxent());
}

/* A .mo file that turns "yes" into "oui". */
static void write_translation(const char *path)
{
    static const struct {
        unsigned header[7], original[2], translation[2];
        char strings[8];
    } file = {{0x950412de, 0, 1, 28, 36}, {3, 44}, {3, 48}, "yes\0oui"};
    int fd = creat(path, 0644);

    write(fd, &file, sizeof file);
    close(fd);
}

static void messages(void)
{
    nl_catd catalogue = catopen(in_tree("messages.cat"), 0);

    puts(catgets(catalogue, 1, 1, "no catalogue"));
    SHOW((long)catopen(in_tree("none"), 0));
    write_translation(in_tree("fr/LC_MESSAGES/test.mo"));
    setenv("LANGUAGE", "fr", 1);
    setlocale(LC_ALL, "C.UTF-8");
    puts(bindtextdomain("test", NULL));
    puts(bindtextdomain("test", in_tree("none")));
    puts(bindtextdomain("test", getenv("V")));
    puts(bindtextdomain("test", NULL));
    puts(dgettext("test", "yes"));
}

/* The test gives the program a /dev/shm of its own. */
static void shared_memory(void)
{
    static const char *const names[] = {"/object", "//object", "object", "/", "/a/b", "/full"};
    sem_t *first, *second;
    int value = 0;

    for (int i = 0; i < COUNT(names); i++) {
        SHOW(shm_open(names[i], O_RDWR, 0));
        show_descriptor(SHOW(shm_open(names[i], O_RDWR | O_CREAT | O_EXCL, 0640)));
        SHOW(access(in_tree("object"), F_OK));
        SHOW(shm_unlink(names[i]));
    }
    SHOW_POINTER(sem_open("/count", 0));
    SHOW_POINTER(sem_open("/count", O_CREAT, 0600, UINT_MAX));
    SHOW_POINTER(sem_open("/a/b", O_CREAT, 0600, 0));
    SHOW_POINTER(first = sem_open("/count", O_CREAT, 0600, 2));
    SHOW_POINTER(sem_open("/count", O_CREAT | O_EXCL, 0600, 0));
    SHOW((second = sem_open("/count", O_CREAT, 0600, 9)) == first);
    SHOW(system("cd $V; stat -c '%n %a %s' sem.*"));
    SHOW(sem_close(second));
    if (fork() == 0)
        _exit(sem_post(first));
    wait(NULL);
    SHOW(sem_getvalue(first, &value) == 0 ? value : -1);
    SHOW(sem_close(first));
    SHOW(sem_close(first));
    SHOW(sem_unlink("/count"));
    SHOW(sem_unlink("/count"));
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        SCENARIO(temporary_files),   SCENARIO(temporary_names),
        SCENARIO(lookups),           SCENARIO(login_records),
        SCENARIO(messages),          SCENARIO(shared_memory),
        SCENARIO(access_checks),     SCENARIO(refusals),
        SCENARIO(abandoned_scandir), SCENARIO(attributes_of_a_locked_file),
    };

    return act_scenario(scenarios, COUNT(scenarios), argc > 1 ? argv[1] : NULL);
}
