#include "calls/emulate.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/probe.h"
#include "calls/call.h"
#include "calls/emulate_clofork.h"
#include "calls/emulate_status.h"
#include "calls/emulate_steps.h"

#include <sys/resource.h>
#include <unistd.h>

static long differ(struct emulation *emulation, enum difference difference, long result)
{
    emulation->difference = difference;
    return result;
}

static bool is_ascii(const char *path)
{
    while (*path && (unsigned char)*path < 0x80)
        path++;
    return !*path;
}

static long check_arguments(struct emulation *emulation)
{
    const struct dialect *dialect = emulation->dialect;
    const char *path = emulation->request->path;
    long length = probe_string(path, PATH_MAX);

    if (length >= 0)
        emulation->path = path;
    if (dialect_refusal(dialect, emulation->request->flags) != REFUSE_NOTHING)
        return differ(emulation, DIFFERENCE_REFUSED_FLAGS, -EINVAL);
    if (length < 0)
        return length;
    if (length > dialect->longest_path)
        return differ(emulation, DIFFERENCE_LONG_PATH, -ENAMETOOLONG);
    if (dialect->ascii_paths && !is_ascii(path))
        return differ(emulation, DIFFERENCE_NOT_ASCII, -EINVAL);
    if (dialect->empty_path_is_cwd && length == 0) {
        emulation->path = ".";
        emulation->difference = DIFFERENCE_EMPTY_PATH;
    }
    return 0;
}

/* Parts the flags into those for the kernel now, and those that later steps see to. */
static void plan(struct emulation *emulation)
{
    const struct dialect *dialect = emulation->dialect;
    struct open_request *request = emulation->request;
    int own = request->flags & dialect->flags & FLAGS_EMULATED, flags = request->flags & ~own;

    if (dialect->symlinks < dialect_get(DIALECT_LINUX)->symlinks)
        request->max_symlinks = dialect->symlinks;
    if (flags & O_PATH) {
        emulation->own = own & OPENSHIM_O_CLOFORK;
        emulation->flags = request->is_openat2 ? flags : flags & ~(O_CREAT | O_EXCL);
        return;
    }
    if (dialect->never_ctty)
        flags |= O_NOCTTY;
    if (dialect->drops_async)
        flags &= ~O_ASYNC;
    if (dialect->direct_is_advice)
        flags &= ~O_DIRECT;
    if (own & FLAGS_LOCKS)
        flags &= ~O_TRUNC;
    emulation->own = own;
    emulation->flags = flags;
    emulation->mode = request->mode & ~(dialect->clears_sticky ? S_ISVTX : 0);
    request->emulated = own & OPENSHIM_O_EXEC;
    request->watched = true;
}

static long check_access(struct emulation *emulation, int mode)
{
    long args[6] = {emulation->request->dirfd, (long)emulation->path, mode, AT_EACCESS};
    long result = emulation_call(emulation, SYS_faccessat2, args);

    /* Older container profiles answer EPERM to calls that they do not know. */
    if (result == -ENOSYS || result == -EPERM)
        result = emulation_call(emulation, SYS_faccessat, args);
    return result;
}

/* An existing file for O_EXEC or O_SEARCH. O_PATH is Linux's descriptor without reading. */
static long check_executable(struct emulation *emulation, const struct stat *st)
{
    bool searches = emulation->flags & O_DIRECTORY, reads = emulation->dialect->exec_reads;
    long result;

    if (searches && !S_ISDIR(st->st_mode))
        return -ENOTDIR;
    if (!searches && !reads && S_ISDIR(st->st_mode))
        return -EISDIR;
    result = check_access(emulation, X_OK);
    if (result == 0 && (!reads || (!(emulation->request->flags & (O_TRUNC | FLAGS_LOCKS)) &&
                                   check_access(emulation, R_OK) < 0)))
        emulation->flags = O_PATH | (emulation->flags & (O_CLOEXEC | O_DIRECTORY | O_NOFOLLOW));
    return result;
}

/* What has to be refused without opening it, since even that can wake a peer or rewind a tape. */
static long check_file(struct emulation *emulation)
{
    int flags = emulation->flags;
    bool no_fifo = emulation->dialect->refuses_fifo_readwrite && (flags & O_ACCMODE) == O_RDWR;
    struct stat st;

    if (!no_fifo && !(emulation->own & (OPENSHIM_O_REGULAR | OPENSHIM_O_EXEC)))
        return 0;
    /* In each of these cases the open says what is wrong, or makes a regular file. */
    if ((flags & O_PATH) || flags_are_tmpfile(flags) || ((flags & O_CREAT) && (flags & O_EXCL)) ||
        emulation_stat(emulation, &st) < 0)
        return 0;
    if ((emulation->own & OPENSHIM_O_REGULAR) && !S_ISREG(st.st_mode))
        return -ERROR_EFTYPE;
    if (no_fifo && S_ISFIFO(st.st_mode) && !(flags & O_DIRECTORY))
        return differ(emulation, DIFFERENCE_FIFO_READWRITE, -EINVAL);
    if ((emulation->own & OPENSHIM_O_EXEC) && !S_ISLNK(st.st_mode))
        return check_executable(emulation, &st);
    return 0;
}

/* Linux gives EISDIR for O_CREAT on a directory, and on anything with a slash at the end. */
static long correct_is_directory(struct emulation *emulation)
{
    int flags = emulation->flags;
    bool changes = (emulation->request->flags & (O_ACCMODE | O_TRUNC)) != O_RDONLY;
    struct stat st;
    long result = call_stat(emulation->caller, emulation->request->dirfd, emulation->path, &st, 0);

    if (result < 0)
        return differ(emulation, DIFFERENCE_TRAILING_SLASH, result);
    if (flags & O_EXCL)
        return differ(emulation, DIFFERENCE_TRAILING_SLASH, -EEXIST);
    if (changes || !emulation->dialect->create_opens_directory ||
        (emulation->request->high_flags & HIGH_FLAG_REGULAR))
        return -EISDIR;
    result = emulation_attempt(emulation, emulation->path, (flags & ~O_CREAT) | O_DIRECTORY);
    return result < 0 ? result : differ(emulation, DIFFERENCE_CREATE_ON_DIRECTORY, result);
}

/* The dialect's outcome for an open that Linux has failed. */
static long correct(struct emulation *emulation, long error)
{
    const struct dialect *dialect = emulation->dialect;
    struct stat st;
    long found;

    if (error == -EISDIR && (emulation->flags & O_CREAT))
        return correct_is_directory(emulation);
    if ((error != -ELOOP && error != -ENOTDIR && error != -ENXIO) || emulation->request->resolve)
        return error;
    found = emulation_stat(emulation, &st);
    if (found == 0 && S_ISSOCK(st.st_mode) && error == -ENXIO)
        return differ(emulation, DIFFERENCE_SOCKET, -dialect->socket_error);
    if (found == 0 && S_ISLNK(st.st_mode) && !(emulation->flags & O_PATH))
        return dialect->nofollow_error == ELOOP
                   ? error
                   : differ(emulation, DIFFERENCE_NOFOLLOW, -dialect->nofollow_error);
    if (error == -ELOOP && found != -ELOOP && emulation->request->max_symlinks)
        return differ(emulation, DIFFERENCE_SYMLINKS, error);
    return error;
}

static long open_file(struct emulation *emulation)
{
    long result = flags_take_mode(emulation->flags)
                      ? emulation_create(emulation)
                      : emulation_attempt(emulation, emulation->path, emulation->flags);

    return result >= 0 || result == CALL_CONTINUE ? result : correct(emulation, result);
}

/* The name may have passed to a FIFO since check_file(), so do not wait, and look again. */
static long open_regular(struct emulation *emulation)
{
    int flags = emulation->flags;
    struct stat st;
    long fd;

    if (!(emulation->own & OPENSHIM_O_REGULAR) || (flags & O_PATH))
        return open_file(emulation);
    emulation->flags |= O_NONBLOCK;
    fd = open_file(emulation);
    emulation->flags = flags;
    if (fd == -EWOULDBLOCK && !(flags & O_NONBLOCK)) /* a lease, which only regular files have */
        fd = open_file(emulation);
    if (fd < 0)
        return fd;
    if (sys_fstat((int)fd, &st) < 0 || !S_ISREG(st.st_mode)) {
        sys_call(SYS_close, fd);
        return -ERROR_EFTYPE;
    }
    emulation_switch_status((int)fd, O_NONBLOCK, flags & O_NONBLOCK);
    return fd;
}

/* Called inside the gate, which it leaves for the time of the open. */
static long open_announced(struct emulation *emulation, const struct stat *st)
{
    int flags = emulation->flags;
    long fd;

    clofork_announce(st, flags & O_ACCMODE);
    clofork_leave();
    emulation->flags |= O_CLOEXEC;
    fd = open_regular(emulation);
    emulation->flags = flags;
    clofork_enter();
    clofork_withdraw();
    if (fd >= 0 && !(flags & O_CLOEXEC))
        sys_call(SYS_fcntl, fd, F_SETFD, 0);
    return fd;
}

/* A descriptor that has yet to wait for its lock is marked too: no child is to share that lock. */
static long open_marked(struct emulation *emulation)
{
    struct stat st;
    bool may_wait = !(emulation->flags & (O_NONBLOCK | O_PATH)) &&
                    emulation_stat(emulation, &st) == 0 &&
                    (S_ISFIFO(st.st_mode) || S_ISCHR(st.st_mode));
    long fd;
    int error;

    clofork_enter();
    fd = may_wait ? open_announced(emulation, &st) : open_regular(emulation);
    error = fd < 0 ? 0 : clofork_set((int)fd);
    if (error < 0 && (emulation->own & OPENSHIM_O_CLOFORK)) {
        sys_call(SYS_close, fd);
        fd = error;
    }
    clofork_leave();
    return fd;
}

static void unmark(int fd)
{
    if (!clofork_may_be_set(fd))
        return;
    clofork_enter();
    clofork_clear(fd);
    clofork_leave();
}

/*
 * O_RDONLY with O_TRUNC and a lock. A write-open checks the permission, and in an overlay makes
 * the copy that is to be locked and emptied.
 */
static long prepare_truncation(struct emulation *emulation)
{
    int flags = emulation->flags;
    struct stat st;
    long fd;

    if (((flags & O_CREAT) && (flags & O_EXCL)) || emulation_stat(emulation, &st) < 0 ||
        !(S_ISREG(st.st_mode) || S_ISDIR(st.st_mode)))
        return 0;
    fd =
        emulation_attempt(emulation, emulation->path,
                          O_WRONLY | O_CLOEXEC | (flags & (O_NOFOLLOW | O_NONBLOCK | O_DIRECTORY)));
    return fd < 0 ? fd : sys_call(SYS_close, fd);
}

/* A remote caller is handed its descriptor only afterwards, which must not be what fails. */
static bool has_room(struct caller *caller)
{
    struct rlimit limit = {0};

    return caller_is_local(caller) ||
           sys_call(SYS_prlimit64, caller->pid, RLIMIT_NOFILE, NULL, &limit) < 0 ||
           (rlim_t)caller->ops->lowest_free_fd(caller) < limit.rlim_cur;
}

static long lock_and_truncate(struct emulation *emulation, int fd)
{
    int flags = emulation->request->flags;
    char link[PROC_PATH_ROOM];
    struct stat st;
    int error = emulation->locked ? 0 : emulation_lock(emulation, fd, !(flags & O_NONBLOCK));

    if (error < 0 || !(flags & O_TRUNC) || emulation->created || sys_fstat(fd, &st) < 0 ||
        !S_ISREG(st.st_mode))
        return error;
    if (!has_room(emulation->caller))
        return -EMFILE;
    if ((flags & O_ACCMODE) == O_RDONLY)
        return sys_call(SYS_truncate, path_of_fd(link, 0, fd), 0);
    return sys_call(SYS_ftruncate, fd, 0);
}

static void set_status(struct emulation *emulation, int fd)
{
    const struct dialect *dialect = emulation->dialect;
    int flags = emulation->request->flags;
    bool drops = dialect->drops_nonblock && (flags & O_NONBLOCK);
    /* Only the library can repeat a misaligned call, so other callers stay buffered. */
    bool direct =
        dialect->direct_is_advice && (flags & O_DIRECT) && caller_is_local(emulation->caller);
    struct stat st;

    status_set(emulation->caller->run, fd, emulation->own & FLAGS_STATUS, emulation->own);
    if ((!drops && !direct) || sys_fstat(fd, &st) < 0)
        return;
    if (direct && (S_ISREG(st.st_mode) || S_ISBLK(st.st_mode)))
        emulation_switch_status(fd, O_DIRECT, true);
    if (drops)
        emulation_switch_status(fd, O_NONBLOCK, false);
    if (drops && (S_ISFIFO(st.st_mode) || S_ISCHR(st.st_mode)))
        emulation->difference = DIFFERENCE_NONBLOCK;
}

static long finish(struct emulation *emulation, int fd)
{
    long error = emulation->own & FLAGS_LOCKS ? lock_and_truncate(emulation, fd) : 0;

    if (error < 0) {
        emulation_discard(emulation, fd);
        return error;
    }
    if (!(emulation->own & OPENSHIM_O_CLOFORK) && caller_has_table(emulation->caller))
        unmark(fd);
    if (!(emulation->flags & O_PATH))
        set_status(emulation, fd);
    if (emulation->created && emulation->mode != emulation->request->mode)
        emulation->difference = DIFFERENCE_STICKY;
    return fd;
}

static long open_as_dialect(struct emulation *emulation)
{
    long result = check_arguments(emulation);

    if (result < 0)
        return result;
    plan(emulation);
    result = check_file(emulation);
    if (result == 0 && (emulation->own & FLAGS_LOCKS) &&
        (emulation->request->flags & (O_ACCMODE | O_TRUNC)) == (O_RDONLY | O_TRUNC))
        result = prepare_truncation(emulation);
    if (result < 0)
        return result;
    if (emulation->own & FLAGS_LOCKS)
        emulation_prepare_lock(emulation);
    if ((emulation->own & (OPENSHIM_O_CLOFORK | FLAGS_LOCKS)) &&
        caller_has_table(emulation->caller))
        result = open_marked(emulation);
    else
        result = open_regular(emulation);
    return result < 0 ? result : finish(emulation, (int)result);
}

long emulate_open(struct caller *caller, struct open_request *request, uint64_t broken)
{
    struct emulation emulation = {
        .caller = caller, .request = request, .dialect = dialect_get(caller->config->dialect)};
    long result = open_as_dialect(&emulation);

    return emulation_report(&emulation, broken, result);
}
