/* Cases for --max-fds 10, and for what the table and its wrappers cost. The file `data` exists. */
#include "support/rules_cases.h"

#include <mntent.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>

enum {
    LIMIT = 10,
    FREE = LIMIT - 3
};

static int fill(void)
{
    int count = 0;

    for (int fd; (fd = open("data", O_RDONLY)) >= 0; count++)
        assert(fd < LIMIT);
    assert(errno == EMFILE);
    return count;
}

CASE(touch_nothing)
{
    assert(fill() == FREE);
    FAILS(open("data", O_WRONLY | O_CREAT | O_TRUNC, 0644), EMFILE);
    FAILS(creat("new", 0644), EMFILE);
    assert(!fopen("data", "w") && errno == EMFILE);
}

CASE(count_what_came_unseen)
{
    int ends[2];

    close(open("data", O_RDONLY));
    must(pipe(ends));
    assert(fill() == FREE - 2);
}

CASE(count_what_went_unseen)
{
    fill();
    endmntent(fdopen(5, "r"));
    assert(open("data", O_RDONLY) == 5);
}

static sigjmp_buf escape;

static void jump_out(int signal)
{
    siglongjmp(escape, signal);
}

CASE(leave_an_open_by_longjmp)
{
    must(mkfifo("fifo", 0600));
    signal(SIGALRM, jump_out);
    if (!sigsetjmp(escape, 1)) {
        setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 20000}, NULL);
        open("fifo", O_RDONLY);
    }
    assert(fill() == FREE);
}

static atomic_int opened;

static void *fill_in_thread(void *unused)
{
    opened += fill();
    return unused;
}

CASE(race_for_the_last_numbers)
{
    pthread_t threads[4];

    for (int round = 0; round < 100; round++) {
        opened = 0;
        for (int i = 0; i < 4; i++)
            pthread_create(&threads[i], NULL, fill_in_thread, NULL);
        for (int i = 0; i < 4; i++)
            pthread_join(threads[i], NULL);
        assert(opened == FREE);
        closefrom(3);
    }
}

static long resident_kib(void)
{
    char line[256];
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    long kib = -1;

    while (fgets(line, sizeof line, file))
        sscanf(line, "Anonymous: %ld", &kib);
    fclose(file);
    return kib;
}

/* Prints how many KiB a descriptor at the highest possible number costs. */
CASE(use_the_highest_number)
{
    int fd = must(open("data", O_RDONLY));
    long before = resident_kib();
    struct rlimit limit;

    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max < 1 << 20 ? limit.rlim_max : 1 << 20;
    must(setrlimit(RLIMIT_NOFILE, &limit));
    must(dup2(fd, (int)limit.rlim_cur - 1));
    printf("%ld\n", resident_kib() - before);
}

/* Repeats ordinary calls $ROUNDS times, for counting system calls. */
CASE(repeat_ordinary_calls)
{
    int log = must(open("log", O_WRONLY | O_CREAT | O_APPEND | O_TRUNC, 0666));
    int rewritten = must(open("data", O_WRONLY));
    const char *rounds = getenv("ROUNDS");
    char byte = 0;

    for (int i = 0; rounds && i < atoi(rounds); i++) {
        int in = must(open("data", O_RDONLY)), out = must(creat("new", 0666));

        must(read(in, &byte, 1) + write(out, &byte, 1) + write(rewritten, &byte, 1));
        must(write(log, &byte, 1));
        must(pwrite(log, &byte, 1, 2 * i + 1));
        must(close(in) + close(out));
    }
}

ssize_t __read_chk(int fd, void *data, size_t count, size_t room);

CASE(overflow_a_fortified_read)
{
    char room[8];

    __read_chk(open("data", O_RDONLY), room, sizeof room, 1);
}

int main(void)
{
    return run_chosen_case();
}
