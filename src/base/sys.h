/* The gate: system calls that bypass libc, other preloads and the supervisor. */
#ifndef OPENSHIM_BASE_SYS_H
#define OPENSHIM_BASE_SYS_H

#include "base/arch.h"
#include "base/base.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

/*
 * Rides in the unused sixth argument, where the seccomp filter lets it pass. Each run has its
 * own, so that a run nested in another is still mapped by the outer supervisor.
 */
OWN_EXTERN long sys_cookie;

/* sys_call(SYS_name, up to five arguments) returns the result or a negative errno. */
#define sys_call(...) SYS_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYS_CALL_PADDED(nr, a, b, c, d, e, ...) \
    arch_syscall(nr, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), sys_cookie)

static inline int sys_open(const char *path, int flags, mode_t mode)
{
    return (int)sys_call(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, mode);
}

static inline int sys_fstatat(int dirfd, const char *path, struct stat *st, int flags)
{
#ifdef __clang_analyzer__
    *st = *(const struct stat *)sys_cookie; /* it cannot see what the kernel writes */
#endif
    return (int)sys_call(SYS_newfstatat, dirfd, path, st, flags);
}

static inline int sys_stat(const char *path, struct stat *st)
{
    return sys_fstatat(AT_FDCWD, path, st, 0);
}

static inline int sys_lstat(const char *path, struct stat *st)
{
    return sys_fstatat(AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW);
}

static inline int sys_fstat(int fd, struct stat *st)
{
    return sys_fstatat(fd, "", st, AT_EMPTY_PATH);
}

static inline bool same_file(const struct stat *one, const struct stat *other)
{
    return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

static inline pid_t sys_getpid(void)
{
    return (pid_t)sys_call(SYS_getpid);
}

static inline void sys_close_at_exit(const int *fd)
{
    if (*fd >= 0)
        sys_call(SYS_close, *fd);
}
#define AUTO_CLOSE CLEANUP(sys_close_at_exit)

/* Takes a descriptor out of an AUTO_CLOSE variable, so that it stays open. */
static inline int sys_keep_fd(int *fd)
{
    int kept = *fd;

    *fd = -1;
    return kept;
}

/* Reads a link's text and terminates it. Returns its length; -ENAMETOOLONG if it does not fit. */
long sys_readlink(int dirfd, const char *path, char *buffer, size_t size);
/* access(2) with the effective ids, as an open would check it. */
int sys_access(const char *path, int mode);
int sys_write_all(int fd, const void *data, size_t size);
/* Reads until `size` bytes or the end. Returns how many. */
long sys_read_all(int fd, void *data, size_t size);
/* Zeroed private memory, or NULL. */
void *sys_map(size_t size);
uint64_t sys_random(void);

struct kernel_sigaction {
    void (*handler)(int);
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

static inline void kernel_sigaction(int number, const struct kernel_sigaction *action,
                                    struct kernel_sigaction *before)
{
    sys_call(SYS_rt_sigaction, number, action, before, sizeof action->mask);
}

/* A signal's place in a set, as the kernel spells sets. */
static inline uint64_t signal_bit(int number)
{
    return 1ULL << (number - 1);
}

/* Blocks every signal and returns the mask to restore. */
uint64_t sys_block_signals(void);
void sys_restore_signals(const uint64_t *mask);

#endif
