/* dialect_locks NAME: opens that lock, race or fail. Aborts at what is wrong. */
#include "support/dialect_program.h"

#include <pthread.h>
#include <setjmp.h>
#include <sys/file.h>
#include <sys/time.h>

enum {
    RACERS = 6,
    SMALL_STACK = 8192
};

static off_t size_of(const char *name)
{
    struct stat st;

    MUST(stat(name, &st) == 0);
    return st.st_size;
}

static void in_racers(void (*race)(void))
{
    pid_t children[RACERS];

    for (int i = 0; i < RACERS; i++) {
        if ((children[i] = fork()) == 0) {
            race();
            _exit(0);
        }
    }
    for (int i = 0; i < RACERS; i++)
        MUST(wait_for(children[i]) == 0);
}

static void count_up(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        int fd = open("counter", O_RDWR | O_CREAT | O_EXLOCK, 0644), count = 0;

        MUST(pread(fd, &count, sizeof count, 0) >= 0);
        count++;
        sched_yield();
        MUST(pwrite(fd, &count, sizeof count, 0) == sizeof count && close(fd) == 0);
    }
}

static void counter(void)
{
    int count;

    in_racers(count_up);
    MUST(read(open("counter", O_RDONLY), &count, sizeof count) == sizeof count);
    MUST(count == RACERS * ROUNDS);
}

/* Whoever gets in second, even with a plain flock, must find what the creator wrote. */
static void create_or_follow(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        char name[32];
        int fd;

        snprintf(name, sizeof name, "race-%d", round);
        fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_EXLOCK | O_NONBLOCK, 0644);
        if (fd >= 0) {
            MUST(write(fd, "x", 1) == 1);
        } else {
            MUST(errno == EEXIST && flock(fd = open(name, O_RDONLY), LOCK_EX) == 0);
            MUST(size_of(name) == 1);
        }
        close(fd);
    }
}

static void creators(void)
{
    in_racers(create_or_follow);
}

static int hold_lock(void)
{
    int fd = open("data", O_RDWR | O_CREAT | O_EXLOCK, 0644);

    MUST(write(fd, "kept", 4) == 4);
    return fd;
}

/* Returns once the kernel lists somebody as waiting for the lock on `fd`. */
static void await_waiter(int fd)
{
    char line[256], inode[32];
    struct stat st;

    MUST(fstat(fd, &st) == 0);
    snprintf(inode, sizeof inode, ":%lu ", (unsigned long)st.st_ino);
    for (bool found = false; !found; usleep(1000)) {
        FILE *locks = fopen("/proc/locks", "r");

        MUST(locks);
        while (fgets(line, sizeof line, locks))
            found |= strstr(line, "->") && strstr(line, inode);
        fclose(locks);
    }
}

static void *open_locked(void *unused)
{
    (void)unused;
    return (void *)(long)open("data", O_WRONLY | O_TRUNC | O_EXLOCK);
}

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < SCANNED_FDS; fd++)
        count += is_open(fd);
    return count;
}

static void lock_waits(void)
{
    int holder = hold_lock();
    pthread_t thread;
    void *fd;

    MUST(pthread_create(&thread, NULL, open_locked, NULL) == 0);
    await_waiter(holder);
    MUST(size_of("data") == 4 && close(holder) == 0);
    MUST(pthread_join(thread, &fd) == 0 && (long)fd >= 0 && size_of("data") == 0);
    MUST(is_inherited((int)(long)fd));
}

static void lock_interrupted(void)
{
    int before = (hold_lock(), count_descriptors());

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal}, NULL);
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){{0, 30000}, {0, 30000}}, NULL) == 0);
    MUST((long)open_locked(NULL) < 0 && errno == EINTR);
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL) == 0);
    MUST(size_of("data") == 4 && count_descriptors() == before);
}

static void lock_cancelled(void)
{
    int holder = hold_lock(), before = count_descriptors();
    pthread_t thread;
    pid_t child;
    void *result;

    MUST(pthread_create(&thread, NULL, open_locked, NULL) == 0);
    await_waiter(holder);
    if ((child = fork()) == 0)
        _exit(count_descriptors());
    MUST(wait_for(child) == before);
    MUST(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0);
    MUST(result == PTHREAD_CANCELED && size_of("data") == 4 && count_descriptors() == before);
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

static void *open_until_jump(void *unused)
{
    int type;

    if (!sigsetjmp(escape, true))
        open_locked(NULL);
    MUST(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type) == 0);
    MUST(type == PTHREAD_CANCEL_DEFERRED);
    pthread_exit(unused);
}

static void lock_left_by_longjmp(void)
{
    int holder = hold_lock(), before = count_descriptors();
    pthread_t thread;

    signal(SIGUSR1, jump_out);
    MUST(pthread_create(&thread, NULL, open_until_jump, NULL) == 0);
    await_waiter(holder);
    MUST(pthread_kill(thread, SIGUSR1) == 0 && pthread_join(thread, NULL) == 0);
    MUST(size_of("data") == 4 && count_descriptors() == before);
}

/* For an overlay: the file "data" is a real one. */
static void reader_excludes_writer(void)
{
    MUST(open("data", O_RDONLY | O_SHLOCK) >= 0);
    MUST(open("data", O_RDWR | O_EXLOCK | O_NONBLOCK) < 0 && errno == EWOULDBLOCK);
}

static int random_flags(unsigned *seed)
{
    static const int optional[] = {O_CREAT,  O_TRUNC,   O_EXCL, O_APPEND, O_NOFOLLOW, O_DIRECTORY,
                                   O_DIRECT, O_CLOFORK, O_EXEC, O_SHLOCK, O_EXLOCK,   O_REGULAR};
    int flags = rand_r(seed) % 4 | O_NONBLOCK;

    for (size_t i = 0; i < LENGTH(optional); i++)
        if (rand_r(seed) % (i < 2 ? 2 : 6) == 0)
            flags |= optional[i];
    return flags;
}

/* Seeded flags on all kinds of path. What fails leaves no file, change, lock or descriptor. */
static void failures_change_nothing(void)
{
    static const char *const paths[] = {"data", "free",     "free/", "new", "new/",
                                        "link", "dangling", "fifo",  ".",   ""};
    int holder = open("data", O_RDWR | O_CREAT, 0644), other = open("free", O_RDWR | O_CREAT, 0755);
    unsigned seed = 11, failures = 0;

    MUST(symlink("free", "link") == 0 && symlink("new", "dangling") == 0);
    MUST(mkfifo("fifo", 0755) == 0 && flock(holder, LOCK_SH) == 0);
    for (int round = 0; round < 10 * ROUNDS; round++) {
        const char *path = paths[rand_r(&seed) % LENGTH(paths)];
        int fd;

        MUST(pwrite(holder, "kept", 4, 0) == 4 && pwrite(other, "kept", 4, 0) == 4);
        fd = open(path, random_flags(&seed), 0644);
        if (fd >= 0) {
            MUST(fd == other + 1 && close(fd) == 0);
            unlink("new");
            continue;
        }
        failures++;
        MUST(!is_open(other + 1) && access("new", F_OK) < 0);
        MUST(size_of("data") == 4 && size_of("free") == 4);
        MUST(flock(other, LOCK_EX) == 0 && flock(other, LOCK_UN) == 0);
    }
    MUST(failures > ROUNDS && failures < 10 * ROUNDS);
}

static void create_in_handler(int number)
{
    count_signal(number);
    MUST(open("link", O_RDWR | O_CREAT | O_TRUNC | O_EXLOCK | O_CLOFORK | O_REGULAR, 0644) >= 0);
}

/* The deepest way through the emulation, with 8 KiB beyond what the signal's own frame takes. */
static void small_stack(void)
{
    static char room[1 << 16];
    size_t size = SMALL_STACK + (size_t)sysconf(_SC_MINSIGSTKSZ), below = sizeof room - size;

    MUST(symlink("new", "link") == 0);
    MUST(sigaltstack(&(stack_t){.ss_sp = room + below, .ss_size = size}, NULL) == 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = create_in_handler, .sa_flags = SA_ONSTACK},
              NULL);
    MUST(raise(SIGUSR1) == 0 && signals == 1);
    for (size_t i = 0; i < below; i++)
        MUST(room[i] == 0);
}

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {
        SCENE(counter),
        SCENE(creators),
        SCENE(lock_waits),
        SCENE(lock_interrupted),
        SCENE(lock_cancelled),
        SCENE(failures_change_nothing),
        SCENE(small_stack),
        SCENE(reader_excludes_writer),
        SCENE(lock_left_by_longjmp),
    };

    return play_scene(scenes, LENGTH(scenes), argc == 2 ? argv[1] : NULL);
}
