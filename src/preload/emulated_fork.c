/* What becomes of a descriptor's emulated flags at fork and exec. */
#include "preload/emulated.h"

#include "calls/emulate_clofork.h"
#include "calls/emulate_status.h"

/* A vfork child leaves the gate for its parent, which would otherwise hold it until the exec. */
static _Thread_local unsigned forks_in_gate;

static bool guards_forks(const struct caller *caller)
{
    return dialect_own_flags(caller->config->dialect) & OPENSHIM_O_CLOFORK;
}

void emulated_before_fork(struct caller *caller)
{
    if (!guards_forks(caller) || !caller_has_table(caller))
        return;
    clofork_enter();
    forks_in_gate++;
}

void emulated_after_fork_in_parent(struct caller *caller)
{
    (void)caller;
    if (forks_in_gate == 0)
        return;
    forks_in_gate--;
    clofork_leave();
}

void emulated_after_fork_in_child(struct caller *caller)
{
    if (forks_in_gate == 0)
        return;
    forks_in_gate--;
    clofork_close_in_child(caller->borrows_memory);
}

/*
 * The text is the status flags in use, since without a launcher the run's memory can end with the
 * exec. Entries of the form LETTER FD:IDENTITY and a comma follow.
 */
enum {
    SAVED_CLOFORK = 'f',
    SAVED_EXEC = 'x',
    SAVED_ENTRY_ROOM = 32
};

static void save(struct text *saved, char letter, int fd)
{
    if (sys_call(SYS_fcntl, fd, F_GETFD) == 0 && saved->capacity - saved->length > SAVED_ENTRY_ROOM)
        text_addf(saved, "%c%d:%u,", letter, fd, clofork_identity(fd));
}

void emulated_save(struct caller *caller, struct text *saved)
{
    if (!guards_forks(caller))
        return;
    text_addf(saved, "%d", *status_in_use(caller->run));
    for (int fd = fdtable_next_recorded(0); fd >= 0; fd = fdtable_next_recorded(fd + 1))
        if (fdtable_find(fd)->emulated & OPENSHIM_O_EXEC)
            save(saved, SAVED_EXEC, fd);
    if (!caller_has_table(caller))
        return;
    clofork_enter();
    for (int fd = clofork_next(0); fd >= 0; fd = clofork_next((unsigned)fd + 1))
        if (clofork_is_set(fd))
            save(saved, SAVED_CLOFORK, fd);
    clofork_leave();
}

static void load(char letter, int fd)
{
    struct fd_record *record = letter == SAVED_EXEC ? fdtable_get(fd) : NULL;

    if (record)
        record->emulated = OPENSHIM_O_EXEC;
    if (letter == SAVED_CLOFORK) {
        clofork_enter();
        clofork_set(fd);
        clofork_leave();
    }
}

void emulated_load(struct caller *caller, const char *saved)
{
    uint64_t in_use;

    if (!guards_forks(caller) || !parse_number(&saved, 10, &in_use))
        return;
    *status_in_use(caller->run) |= (int)(in_use & FLAGS_STATUS);
    while (*saved == SAVED_CLOFORK || *saved == SAVED_EXEC) {
        char letter = *saved++;
        uint64_t fd, identity;

        if (!parse_number(&saved, 10, &fd) || fd > INT32_MAX || *saved++ != ':' ||
            !parse_number(&saved, 10, &identity) || *saved++ != ',')
            return;
        /* A program without the library may have come in between, and passed the text on. */
        if (identity != 0 && clofork_identity((int)fd) == identity)
            load(letter, (int)fd);
    }
}
