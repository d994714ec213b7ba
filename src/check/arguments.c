#include "check/arguments.h"

#include "base/scratch.h"
#include "run/request.h"

#include <sys/stat.h>
#include <unistd.h>

enum {
    LARGEST_MODE = 0177777,
    SPECIAL_BITS = S_ISUID | S_ISGID | S_ISVTX,
    WORDING_ROOM = 384,
};

#define BAD_FLAGS (RULE_BIT(RULE_UNKNOWN_FLAGS) | RULE_BIT(RULE_PATH_IGNORES_FLAGS))
#define BAD_DIRECTORY (BAD_FLAGS | RULE_BIT(RULE_INVALID_DIRECTORY_FLAGS))

uint64_t arguments_more_specific(enum rule_id rule)
{
    static const uint64_t more_specific[RULE_COUNT] = {
        [RULE_MISSING_MODE] = BAD_FLAGS,
        [RULE_DECIMAL_MODE] = RULE_BIT(RULE_PATH_IGNORES_FLAGS),
        [RULE_SUSPICIOUS_MODE] =
            BAD_FLAGS | RULE_BIT(RULE_MISSING_MODE) | RULE_BIT(RULE_DECIMAL_MODE),
        [RULE_INVALID_ACCESS_MODE] = BAD_FLAGS,
        [RULE_READONLY_TRUNCATE] = BAD_DIRECTORY,
        [RULE_READONLY_APPEND] = BAD_DIRECTORY | RULE_BIT(RULE_READONLY_TRUNCATE),
        [RULE_READONLY_CREATE] =
            BAD_DIRECTORY | RULE_BIT(RULE_READONLY_TRUNCATE) | RULE_BIT(RULE_READONLY_APPEND),
        [RULE_EXCL_WITHOUT_CREATE] = BAD_FLAGS,
        [RULE_INVALID_DIRECTORY_FLAGS] = BAD_FLAGS,
        [RULE_PATH_IGNORES_FLAGS] = RULE_BIT(RULE_UNKNOWN_FLAGS),
        [RULE_ASYNC_AT_OPEN] = BAD_FLAGS,
        [RULE_FIFO_READWRITE] = BAD_FLAGS,
        [RULE_NONPORTABLE_FLAG] = BAD_DIRECTORY | RULE_BIT(RULE_ASYNC_AT_OPEN),
    };

    return more_specific[rule];
}

static int unknown_bits(enum dialect_id dialect, int flags)
{
    return flags & ~(dialect_own_flags(DIALECT_LINUX) | dialect_own_flags(dialect));
}

/* Under `linux`, portable means what POSIX has. */
static enum dialect_id yardstick(enum dialect_id dialect)
{
    return dialect == DIALECT_LINUX ? DIALECT_POSIX : dialect;
}

static int nonportable_bits(enum dialect_id dialect, int flags)
{
    int bits = flags & dialect_own_flags(DIALECT_LINUX) & ~dialect_own_flags(yardstick(dialect));

    /* O_TMPFILE has its name only together with the O_DIRECTORY bit. */
    return flags_are_tmpfile(bits | (flags & O_DIRECTORY)) ? bits | O_TMPFILE : bits;
}

static uint64_t rule_if(enum rule_id rule, bool broken)
{
    return broken ? RULE_BIT(rule) : 0;
}

uint64_t arguments_check_flags(enum dialect_id dialect, int flags)
{
    int access = flags & O_ACCMODE;
    bool reads = access == O_RDONLY, executes = flags & dialect_own_flags(dialect) & O_EXEC;

    return rule_if(RULE_UNKNOWN_FLAGS, unknown_bits(dialect, flags)) |
           rule_if(RULE_INVALID_ACCESS_MODE, access == O_ACCMODE || (executes && !reads)) |
           rule_if(RULE_READONLY_TRUNCATE, reads && (flags & O_TRUNC)) |
           rule_if(RULE_READONLY_APPEND, reads && (flags & O_APPEND)) |
           rule_if(RULE_READONLY_CREATE, reads && (flags & O_CREAT)) |
           rule_if(RULE_EXCL_WITHOUT_CREATE, (flags & O_EXCL) && !flags_take_mode(flags)) |
           rule_if(RULE_INVALID_DIRECTORY_FLAGS, ((flags & O_CREAT) && (flags & O_DIRECTORY)) ||
                                                     (reads && flags_are_tmpfile(flags))) |
           rule_if(RULE_PATH_IGNORES_FLAGS,
                   (flags & O_PATH) && (flags & (O_ACCMODE | O_CREAT | O_TRUNC))) |
           rule_if(RULE_ASYNC_AT_OPEN, flags & O_ASYNC) |
           rule_if(RULE_NONPORTABLE_FLAG, nonportable_bits(dialect, flags));
}

static bool looks_decimal(mode_t mode)
{
    static const uint16_t favourites[] = {444, 600, 640, 644, 660, 664,
                                          666, 700, 750, 755, 775, 777};

    for (size_t i = 0; i < COUNT_OF(favourites) && favourites[i] <= mode; i++)
        if (mode == favourites[i])
            return true;
    return false;
}

uint64_t arguments_check_mode(mode_t mode)
{
    bool locks_owner_out = (mode & ALLPERMS) && !(mode & (S_IRUSR | S_IWUSR));

    return rule_if(RULE_MISSING_MODE, mode > LARGEST_MODE) |
           rule_if(RULE_DECIMAL_MODE, looks_decimal(mode)) |
           rule_if(RULE_SUSPICIOUS_MODE, (mode & SPECIAL_BITS) || locks_owner_out);
}

struct wording wording_in_scratch(void)
{
    char(*room)[WORDING_ROOM] = scratch_get(3 * WORDING_ROOM);

    if (!room)
        return (struct wording){text_in_scratch(1), text_in_scratch(1), text_in_scratch(1)};
    return (struct wording){TEXT_IN(room[0]), TEXT_IN(room[1]), TEXT_IN(room[2])};
}

static int dialect_that_has(int bits)
{
    for (int dialect = 0; dialect < DIALECT_COUNT; dialect++)
        if ((dialect_own_flags(dialect) & bits) == bits)
            return dialect;
    return -1;
}

static void word_unknown_flags(struct wording *wording, enum dialect_id dialect, int flags)
{
    int unknown = unknown_bits(dialect, flags), owner = dialect_that_has(unknown);

    if (owner >= 0) {
        flags_add_bits(&wording->message,
                       unknown & O_EXEC ? unknown | (flags & O_SEARCH) : unknown);
        text_addf(&wording->message, " is not a flag of the %s dialect", dialect_name(dialect));
        text_addf(&wording->fix, "run with --dialect %s, which has it, or do without it",
                  dialect_name(owner));
        return;
    }
    text_addf(&wording->message, "the flags hold bits that mean nothing: 0x%x", (unsigned)unknown);
    if ((flags & ~ALLPERMS) == 0 && (flags & S_IRUSR) && (flags & S_IRWXG))
        text_addf(&wording->fix, "0%o looks like a mode: are the flags and the mode swapped?",
                  (unsigned)flags);
    else if (unknown == R_OK)
        text_add(&wording->fix, "R_OK and W_OK are for access(); use O_RDONLY, O_WRONLY or O_RDWR");
}

static void word_nonportable_flag(struct wording *wording, enum dialect_id dialect, int flags)
{
    const char *system = dialect_get(yardstick(dialect))->system;

    text_addf(&wording->message, "%s has no ", system);
    flags_add_bits(&wording->message, nonportable_bits(dialect, flags));
    text_addf(&wording->why, "It works here as on Linux, but the source would not build for %s.",
              system);
}

void arguments_word(struct wording *wording, enum rule_id rule, enum dialect_id dialect, int flags,
                    mode_t mode)
{
    if (rule == RULE_UNKNOWN_FLAGS) {
        word_unknown_flags(wording, dialect, flags);
    } else if (rule == RULE_NONPORTABLE_FLAG) {
        word_nonportable_flag(wording, dialect, flags);
    } else if (rule == RULE_DECIMAL_MODE) {
        text_addf(&wording->message, "the mode %u is decimal, and means 0%o", mode, mode);
        text_addf(&wording->fix, "write it in octal: 0%u", mode);
    } else if (rule == RULE_SUSPICIOUS_MODE) {
        text_addf(&wording->message, "the mode 0%o %s", mode & ALLPERMS,
                  mode & SPECIAL_BITS ? "has set-id or sticky bits" : "locks the owner out");
        if (!(mode & SPECIAL_BITS))
            text_add(&wording->fix, "pass permissions such as 0644, not flags");
    } else if (rule == RULE_INVALID_DIRECTORY_FLAGS && flags_are_tmpfile(flags)) {
        text_add(&wording->message,
                 flags & O_CREAT ? "O_TMPFILE with O_CREAT" : "O_TMPFILE on a read-only open");
        text_add(&wording->why, "POSIX has no O_TMPFILE; Linux fails this with EINVAL.");
        text_add(&wording->fix, "give O_TMPFILE with O_WRONLY or O_RDWR, and without O_CREAT");
    }
}
