/* The rules about what is still open at a turn in the process's life: fork, exec, exit, EMFILE. */
#include "check/effects.h"
#include "check/held.h"

#include "base/hash.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

enum {
    PILE = 64,   /* descriptors from one call site that make a leak */
    SITES = 4096 /* a power of two; any more sites than this go uncounted */
};

/* These keep their inputs open by design, however many: object files, or a class path's jars. */
static const module_glob keepers[] = {"libbfd*",  "ld",         "*-ld", "*ld.bfd",
                                      "*ld.gold", "libjava.so", ""};

struct pile {
    const void *site;
    int count, first;
};

/* The record of `fd`, if this process opened it and no finding has counted it yet. */
static struct fd_record *unblamed_record(int fd)
{
    struct fd_record *record = fdtable_find(fd);

    return fdtable_inherited(record) || (record->notes.marks & MARK_LEAKED) ? NULL : record;
}

static struct pile *pile_of(struct pile *piles, const void *site)
{
    size_t start = hash_word(0, (uintptr_t)site);

    for (size_t i = 0; i < SITES; i++) {
        struct pile *pile = &piles[(start + i) % SITES];

        if (pile->count == 0 || pile->site == site)
            return pile;
    }
    return NULL;
}

static void report_open_descriptor(struct caller *caller, enum rule_id rule, const char *call,
                                   int fd, const char *message)
{
    SCRATCH_SCOPE;
    struct text shown = text_in_scratch(SHOWN_ROOM + 4 * FD_PATH_ROOM);
    struct finding finding = finding_about(rule, call, fd, shown.data);

    if (!finding.path)
        return;
    text_addf(&shown, "descriptor %d is \"", fd);
    text_add_escaped(&shown, finding.path);
    text_add(&shown, "\", opened with ");
    flags_add_names(&shown, finding.flags);
    finding.message = message;
    finding.at_open_site = true;
    report_finding(caller, &finding);
}

/* The table may be behind, so the kernel is asked about each descriptor before it is counted. */
static void report_pile(struct caller *caller, const char *call, const struct pile *pile)
{
    char room[SHOWN_ROOM];
    struct text message = TEXT_IN(room);
    bool at_exit = strcmp(call, "exit") == 0;
    int count = 0;

    if (at_exit && site_is_in(pile->site, keepers))
        return;
    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1))
        count += unblamed_record(fd) && fdtable_find(fd)->opened_at == pile->site &&
                 descriptor_is_opened_file(fd);
    if (count < PILE)
        return;
    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1))
        if (fdtable_find(fd)->opened_at == pile->site)
            notes_mark(fdtable_find(fd), MARK_LEAKED);
    text_addf(&message, "%d descriptors from this call site are still open at %s", count,
              at_exit ? "exit" : "EMFILE");
    report_open_descriptor(caller, RULE_FD_LEAK, call, pile->first, message.data);
}

static bool enough_for_a_pile(void)
{
    int count = 0;

    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1))
        if (unblamed_record(fd) && ++count == PILE)
            return true;
    return false;
}

HOT void leaks_check_piles(struct caller *caller, const char *call)
{
    SCRATCH_SCOPE;
    struct pile *piles;

    if (!rule_is_on(caller, RULE_FD_LEAK) || !enough_for_a_pile() ||
        !(piles = scratch_get(SITES * sizeof *piles)))
        return;
    memset(piles, 0, SITES * sizeof *piles);
    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1)) {
        const struct fd_record *record = unblamed_record(fd);
        struct pile *pile = record ? pile_of(piles, record->opened_at) : NULL;

        if (pile && pile->count++ == 0)
            *pile = (struct pile){.site = record->opened_at, .count = 1, .first = fd};
    }
    for (size_t i = 0; i < SITES; i++)
        if (piles[i].count >= PILE)
            report_pile(caller, call, &piles[i]);
}

HOT void check_at_exit(struct caller *caller)
{
    bool wanted = rule_is_on(caller, RULE_OPEN_AT_EXIT) || caller->config->trace_stacks;

    if (!caller_has_table(caller))
        return;
    held_decide(caller, true);
    report_release_spares(caller);
    leaks_check_piles(caller, "exit");
    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1)) {
        struct fd_record *record = fdtable_find(fd);

        if (record->notes.watch & WATCH_TAIL) {
            writes_check_tail(caller, "exit", fd, false);
            check_repositioned(fd);
        }
        if (!wanted || fd <= STDERR_FILENO || !unblamed_record(fd) ||
            !descriptor_is_opened_file(fd))
            continue;
        if (caller->config->trace_stacks)
            report_left_open(caller, fd, record->path);
        report_open_descriptor(caller, RULE_OPEN_AT_EXIT, "exit", fd, NULL);
        notes_mark(record, MARK_LEAKED);
    }
}

/* One that was opened with O_CLOEXEC and has it no more was meant to be passed on. */
static bool leaks_across_exec(int fd, const struct fd_record *record)
{
    return fd > STDERR_FILENO && !(record->flags & O_CLOEXEC) &&
           !(record->notes.marks & MARK_PASSED) && sys_call(SYS_fcntl, fd, F_GETFD) == 0 &&
           descriptor_is_opened_file(fd);
}

void check_before_exec(struct caller *caller)
{
    writes_share_all();
    check_release_held(caller);
    if (!rule_is_on(caller, RULE_LEAK_ACROSS_EXEC))
        return;
    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1)) {
        if (!leaks_across_exec(fd, fdtable_find(fd)))
            continue;
        report_open_descriptor(caller, RULE_LEAK_ACROSS_EXEC, "execve", fd, NULL);
        /* A search of PATH comes here for each directory. */
        if (caller_has_table(caller))
            notes_mark(fdtable_find(fd), MARK_PASSED);
    }
}

void check_before_fork(struct caller *caller)
{
    writes_share_all();
    check_release_held(caller);
}

void check_after_fork(struct caller *caller)
{
    if (!caller_has_table(caller))
        return;
    fdtable_forked();
    held_forget();
    writes_share_all();
    locks_forget(0, INT_MAX);
    check_session_changed();
}
