#include "dialect/dialect.h"

#include "base/arch.h"

#include <string.h>

/*
 * In the order of printing. A name of several bits comes before the names of its parts, and a
 * second spelling after the first. The strings are inline, so that the table needs no relocation.
 */
static const struct flag {
    char name[12];
    int value;
    char meaning[64];
} known[] = {
    {"O_RDONLY", O_RDONLY, "open for reading"},
    {"O_WRONLY", O_WRONLY, "open for writing"},
    {"O_RDWR", O_RDWR, "open for reading and writing"},
    {"O_SEARCH", OPENSHIM_O_SEARCH, "open a directory for the *at calls"},
    {"O_EXEC", OPENSHIM_O_EXEC, "open a program for fexecve"},
    {"O_CREAT", O_CREAT, "create the file if it is missing"},
    {"O_EXCL", O_EXCL, "with O_CREAT, fail if the name exists"},
    {"O_NOCTTY", O_NOCTTY, "do not make a terminal the controlling one"},
    {"O_TRUNC", O_TRUNC, "empty a regular file"},
    {"O_APPEND", O_APPEND, "write at the end, always"},
    {"O_NONBLOCK", O_NONBLOCK, "do not wait for a FIFO, a device or a lock"},
    {"O_NDELAY", O_NDELAY, "an older name of O_NONBLOCK"},
    {"O_SYNC", O_SYNC, "writes wait until data and metadata are stored"},
    {"O_RSYNC", O_RSYNC, "reads wait for pending writes; on Linux it is O_SYNC"},
    {"O_FSYNC", O_FSYNC, "an older name of O_SYNC"},
    {"O_DSYNC", O_DSYNC, "writes wait until the data is stored"},
    {"O_ASYNC", O_ASYNC, "send SIGIO when I/O is possible; only F_SETFL arms it"},
    {"O_DIRECT", O_DIRECT, "bypass the page cache"},
    {"O_LARGEFILE", ARCH_O_LARGEFILE, "allow files over 2 GiB; implied on 64-bit systems"},
    {"O_TMPFILE", O_TMPFILE, "create a file with no name in this directory"},
    {"O_DIRECTORY", O_DIRECTORY, "fail unless it is a directory"},
    {"O_NOFOLLOW", O_NOFOLLOW, "fail if the last component is a symlink"},
    {"O_NOATIME", O_NOATIME, "reads leave the access time alone"},
    {"O_CLOEXEC", O_CLOEXEC, "close the descriptor on exec"},
    {"O_PATH", O_PATH, "name the file without opening it"},
    {"O_CLOFORK", OPENSHIM_O_CLOFORK, "close the descriptor in every child process"},
    {"O_SHLOCK", OPENSHIM_O_SHLOCK, "take a shared flock as part of the open"},
    {"O_EXLOCK", OPENSHIM_O_EXLOCK, "take an exclusive flock as part of the open"},
    {"O_REGULAR", OPENSHIM_O_REGULAR, "fail with EFTYPE unless it is a regular file"},
    {"O_NOSIGPIPE", OPENSHIM_O_NOSIGPIPE, "writes to a broken pipe give EPIPE and no signal"},
    {"O_ALT_IO", OPENSHIM_O_ALT_IO, "ask a driver for its alternate I/O"},
    {"O_TTY_INIT", OPENSHIM_O_TTY_INIT, "start a terminal in a conforming state; its value is 0"},
};

static void add_bits(struct text *text, int bits, const char *separator)
{
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (known[i].value == 0 || (bits & known[i].value) != known[i].value)
            continue;
        text_addf(text, "%s%s", separator, known[i].name);
        bits &= ~known[i].value;
        separator = "|";
    }
    if (bits)
        text_addf(text, "%s0x%x", separator, (unsigned)bits);
}

void flags_add_bits(struct text *text, int bits)
{
    add_bits(text, bits, "");
}

void flags_add_names(struct text *text, int flags)
{
    bool read_only = !(flags & (O_ACCMODE | OPENSHIM_O_EXEC));

    if (read_only)
        text_add(text, "O_RDONLY");
    add_bits(text, flags, read_only ? "|" : "");
}

static const struct flag *find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcmp(known[i].name, name) == 0)
            return &known[i];
    return NULL;
}

bool flag_by_name(const char *name, int *value)
{
    const struct flag *flag = find(name);

    if (flag)
        *value = flag->value;
    return flag != NULL;
}

const char *flag_name_at(size_t index)
{
    return index < COUNT_OF(known) ? known[index].name : NULL;
}

const char *flag_meaning(const char *name)
{
    const struct flag *flag = find(name);

    return flag ? flag->meaning : NULL;
}
