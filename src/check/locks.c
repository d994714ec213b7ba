/* lock-dropped: which descriptors this process has taken record locks through. */
#include "check/effects.h"

#include "base/hash.h"
#include "base/sys.h"

#include <unistd.h>

enum {
    HOLDERS = 64 /* locks through any more descriptors than this go unwatched */
};

static struct holder {
    _Atomic int slot;          /* 1 + the descriptor; 0 if free */
    _Atomic unsigned releases; /* as they stood at its last lock */
    _Atomic uint64_t file;     /* 0 until a close needs it */
} holders[HOLDERS];

_Atomic int locks_held;
/* How often locks were given up. Through whichever descriptor, they may have been any holder's. */
static _Atomic unsigned releases;

static struct holder *find_holder(int fd)
{
    for (struct holder *holder = holders; holder < holders + HOLDERS; holder++)
        if (holder->slot - 1 == fd)
            return holder;
    return NULL;
}

static void add_holder(int fd)
{
    for (struct holder *holder = holders; holder < holders + HOLDERS; holder++) {
        int vacant = 0;

        if (holder->slot == 0 && atomic_compare_exchange_strong(&holder->slot, &vacant, fd + 1)) {
            holder->file = 0;
            holder->releases = releases;
            locks_held++;
            return;
        }
    }
}

static void remove_holder(struct holder *holder)
{
    if (atomic_exchange(&holder->slot, 0))
        locks_held--;
    releases++;
}

void check_lock_changed(int fd, bool locked, bool whole)
{
    struct holder *holder = locks_held ? find_holder(fd) : NULL;

    if (locked && holder)
        holder->releases = releases;
    else if (locked)
        add_holder(fd);
    else if (holder && whole)
        remove_holder(holder);
    else
        releases++;
}

void locks_forget(int first, int last)
{
    for (struct holder *holder = holders; locks_held && holder < holders + HOLDERS; holder++)
        if (holder->slot > first && holder->slot - 1 <= last)
            remove_holder(holder);
}

static uint64_t file_of(int fd)
{
    struct stat st;

    return sys_fstat(fd, &st) == 0 ? file_identity(&st) : 0;
}

/*
 * The process's own record locks conflict with a lock of the open file description, so asking for
 * one finds them. It finds only the first, though, and does not say which descriptor took it.
 */
static bool is_still_locked(const struct holder *holder, int fd, bool closer_has_locked)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    if (sys_call(SYS_fcntl, fd, F_OFD_GETLK, &lock) < 0 || lock.l_type == F_UNLCK)
        return false;
    return holder->releases == releases || (lock.l_pid == sys_getpid() && !closer_has_locked);
}

bool locks_close_drops(int fd, int *through)
{
    bool closer_has_locked = find_holder(fd);
    uint64_t file = 0;

    for (struct holder *holder = holders; holder < holders + HOLDERS; holder++) {
        *through = holder->slot - 1;
        if (*through < 0 || *through == fd)
            continue;
        if (!file && !(file = file_of(fd)))
            return false;
        if (!holder->file)
            holder->file = file_of(*through);
        /* Closing an O_PATH descriptor drops nothing. */
        if (holder->file == file && file_of(*through) == file &&
            !(sys_call(SYS_fcntl, fd, F_GETFL) & O_PATH) &&
            is_still_locked(holder, *through, closer_has_locked))
            return true;
    }
    return false;
}
