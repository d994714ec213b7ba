/* The rules about how a file comes to be: world-writable, insecure-temp and check-then-open. */
#include "check/effects.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

enum {
    UMASK_UNREAD = -1,
    REMEMBERED_CHECKS = 16
};

static _Atomic int known_umask = UMASK_UNREAD;

static _Atomic uint64_t checked[REMEMBERED_CHECKS];
static _Atomic unsigned check_count;

void check_umask_changed(mode_t mask)
{
    known_umask = (int)(mask & ACCESSPERMS);
}

/* umask(2) reads only by writing, which a file that another thread is creating would feel. */
static NOINLINE int read_umask(void)
{
    static const char label[] = "\nUmask:\t";
    int fd AUTO_CLOSE = sys_open("/proc/thread-self/status", O_RDONLY, 0);
    char status[128] = "";
    const char *digits;
    uint64_t mask = 0;

    if (fd == -EMFILE)
        return UMASK_UNREAD;
    sys_read_all(fd, status, sizeof status - 1);
    if ((digits = strstr(status, label))) {
        digits += strlen(label);
        parse_number(&digits, 8, &mask);
    }
    return (int)mask;
}

/* Without /proc it is taken as 0, which leaves every verdict to the file's real mode. */
static mode_t current_umask(void)
{
    int unread = UMASK_UNREAD;

    if (UNLIKELY(known_umask == UMASK_UNREAD))
        atomic_compare_exchange_strong(&known_umask, &unread, read_umask());
    return (mode_t)known_umask;
}

static bool is_new(const struct opening *opening)
{
    struct stat st;

    return flags_are_tmpfile(opening->request->flags) || opening_stat(opening, &st) == -ENOENT;
}

bool will_be_world_writable(const struct opening *opening)
{
    return (opening->request->mode & S_IWOTH) && !(current_umask() & S_IWOTH) && is_new(opening);
}

bool is_world_writable(const struct opening *opening)
{
    struct stat st;

    return sys_fstat((int)opening->request->result, &st) == 0 && S_ISREG(st.st_mode) &&
           (st.st_mode & S_IWOTH);
}

bool will_be_insecure_temp(const struct opening *opening)
{
    SCRATCH_SCOPE;
    const mode_t shared = S_ISVTX | S_IWOTH;
    const struct open_request *request = opening->request;
    struct text parent;
    struct stat st;

    if ((request->flags & (O_CREAT | O_EXCL)) != O_CREAT || !is_new(opening))
        return false;
    parent = text_in_scratch(PATH_MAX + 1);
    text_add_bytes(&parent, request->path, (size_t)(path_last(request->path) - request->path));
    text_add_char(&parent, '.');
    return opening->stat(opening->caller, request->dirfd, parent.data, &st, 0) == 0 &&
           (st.st_mode & shared) == shared;
}

static uint64_t name_hash(int dirfd, const char *path)
{
    return hash_string(path[0] == '/' ? 0 : (uint64_t)dirfd + 1, path) | 1;
}

void check_path_probed(struct caller *caller, int dirfd, const char *path)
{
    if (caller_has_table(caller) && path[0])
        checked[check_count++ % REMEMBERED_CHECKS] = name_hash(dirfd, path);
}

bool was_checked_before(const struct opening *opening)
{
    const struct open_request *request = opening->request;
    bool found = false;
    uint64_t hash;

    if (probe_string(request->path, PATH_MAX) < 0)
        return false;
    hash = name_hash(request->dirfd, request->path);
    for (size_t i = 0; i < REMEMBERED_CHECKS; i++) {
        uint64_t expected = hash;

        found |= checked[i] == hash && atomic_compare_exchange_strong(&checked[i], &expected, 0);
    }
    return found && (request->flags & (O_CREAT | O_EXCL)) != (O_CREAT | O_EXCL);
}
