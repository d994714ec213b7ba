/* A dialect's table, read out for one set of flags. */
#include "dialect/dialect.h"

#include "base/errors.h"

static void line_if(struct text *text, bool applies, const char *sentence)
{
    if (applies)
        text_addf(text, "%s\n", sentence);
}

static void bits_line(struct text *text, int bits, const char *ending)
{
    if (!bits)
        return;
    flags_add_bits(text, bits);
    text_add(text, ending);
}

static void describe_foreign(struct text *text, const struct dialect *dialect, int flags)
{
    int foreign = flags & ~dialect->flags, linux_flags = dialect_own_flags(DIALECT_LINUX);
    int borrowed = foreign & linux_flags;

    if ((flags & O_TMPFILE) == O_TMPFILE && borrowed)
        borrowed |= O_TMPFILE;
    bits_line(text, borrowed, ": not in this system; works as on Linux.\n");
    bits_line(text, foreign & ~linux_flags, ": not in this system; ignored.\n");
}

static void describe_own(struct text *text, const struct dialect *dialect, int flags)
{
    bool search = (flags & OPENSHIM_O_SEARCH) == OPENSHIM_O_SEARCH;
    bool exec = (flags & OPENSHIM_O_EXEC) && !search;

    line_if(text, search, "It needs a directory (or ENOTDIR) with search permission.");
    line_if(text, exec, "It needs execute permission.");
    line_if(text, exec && !dialect->exec_reads, "Reading gives EBADF, and a directory EISDIR.");
    line_if(text, flags & OPENSHIM_O_REGULAR,
            "Anything but a regular file gives EFTYPE, and is not opened.");
    line_if(text, (flags & FLAGS_LOCKS) == FLAGS_LOCKS, "Of the two locks, the exclusive wins.");
    line_if(text, flags & FLAGS_LOCKS,
            flags & O_NONBLOCK ? "If the lock is taken, the open fails with EWOULDBLOCK."
                               : "If the lock is taken, the open waits for it.");
    line_if(text, (flags & FLAGS_LOCKS) && (flags & O_CREAT),
            "A new file is locked before anybody else can see it.");
    line_if(text, (flags & FLAGS_LOCKS) && (flags & O_TRUNC),
            "The file is emptied only once the lock is held.");
    line_if(text, flags & OPENSHIM_O_CLOFORK,
            "The child of fork, vfork, posix_spawn, system or popen does not get the descriptor.");
    line_if(text, flags & OPENSHIM_O_NOSIGPIPE, "Writes raise no SIGPIPE.");
    line_if(text, flags & OPENSHIM_O_ALT_IO, "O_ALT_IO shows in F_GETFL, and does nothing else.");
}

static void describe_creation(struct text *text, const struct dialect *dialect, int flags)
{
    line_if(text, true, "With a slash at the end, a file gives ENOTDIR and a missing name ENOENT.");
    line_if(text, dialect->create_opens_directory && !(flags & (O_ACCMODE | O_TRUNC | O_EXCL)),
            "A directory is opened, where Linux gives EISDIR.");
    line_if(text, dialect->parents_group, "A new file gets the group of its directory.");
    line_if(text, dialect->clears_sticky, "A new file does not get the sticky bit.");
}

static void describe_descriptor(struct text *text, const struct dialect *dialect, int flags)
{
    if ((flags & O_NOFOLLOW) && dialect->nofollow_error != ELOOP)
        text_addf(text, "A symlink gives %s, where Linux gives ELOOP.\n",
                  error_name(dialect->nofollow_error));
    line_if(text, dialect->refuses_fifo_readwrite && (flags & O_ACCMODE) == O_RDWR,
            "A FIFO gives EINVAL.");
    line_if(text, dialect->drops_nonblock && (flags & O_NONBLOCK),
            "Only the open is non-blocking: later reads and writes wait.");
    line_if(text, dialect->drops_async && (flags & O_ASYNC),
            "O_ASYNC is not armed, but F_SETFL can still arm it.");
    line_if(text, dialect->direct_is_advice && (flags & O_DIRECT),
            "Misaligned I/O is buffered, where Linux gives EINVAL.");
    line_if(text, dialect->never_ctty && !(flags & (O_NOCTTY | O_DIRECTORY | OPENSHIM_O_REGULAR)),
            "A terminal never becomes the controlling one.");
}

void dialect_describe(struct text *text, enum dialect_id id, int flags)
{
    const struct dialect *dialect = dialect_get(id);
    enum refusal refusal = dialect_refusal(dialect, flags);

    if (refusal != REFUSE_NOTHING) {
        text_addf(text, "The open fails with EINVAL: %s refuses %s.\n", dialect->system,
                  refusal_text(refusal));
        return;
    }
    describe_foreign(text, dialect, flags);
    if (id == DIALECT_LINUX || (flags & O_PATH))
        return;
    describe_own(text, dialect, flags & dialect->flags);
    if (flags & O_CREAT)
        describe_creation(text, dialect, flags);
    describe_descriptor(text, dialect, flags);
}
