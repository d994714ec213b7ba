/* Cases for the Effects rules. The file `data` holds 14 bytes. */
#include "support/rules_cases.h"

#include <signal.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

static _Alignas(4096) char block[8192];

static int start_rewriting(void)
{
    int fd = must(open("data", O_WRONLY | O_CREAT, 0644));

    must(write(fd, "new", 3));
    return fd;
}

CASE(tail_after_writev)
{
    int fd = start_rewriting();

    must(lseek(fd, 0, SEEK_CUR));
    must(writev(fd, &(struct iovec){block, 2}, 1));
    close(fd);
}

CASE(tail_at_exit)
{
    start_rewriting();
}

CASE(tail_through_a_stream)
{
    FILE *file = fdopen(open("data", O_WRONLY), "w");

    fputs("new", file);
    fclose(file);
}

CASE(stream_covers_the_file)
{
    FILE *file = fdopen(start_rewriting(), "w");

    fputs("and a good deal more", file);
    fclose(file);
}

CASE(stream_seeks)
{
    FILE *file = fdopen(open("data", O_WRONLY), "w");

    fseek(file, 2, SEEK_SET);
    fputs("new", file);
    fflush(file);
    fclose(file);
}

CASE(write_covers_the_file)
{
    int fd = start_rewriting();

    must(write(fd, block, 11));
    close(fd);
}

CASE(seek_to_the_start)
{
    int fd = must(open("data", O_WRONLY));

    must(lseek(fd, 0, SEEK_SET));
    must(write(fd, "new", 3));
    close(fd);
}

CASE(seek_unseen)
{
    int fd = start_rewriting();

    must(syscall(SYS_lseek, fd, 5, SEEK_SET));
    close(fd);
}

CASE(truncate_by_name)
{
    int fd = start_rewriting();

    must(truncate("data", 10));
    close(fd);
}

CASE(finish_with_sendfile)
{
    int fd = start_rewriting();

    must(sendfile(fd, open("/proc/self/exe", O_RDONLY), NULL, 20));
    close(fd);
}

CASE(finish_through_a_duplicate)
{
    int fd = start_rewriting(), copy = must(dup(fd));

    close(fd);
    must(write(copy, block, 20));
    close(copy);
}

CASE(finish_in_a_child)
{
    int fd = start_rewriting(), ends[2];
    pid_t child;

    must(pipe(ends));
    child = fork();
    if (child == 0)
        _exit(read(ends[0], block, 1) != 1 || write(fd, block, 20) != 20);
    close(fd);
    must(write(ends[1], block, 1));
    await(child);
}

CASE(new_file_grows_elsewhere)
{
    int fd = must(open("new", O_WRONLY | O_CREAT, 0644));

    must(write(fd, "new", 3));
    must(write(open("new", O_WRONLY | O_APPEND), block, 20));
    close(fd);
}

CASE(open_to_everyone_by_fopen)
{
    umask(0);
    fclose(fopen("new", "w"));
}

CASE(create_under_the_given_umask)
{
    must(creat("new", 0666));
}

CASE(reopen_a_world_writable_file)
{
    umask(0);
    must(chmod("data", 0666));
    must(creat("data", 0666));
    must(creat("/dev/null", 0666));
}

CASE(world_writable_rejected)
{
    umask(0);
    FAILS(creat("new", 0666), EINVAL);
    FAILS(access("new", F_OK), ENOENT);
}

CASE(write_on_read_only)
{
    FAILS(pwrite(open("data", O_RDONLY), "x", 1, 0), EBADF);
}

CASE(read_the_wrong_pipe_end)
{
    int ends[2];

    must(pipe(ends));
    FAILS(read(ends[1], block, 1), EBADF);
}

CASE(write_after_a_blamed_open)
{
    FAILS(write(open("data", O_APPEND), "x", 1), EBADF);
}

CASE(ask_for_the_mode_with_nothing)
{
    FAILS(write(open("data", O_RDONLY), "", 0), EBADF);
}

CASE(read_as_under_nohup)
{
    must(dup2(open("/dev/null", O_WRONLY), STDIN_FILENO));
    FAILS(read(STDIN_FILENO, block, 1), EBADF);
}

CASE(cloexec_to_setfl)
{
    must(fcntl64(open("data", O_RDONLY), F_SETFL, O_NONBLOCK | O_CLOEXEC));
}

CASE(access_mode_to_setfl)
{
    must(fcntl(open("data", O_RDWR), F_SETFL, O_RDWR | O_APPEND));
}

CASE(open_flags_to_setfl)
{
    const int flags = O_RDWR | O_CLOEXEC;

    must(fcntl(open("data", flags | O_NONBLOCK), F_SETFL, flags));
}

CASE(cloexec_to_setfl_rejected)
{
    int fd = must(open("data", O_RDONLY));

    FAILS(fcntl(fd, F_SETFL, O_NONBLOCK | O_CLOEXEC), EINVAL);
    assert(!(must(fcntl(fd, F_GETFL)) & O_NONBLOCK));
}

CASE(pwrite_keeps_to_the_end)
{
    int fd = must(open("data", O_WRONLY | O_APPEND));

    must(pwrite(fd, "a", 1, 14));
    must(write(fd, "b", 1));
    must(write(open("data", O_WRONLY | O_APPEND), "c", 1));
    must(pwrite(fd, "d", 1, 17));
    must(pwritev2(fd, &(struct iovec){block, 1}, 1, -1, 0));
}

CASE(pwritev_after_setting_append)
{
    int fd = must(open("data", O_RDWR));

    must(fcntl(fd, F_SETFL, O_APPEND));
    must(pwritev(dup(fd), &(struct iovec){block, 1}, 1, 2));
}

CASE(pwrite_after_clearing_append)
{
    int fd = must(open("data", O_RDWR | O_APPEND));

    must(fcntl(dup(fd), F_SETFL, 0));
    must(pwrite(fd, "x", 1, 2));
}

CASE(pwrite_rejected)
{
    FAILS(pwrite(open("data", O_RDWR | O_APPEND), "x", 1, 2), EINVAL);
}

static int open_direct(void)
{
    return must(open("new", O_RDWR | O_CREAT | O_DIRECT, 0644));
}

CASE(direct_buffer)
{
    FAILS(writev(open_direct(), &(struct iovec){block + 1, 4096}, 1), EINVAL);
}

CASE(direct_offset)
{
    FAILS(pwrite(open_direct(), block, 4096, 1), EINVAL);
}

static int lock_data(short type, off_t start, off_t length)
{
    int fd = must(open("data", O_RDWR));

    must(fcntl(fd, F_SETLK, &(struct flock){.l_type = type, .l_start = start, .l_len = length}));
    return fd;
}

CASE(lock_dropped_by_fclose)
{
    lock_data(F_WRLCK, 0, 0);
    fclose(fopen("data", "r"));
}

CASE(lock_dropped_by_a_duplicate)
{
    close(dup(lock_data(F_RDLCK, 4, 2)));
}

CASE(lock_dropped_by_dup2)
{
    lock_data(F_WRLCK, 0, 0);
    must(dup2(STDIN_FILENO, open("data", O_RDONLY)));
}

CASE(lock_partly_released)
{
    must(lockf(lock_data(F_WRLCK, 0, 10), F_ULOCK, 5));
    close(open("data", O_RDONLY));
}

CASE(lock_released_in_parts)
{
    must(lockf(lock_data(F_WRLCK, 0, 10), F_ULOCK, 10));
    close(open("data", O_RDONLY));
}

/* The lock that is on the file at the close is another process's. */
CASE(lock_released_through_another_descriptor)
{
    int other = must(open("data", O_RDWR)), ends[2];
    pid_t child;

    lock_data(F_WRLCK, 0, 0);
    must(lockf(other, F_ULOCK, 0) + pipe(ends));
    child = fork();
    if (child == 0) {
        lock_data(F_WRLCK, 0, 0);
        must(write(ends[1], block, 1));
        pause();
    }
    must(read(ends[0], block, 1));
    close(other);
    kill(child, SIGKILL);
}

CASE(lock_untouched)
{
    int fd = lock_data(F_WRLCK, 0, 0);

    close(open("data", O_PATH));
    close(creat("new", 0644));
    close(fd);
    close(open("data", O_RDONLY));
}

CASE(lock_is_the_parents)
{
    pid_t child;

    lock_data(F_WRLCK, 0, 0);
    child = fork();
    if (child == 0)
        _exit(close(open("data", O_RDONLY)));
    await(child);
}

static const char *new_terminal(void)
{
    int master = must(posix_openpt(O_RDWR | O_NOCTTY));

    must(unlockpt(master));
    return ptsname(master);
}

CASE(terminal_without_a_session)
{
    must(open(new_terminal(), O_RDWR));
}

CASE(terminal_after_other_opens)
{
    close(open("data", O_RDONLY));
    must(setsid());
    must(open(new_terminal(), O_RDONLY));
}

CASE(terminal_that_is_ours_already)
{
    const char *name = new_terminal();

    must(setsid());
    must(ioctl(open(name, O_RDWR | O_NOCTTY), TIOCSCTTY, 0));
    must(open(name, O_RDWR));
    must(open("/dev/tty", O_RDWR));
}

CASE(terminal_rejected)
{
    must(setsid());
    FAILS(open(new_terminal(), O_RDWR), EINVAL);
    FAILS(open("/dev/tty", O_RDWR), ENXIO);
}

CASE(stat_then_fopen)
{
    struct stat st;

    must(stat("data", &st));
    fclose(fopen("data", "r"));
}

CASE(check_then_create_exclusively)
{
    FAILS(access("new", F_OK), ENOENT);
    must(open("new", O_WRONLY | O_CREAT | O_EXCL, 0644));
    must(open("data", O_RDONLY));
}

int main(void)
{
    return run_chosen_case();
}
