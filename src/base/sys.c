#include "base/sys.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>

long sys_cookie;

long sys_readlink(int dirfd, const char *path, char *buffer, size_t size)
{
    long length = sys_call(SYS_readlinkat, dirfd, path, buffer, size);

    if (length >= (long)size)
        return -ENAMETOOLONG;
    if (length >= 0)
        buffer[length] = '\0';
    return length;
}

int sys_access(const char *path, int mode)
{
    long result = sys_call(SYS_faccessat2, AT_FDCWD, path, mode, AT_EACCESS);

    /* Older container profiles answer EPERM to calls that they do not know. */
    if (result == -ENOSYS || result == -EPERM)
        result = sys_call(SYS_faccessat, AT_FDCWD, path, mode);
    return (int)result;
}

int sys_write_all(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        long written = sys_call(SYS_write, fd, (const char *)data + done, size - done);

        if (written > 0)
            done += (size_t)written;
        else if (written != -EINTR)
            return written ? (int)written : -EIO;
    }
    return 0;
}

long sys_read_all(int fd, void *data, size_t size)
{
    size_t done = 0;

    while (done < size) {
        long got = sys_call(SYS_read, fd, (char *)data + done, size - done);

        if (got == 0)
            break;
        if (got > 0)
            done += (size_t)got;
        else if (got != -EINTR)
            return got;
    }
    return (long)done;
}

void *sys_map(size_t size)
{
    long address = arch_syscall(SYS_mmap, 0, (long)size, PROT_READ | PROT_WRITE,
                                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    return address < 0 ? NULL : (void *)address;
}

uint64_t sys_random(void)
{
    uint64_t value = 0;
    struct timespec now = {0};

    if (sys_call(SYS_getrandom, &value, sizeof value, GRND_NONBLOCK) == sizeof value)
        return value;
    sys_call(SYS_clock_gettime, CLOCK_REALTIME, &now);
    return ((uint64_t)now.tv_sec << 30 ^ (uint64_t)now.tv_nsec ^ (uint64_t)sys_getpid() << 42) *
           0x9e3779b97f4a7c15;
}

HOT uint64_t sys_block_signals(void)
{
    uint64_t all = ~(uint64_t)0, before = 0;

    sys_call(SYS_rt_sigprocmask, SIG_BLOCK, &all, &before, sizeof all);
    return before;
}

HOT void sys_restore_signals(const uint64_t *mask)
{
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, mask, NULL, sizeof *mask);
}
