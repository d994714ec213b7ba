#include "dialect/dialect.h"

#include "base/arch.h"
#include "base/errors.h"

#include <limits.h>

_Static_assert(OPENSHIM_EFTYPE == ERROR_EFTYPE, "programs and openshim must agree on EFTYPE");

/* O_LARGEFILE counts as everybody's, because some libcs add it unasked. */
#define FLAGS_EVERYWHERE \
    (O_ACCMODE | O_NONBLOCK | O_APPEND | O_CREAT | O_TRUNC | O_EXCL | ARCH_O_LARGEFILE)
#define FLAGS_MODERN (FLAGS_EVERYWHERE | O_NOCTTY | O_SYNC | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
#define TMPFILE_BIT (O_TMPFILE & ~O_DIRECTORY)

static const struct dialect dialects[DIALECT_COUNT] = {
    [DIALECT_LINUX] =
        {
            .name = "linux",
            .system = "Linux",
            .flags = FLAGS_MODERN | O_ASYNC | O_DIRECT | O_NOATIME | O_PATH | TMPFILE_BIT,
            .longest_path = PATH_MAX - 1,
            .symlinks = 40,
            .nofollow_error = ELOOP,
            .socket_error = ENXIO,
        },
    [DIALECT_POSIX] =
        {
            .name = "posix",
            .system = "POSIX",
            .flags = FLAGS_MODERN | OPENSHIM_O_EXEC | OPENSHIM_O_CLOFORK,
            .refuses =
                {
                    [REFUSE_UNKNOWN_FLAGS] = true,
                    [REFUSE_ACCESS_MODE_3] = true,
                    [REFUSE_EXEC_WITH_MODE] = true,
                    [REFUSE_READONLY_TRUNCATE] = true,
                    [REFUSE_EXCL_WITHOUT_CREATE] = true,
                    [REFUSE_CREATE_DIRECTORY] = true,
                },
            .longest_path = PATH_MAX - 1,
            .symlinks = 40,
            .nofollow_error = ELOOP,
            .socket_error = EOPNOTSUPP,
            .refuses_fifo_readwrite = true,
        },
    [DIALECT_NETBSD] =
        {
            .name = "netbsd",
            .system = "NetBSD",
            .flags = FLAGS_MODERN | O_ASYNC | O_DIRECT | FLAGS_EMULATED,
            .refuses =
                {
                    [REFUSE_ACCESS_MODE_3] = true,
                    [REFUSE_EXEC_WITH_MODE] = true,
                    [REFUSE_CREATE_DIRECTORY] = true,
                },
            .longest_path = 1023,
            .symlinks = 32,
            .nofollow_error = ERROR_EFTYPE,
            .socket_error = EOPNOTSUPP,
            .create_opens_directory = true,
            .parents_group = true,
            .clears_sticky = true,
            .exec_reads = true,
            .drops_async = true,
            .never_ctty = true,
            .direct_is_advice = true,
        },
    [DIALECT_43BSD] =
        {
            .name = "4.3bsd",
            .system = "4.3BSD",
            .flags = FLAGS_EVERYWHERE | O_ASYNC,
            /* Linux before 6.4 creates the file and then fails. */
            .refuses = {[REFUSE_CREATE_DIRECTORY] = true},
            .longest_path = 1023,
            .symlinks = 8,
            .descriptors = 64,
            .nofollow_error = ELOOP,
            .socket_error = EOPNOTSUPP,
            .ascii_paths = true,
            .empty_path_is_cwd = true,
            .create_opens_directory = true,
            .parents_group = true,
            .clears_sticky = true,
            .drops_nonblock = true,
            .drops_async = true,
        },
};

static const char *const refusal_texts[REFUSE_COUNT] = {
    [REFUSE_NOTHING] = "nothing",
    [REFUSE_UNKNOWN_FLAGS] = "a flag that it does not have",
    [REFUSE_ACCESS_MODE_3] = "O_WRONLY together with O_RDWR",
    [REFUSE_EXEC_WITH_MODE] = "O_EXEC or O_SEARCH together with another access mode",
    [REFUSE_READONLY_TRUNCATE] = "O_TRUNC without write access",
    [REFUSE_EXCL_WITHOUT_CREATE] = "O_EXCL without O_CREAT",
    [REFUSE_CREATE_DIRECTORY] = "O_CREAT together with O_DIRECTORY",
};

const struct dialect *dialect_get(enum dialect_id id)
{
    return &dialects[id];
}

const char *dialect_name(enum dialect_id id)
{
    return dialects[id].name;
}

int dialect_own_flags(enum dialect_id id)
{
    return dialects[id].flags;
}

int dialect_descriptor_limit(enum dialect_id id)
{
    return dialects[id].descriptors;
}

enum refusal dialect_refusal(const struct dialect *dialect, int flags)
{
    int access = flags & O_ACCMODE;
    bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    const bool applies[REFUSE_COUNT] = {
        [REFUSE_UNKNOWN_FLAGS] = flags & ~(dialect->flags | dialects[DIALECT_LINUX].flags),
        [REFUSE_ACCESS_MODE_3] = access == O_ACCMODE,
        [REFUSE_EXEC_WITH_MODE] = (flags & OPENSHIM_O_EXEC) && access != O_RDONLY,
        [REFUSE_READONLY_TRUNCATE] = (flags & O_TRUNC) && access == O_RDONLY,
        [REFUSE_EXCL_WITHOUT_CREATE] = (flags & O_EXCL) && !creates,
        [REFUSE_CREATE_DIRECTORY] = (flags & O_CREAT) && (flags & O_DIRECTORY),
    };

    /* O_PATH stays Linux's in every dialect, and makes all of these flags mean nothing. */
    if (flags & O_PATH)
        return REFUSE_NOTHING;
    for (enum refusal refusal = 0; refusal < REFUSE_COUNT; refusal++)
        if (applies[refusal] && dialect->refuses[refusal])
            return refusal;
    return REFUSE_NOTHING;
}

const char *refusal_text(enum refusal refusal)
{
    return refusal_texts[refusal];
}
