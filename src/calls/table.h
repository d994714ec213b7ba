/*
 * The system calls that take or return a path. One row serves the wrappers, the seccomp filter
 * and the supervisor's copying of arguments.
 */
#ifndef OPENSHIM_CALLS_TABLE_H
#define OPENSHIM_CALLS_TABLE_H

#include "base/base.h"

enum call_op {
    OP_OPEN, /* see open_request_decode() */
    OP_EXEC, /* see calls/exec.h */
    OP_LOOK, /* reads through a path and changes nothing */
    OP_STAT, /* fills a struct stat */
    OP_STATX,
    OP_STATFS,
    OP_ACCESS,
    OP_READLINK,
    OP_CHMOD,
    OP_CHOWN,
    OP_UTIME,
    OP_XATTR, /* sets or removes one */
    OP_TRUNCATE,
    OP_MKDIR,
    OP_MAKE, /* mknod, symlink */
    OP_LINK,
    OP_UNLINK, /* or rmdir, with AT_REMOVEDIR */
    OP_RENAME,
    OP_CHDIR,
    OP_GETCWD,
    OP_LIST, /* getdents64 */
    OP_BIND,
    OP_CONNECT,
    OP_REFUSE, /* would get round the namespace: ENOSYS, from which programs fall back */
};

enum arg_kind {
    ARG_VALUE, /* a number, or unused */
    ARG_DIRFD, /* what the ARG_PATH after it is relative to */
    ARG_PATH,
    ARG_FD,         /* the file that the call is about, in place of a path */
    ARG_OTHER_FD,   /* a socket or an inotify instance of the caller's */
    ARG_FLAGS,      /* AT_* flags, RENAME_* flags, or inotify's mask */
    ARG_MODE,       /* permissions, or access()'s R_OK... */
    ARG_STRING,     /* not a path to resolve: a link's text, an attribute's name */
    ARG_IN,         /* `size` bytes to read; may be NULL */
    ARG_OUT,        /* `size` bytes, written on success */
    ARG_IN_BUFFER,  /* as many bytes as the next argument says */
    ARG_OUT_BUFFER, /* the same room; the result says how many were written */
    ARG_IN_CALLER,  /* a pointer that only the caller itself can use */
};

/* When the filter has to send a call to the supervisor. Opens always go. */
enum call_need {
    NEED_MAPPING,
    NEED_GUARDED_WRITES,
    NEED_OVERLAY
};

struct call_spec {
    int nr;
    char name[20];
    uint8_t op;
    uint8_t need;
    uint8_t args[6];
    uint16_t size;
    uint16_t
        implied; /* AT_* flags that the call's name stands for, as lstat's AT_SYMLINK_NOFOLLOW */
};

extern const struct call_spec call_table[];
extern const size_t call_table_size;

/* Whether it changes an existing file's attributes or size. */
static inline bool call_changes_file(const struct call_spec *spec)
{
    return spec->op >= OP_CHMOD && spec->op <= OP_TRUNCATE;
}

/* NULL for a call that has nothing to do with paths. */
const struct call_spec *call_find(long nr);
/* The position of the first argument of that kind from `from` on, or -1. */
int call_arg_index(const struct call_spec *spec, enum arg_kind kind, int from);

#endif
