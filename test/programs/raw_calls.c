/*
 * raw_calls STEP...: makes path calls with inline system-call instructions, which no preload sees,
 * and prints a line for each step that has something to say. A failure prints the errno's name.
 */
#include "base/arch.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#define RAW(...) RAW_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define RAW_PADDED(nr, a, b, c, d, e, ...) \
    arch_syscall(nr, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), cookie)

static long cookie;
static int at = AT_FDCWD;
static _Alignas(8) char buffer[16384];

static long show(long length)
{
    if (length >= 0)
        printf("%.*s\n", (int)strcspn(buffer, "\n"), buffer);
    return length;
}

static long show_contents(long fd)
{
    long length = fd < 0 ? fd : RAW(SYS_read, fd, buffer, sizeof buffer - 1);

    RAW(SYS_close, fd);
    return show(length);
}

static long cat(char **words)
{
    return show_contents(RAW(SYS_openat, at, words[0], O_RDONLY));
}

static long cat_beneath(char **words)
{
    struct open_how how = {.resolve = RESOLVE_BENEATH};

    return show_contents(RAW(SYS_openat2, at, words[0], &how, sizeof how));
}

static long put(char **words)
{
    long fd = RAW(SYS_openat, at, words[0], O_WRONLY | O_CREAT | O_TRUNC, 0666);

    if (fd >= 0) {
        RAW(SYS_write, fd, words[1], strlen(words[1]));
        RAW(SYS_close, fd);
    }
    return fd;
}

/* Later paths are relative to this descriptor. */
static long open_with(char **words)
{
    long fd = RAW(SYS_openat, at, words[0], strtol(words[1], NULL, 0), 0644);

    if (fd >= 0)
        printf("fd %ld flags %#o cloexec %d\n", fd, fcntl(fd, F_GETFL) & ~ARCH_O_LARGEFILE,
               fcntl(fd, F_GETFD));
    at = fd < 0 ? at : (int)fd;
    return fd;
}

/* Opens and closes with every set of the flags in a mask. */
static long try_all_flags(char **words)
{
    long mask = strtol(words[1], NULL, 0), flags = 0;

    do {
        RAW(SYS_close, RAW(SYS_openat, at, words[0], flags, strtol(words[2], NULL, 0)));
        flags = (flags - mask) & mask;
    } while (flags);
    return 0;
}

static long describe(char **words)
{
    struct stat st = {0};
    long result = RAW(SYS_newfstatat, at, words[0], &st, AT_SYMLINK_NOFOLLOW);

    if (result == 0)
        printf("%o %ld\n", st.st_mode, S_ISREG(st.st_mode) ? (long)st.st_size : 0);
    return result;
}

static long list(char **words)
{
    long fd = RAW(SYS_openat, at, words[0], O_RDONLY | O_DIRECTORY), length = fd;

    while (fd >= 0 && (length = RAW(SYS_getdents64, fd, buffer, 96)) > 0)
        for (long i = 0; i < length; i += ((struct dirent64 *)(buffer + i))->d_reclen)
            if (((struct dirent64 *)(buffer + i))->d_name[0] != '.')
                puts(((struct dirent64 *)(buffer + i))->d_name);
    RAW(SYS_close, fd);
    return length;
}

static long read_link(char **words)
{
    return show(RAW(SYS_readlinkat, at, words[0], buffer, sizeof buffer - 1));
}

static long change_directory(char **words)
{
    return *words[0] ? RAW(SYS_chdir, words[0]) : RAW(SYS_fchdir, at);
}

static long show_directory(char **words __attribute__((unused)))
{
    return show(RAW(SYS_getcwd, buffer, sizeof buffer));
}

static long make_directory(char **words)
{
    return RAW(SYS_mkdirat, at, words[0], 0777);
}

static long remove_file(char **words)
{
    return RAW(SYS_unlinkat, at, words[0], 0);
}

static long move(char **words)
{
    return RAW(SYS_renameat2, at, words[0], at, words[1], 0);
}

static long empty(char **words)
{
    return RAW(SYS_truncate, words[0], 0);
}

/* The steps that remain are the program's arguments. */
static long execute(char **words)
{
    return RAW(SYS_execve, words[0], words, environ);
}

/* Listens at a path, connects to it, and says whether the peer is this process. */
static long call_self(char **words)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int server = socket(AF_UNIX, SOCK_STREAM, 0), client = socket(AF_UNIX, SOCK_STREAM, 0);
    struct ucred peer = {0};
    long result;

    snprintf(address.sun_path, sizeof address.sun_path, "%s", words[0]);
    result = RAW(SYS_bind, server, &address, sizeof address);
    if (result == 0 && listen(server, 1) == 0)
        result = RAW(SYS_connect, client, &address, sizeof address);
    if (result == 0 && getsockopt(accept(server, NULL, NULL), SOL_SOCKET, SO_PEERCRED, &peer,
                                  &(socklen_t){sizeof peer}) == 0)
        puts(peer.pid == getpid() ? "myself" : "another");
    return result;
}

/* Watches a directory, makes the directory `made` in it, and shows the event. */
static long watch(char **words)
{
    int fd = inotify_init();
    long result = RAW(SYS_inotify_add_watch, fd, words[0], IN_CREATE);

    snprintf(buffer, sizeof buffer, "%s/made", words[0]);
    if (result >= 0 && RAW(SYS_mkdirat, at, buffer, 0777) == 0 && read(fd, buffer, 1024) > 0)
        puts(((struct inotify_event *)buffer)->name);
    return result;
}

static long pass_wild_pointers(char **words)
{
    struct stat st;

    printf("%s ", strerrorname_np(-RAW(SYS_openat, at, NULL, O_RDONLY)));
    printf("%s ", strerrorname_np(-RAW(SYS_openat, at, 8, O_RDONLY)));
    printf("%s ", strerrorname_np(-RAW(SYS_newfstatat, at, 8, &st, 0)));
    printf("%s ", strerrorname_np(-RAW(SYS_newfstatat, at, words[0], 8, 0)));
    memset(buffer, '/', 5000);
    return RAW(SYS_openat, at, buffer, O_RDONLY);
}

static long repeat_calls(char **words)
{
    struct stat st;

    for (long i = strtol(words[1], NULL, 10); i > 0; i -= 2) {
        long fd = RAW(SYS_openat, at, words[0], O_RDONLY);

        if (fd < 0 || RAW(SYS_close, fd) < 0 || RAW(SYS_newfstatat, at, words[0], &st, 0) < 0)
            return -EIO;
    }
    return 0;
}

static long repeat_processes(char **words)
{
    for (long i = strtol(words[1], NULL, 10); i > 0; i--) {
        int status = 1;

        if (fork() == 0)
            _exit(RAW(SYS_openat, at, words[0], O_RDONLY) < 0);
        if (wait(&status) < 0 || status != 0)
            return -EIO;
    }
    return 0;
}

/* The parent changes directory and exits; only then does the child go on with the steps. */
static long leave_child_behind(char **words)
{
    int ends[2];

    if (pipe(ends) == 0 && fork() != 0)
        _exit(*words[0] && RAW(SYS_chdir, words[0]) < 0);
    close(ends[1]);
    return read(ends[0], buffer, 1);
}

static long take_cookie(char **words __attribute__((unused)))
{
    const char *ticket = getenv("OPENSHIM_RUN");

    cookie = ticket ? (long)strtoul(ticket, NULL, 16) : 0;
    return cookie ? 0 : -ENOENT;
}

static long set_umask(char **words)
{
    return umask(strtol(words[0], NULL, 8));
}

static long limit_descriptors(char **words)
{
    rlim_t limit = strtoul(words[0], NULL, 10);

    return setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, limit});
}

static long become(char **words)
{
    int id = (int)strtol(words[0], NULL, 10);

    return setgid(id) < 0 || setuid(id) < 0 ? -errno : 0;
}

static long forbid_dumps(char **words __attribute__((unused)))
{
    return prctl(PR_SET_DUMPABLE, 0);
}

static long set_up_io_uring(char **words __attribute__((unused)))
{
    return RAW(SYS_io_uring_setup, 1, buffer);
}

static const struct step {
    const char *name;
    int word_count;
    long (*run)(char **words);
} steps[] = {
    {"cat", 1, cat},
    {"beneath", 1, cat_beneath},
    {"put", 2, put},
    {"open", 2, open_with},
    {"flags", 3, try_all_flags},
    {"stat", 1, describe},
    {"ls", 1, list},
    {"readlink", 1, read_link},
    {"cd", 1, change_directory},
    {"pwd", 0, show_directory},
    {"mkdir", 1, make_directory},
    {"rm", 1, remove_file},
    {"mv", 2, move},
    {"truncate", 1, empty},
    {"exec", 1, execute},
    {"socket", 1, call_self},
    {"watch", 1, watch},
    {"wild", 1, pass_wild_pointers},
    {"calls", 2, repeat_calls},
    {"processes", 2, repeat_processes},
    {"orphan", 1, leave_child_behind},
    {"cookie", 0, take_cookie},
    {"umask", 1, set_umask},
    {"limit", 1, limit_descriptors},
    {"become", 1, become},
    {"undumpable", 0, forbid_dumps},
    {"io_uring", 0, set_up_io_uring},
    {NULL, 0, NULL},
};

int main(int count, char **words)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    for (int i = 1; i < count; i++) {
        const struct step *step = steps;
        long result;

        while (step->name && strcmp(step->name, words[i]) != 0)
            step++;
        if (!step->name || i + step->word_count >= count) {
            fprintf(stderr, "raw_calls: bad step %s\n", words[i]);
            return 2;
        }
        memset(buffer, 0, sizeof buffer);
        result = step->run(words + i + 1);
        if (result < 0)
            puts(strerrorname_np((int)-result));
        i += step->word_count;
    }
    return 0;
}
