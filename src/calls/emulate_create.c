/* Creation, where it matters whether the file is new: Linux's O_CREAT does not say. */
#include "calls/emulate_steps.h"

#include "base/path.h"
#include "calls/call.h"

#include <stdio.h>
#include <string.h>

enum {
    /* Each is a dangling symlink followed, or a race lost to another creator or remover. */
    ROUNDS = 100,
    NAME_ROOM = 32
};

static size_t directory_length(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? (size_t)(slash + 1 - path) : 0;
}

/* The path of `name` in the directory of `path`, in scratch memory; or NULL. */
static const char *beside(const char *path, const char *name)
{
    struct text text = text_in_scratch(PATH_MAX);

    text_add_bytes(&text, path, name[0] == '/' ? 0 : directory_length(path));
    text_add(&text, name);
    return text.cut ? NULL : text.data;
}

/* Only a member of the group may hand a file to it; for others the file stays as it is. */
static void give_group(struct emulation *emulation, int fd, const char *directory)
{
    struct stat parent, file;

    if (!emulation->dialect->parents_group || !directory ||
        call_stat(emulation->caller, emulation->request->dirfd, directory, &parent, 0) < 0 ||
        sys_fstat(fd, &file) < 0 || file.st_gid == parent.st_gid ||
        sys_call(SYS_fchown, fd, -1, parent.st_gid) < 0)
        return;
    if (file.st_mode & (S_ISUID | S_ISGID))
        sys_call(SYS_fchmod, fd, file.st_mode & ALLPERMS); /* chown has cleared them */
    emulation->difference = DIFFERENCE_GROUP;
}

/*
 * Creates `path`, or leaves nothing there. Linux checks O_DIRECT only once the file exists, and
 * then fails without removing it.
 */
static long make_file(struct emulation *emulation, const char *path)
{
    long fd = emulation_attempt(emulation, path, (emulation->flags | O_EXCL) & ~O_DIRECT);
    int error = 0;

    if (fd < 0)
        return fd;
    if (emulation->flags & O_DIRECT)
        error = emulation_switch_status((int)fd, O_DIRECT, true);
    if (error == 0 && (emulation->own & FLAGS_LOCKS)) {
        do
            error = emulation_lock(emulation, (int)fd, true);
        while (error == -EINTR);
    }
    if (error < 0) {
        sys_call(SYS_close, fd);
        emulation_call(emulation, SYS_unlinkat, (long[6]){emulation->request->dirfd, (long)path});
        return error;
    }
    give_group(emulation, (int)fd, beside(path, "."));
    return fd;
}

/* Gives the file `from` the name `to`, unless that is taken. `from` is gone either way. */
static long publish(struct emulation *emulation, const char *from, const char *to)
{
    long dirfd = emulation->request->dirfd;
    long result = emulation_call(emulation, SYS_renameat2,
                                 (long[6]){dirfd, (long)from, dirfd, (long)to, RENAME_NOREPLACE});

    if (result == 0)
        return 0;
    if (result == -EINVAL) /* NFS, for one */
        result =
            emulation_call(emulation, SYS_linkat, (long[6]){dirfd, (long)from, dirfd, (long)to});
    emulation_call(emulation, SYS_unlinkat, (long[6]){dirfd, (long)from});
    return result;
}

static const char *renamed(const char *path, const char *final)
{
    return path ? beside(path, final + directory_length(final)) : NULL;
}

/* Locks the file under a name that nobody knows, so that nobody can get the lock first. */
static long make_locked_file(struct emulation *emulation, const char *path)
{
    struct open_request *request = emulation->request;
    char room[NAME_ROOM];
    struct text name = TEXT_IN(room);
    const char *temporary;
    long fd, result;

    text_addf(&name, ".openshim-%lx", (unsigned long)sys_random());
    temporary = beside(path, name.data);
    fd = temporary ? make_file(emulation, temporary) : -ENAMETOOLONG;
    if (fd < 0)
        return fd;
    result = publish(emulation, temporary, path);
    if (result < 0) {
        sys_call(SYS_close, fd);
        return result;
    }
    request->virtual = renamed(request->virtual, path);
    request->host = renamed(request->host, path);
    return fd;
}

static long create_new(struct emulation *emulation, const char *path)
{
    enum difference before = emulation->difference;
    bool locks = emulation->own & FLAGS_LOCKS;
    long fd = locks ? make_locked_file(emulation, path) : 0;

    /* If the detour is closed, the plain way either works or gives the right error. */
    if (!locks || (fd < 0 && fd != -EEXIST))
        fd = make_file(emulation, path);
    emulation->created = fd >= 0;
    if (fd < 0) {
        emulation->locked = false;
        emulation->difference = before;
    }
    return fd;
}

/* Where the dangling symlink `path` points, or NULL. */
static const char *link_target(struct emulation *emulation, const char *path)
{
    struct text target = text_in_scratch(PATH_MAX);
    long length = emulation_call(emulation, SYS_readlinkat,
                                 (long[6]){emulation->request->dirfd, (long)path, (long)target.data,
                                           (long)target.capacity - 1});

    if (length <= 0)
        return NULL;
    target.data[length] = '\0';
    return beside(path, target.data);
}

/*
 * Without O_CREAT, so that a file removed meanwhile is not made anew unnoticed. Another user's
 * file keeps it: that is what fs.protected_regular goes by.
 */
static long open_existing(struct emulation *emulation, const char *path, const struct stat *st)
{
    bool plain = S_ISREG(st->st_mode) && st->st_uid == (uid_t)sys_call(SYS_geteuid);

    return emulation_attempt(emulation, path, emulation->flags & ~(plain ? O_CREAT : 0));
}

/* One try at *path. Returns -ERESTART to be called again, perhaps with another *path. */
static long create_round(struct emulation *emulation, const char **path)
{
    struct caller *caller = emulation->caller;
    int flags = emulation->flags, dirfd = emulation->request->dirfd;
    struct stat st;
    long result = call_stat(caller, dirfd, *path, &st, AT_SYMLINK_NOFOLLOW);

    if (result == -ENOENT && (*path)[directory_length(*path)] != '\0') {
        result = create_new(emulation, *path);
        return result == -EEXIST && !(flags & O_EXCL) ? -ERESTART : result;
    }
    if (result < 0 || (flags & O_EXCL))
        return emulation_attempt(emulation, *path, flags);
    if (S_ISLNK(st.st_mode) && !(flags & O_NOFOLLOW) &&
        call_stat(caller, dirfd, *path, &st, 0) == -ENOENT) {
        /* This open counts the links against the dialect's limit. */
        result = emulation_attempt(emulation, *path, flags & ~O_CREAT);
        if (result == -ENOENT)
            *path = link_target(emulation, *path);
    } else {
        result = open_existing(emulation, *path, &st);
    }
    return result == -ENOENT ? -ERESTART : result;
}

long emulation_create(struct emulation *emulation)
{
    const char *path = emulation->path;
    bool must_know = emulation->dialect->parents_group || (emulation->flags & O_DIRECT) ||
                     (emulation->own & (FLAGS_LOCKS | OPENSHIM_O_EXEC));
    long result = -ERESTART;

    /* Under openat2's restrictions, only the open itself resolves the path as it must be. */
    if (must_know && (emulation->flags & O_CREAT) && !emulation->request->resolve)
        for (int round = 0; round < ROUNDS && path && result == -ERESTART; round++)
            result = create_round(emulation, &path);
    if (result != -ERESTART)
        return result;
    result = emulation_attempt(emulation, emulation->path, emulation->flags);
    if (result >= 0 && flags_are_tmpfile(emulation->flags)) {
        emulation->created = true;
        give_group(emulation, (int)result, emulation->path);
    }
    return result;
}
