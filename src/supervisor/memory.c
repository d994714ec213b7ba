#include "supervisor/memory.h"

#include "base/sys.h"
#include "supervisor/proc.h"

#include <string.h>
#include <sys/uio.h>

enum {
    PAGE = 4096,
    FIRST_PIECE = 256 /* holds most paths */
};

/* For containers that forbid the calls that are meant for this. It ignores page protection. */
static long transfer_through_proc(pid_t tid, uint64_t address, void *data, size_t size, bool writes)
{
    char path[PROC_PATH_ROOM];
    AUTO_CLOSE int fd = sys_open(proc_path(path, tid, "mem"), writes ? O_WRONLY : O_RDONLY, 0);
    long result;

    if (fd < 0)
        return fd == -ENOENT ? -ESRCH : -EPERM;
    result = sys_call(writes ? SYS_pwrite64 : SYS_pread64, fd, data, size, address);
    return result < 0 ? -EFAULT : result;
}

/* Returns how many bytes were moved before the first bad page. */
static long transfer(pid_t tid, uint64_t address, void *data, size_t size, bool writes)
{
    struct iovec here = {data, size}, there = {(void *)address, size};
    long result = arch_syscall(writes ? SYS_process_vm_writev : SYS_process_vm_readv, tid,
                               (long)&here, 1, (long)&there, 1, 0);

    if (result == -EPERM || result == -ENOSYS)
        result = transfer_through_proc(tid, address, data, size, writes);
    return result;
}

static int transfer_all(pid_t tid, uint64_t address, void *data, size_t size, bool writes)
{
    long moved = size ? transfer(tid, address, data, size, writes) : 0;

    if (moved < 0)
        return (int)moved;
    return (size_t)moved == size ? 0 : -EFAULT;
}

int memory_read(pid_t tid, uint64_t address, void *into, size_t size)
{
    return transfer_all(tid, address, into, size, false);
}

int memory_write(pid_t tid, uint64_t address, const void *from, size_t size)
{
    return transfer_all(tid, address, (void *)from, size, true);
}

static bool is_zero(const char *item, size_t size)
{
    while (size > 0 && item[size - 1] == 0)
        size--;
    return size == 0;
}

long memory_read_list(pid_t tid, uint64_t address, void *into, size_t item_size, size_t room)
{
    size_t filled = 0, count = 0, size = room * item_size;

    for (size_t piece = FIRST_PIECE; filled < size; piece = PAGE) {
        size_t in_page = PAGE - (address + filled) % PAGE;
        int result;

        piece = piece < in_page ? piece : in_page;
        piece = piece < size - filled ? piece : size - filled;
        result = memory_read(tid, address + filled, (char *)into + filled, piece);
        if (result < 0)
            return result;
        for (filled += piece; (count + 1) * item_size <= filled; count++)
            if (is_zero((char *)into + count * item_size, item_size))
                return (long)count;
    }
    return (long)room;
}
