#include "check/held.h"

#include "check/notes.h"

_Thread_local struct holding held;

void held_decide_all(struct caller *caller, bool stands)
{
    struct holding taken = held;

    held.count = 0;
    held.squatter = 0;
    for (unsigned i = 0; i < taken.count; i++)
        report_decide(caller, taken.tickets[i], stands);
}

void check_release_held(struct caller *caller)
{
    if (caller_has_table(caller))
        held_decide(caller, true);
}

HOT void held_note_close(struct caller *caller, int fd)
{
    if (!held_note_step(caller->site, fd))
        held_decide(caller, true);
}

/* Code that closes a file and its neighbour, a socket say, twice over is no unrolled loop yet. */
void held_note_stray_close(struct caller *caller)
{
    held.strays++;
    held.closes_all = held.direction != 0 && (!held.unrolled || held.strays > 1);
    if (held.closes_all)
        held_decide(caller, false);
}

void held_note_move(struct caller *caller, int fd)
{
    if (held.squatter == fd + 1)
        held_decide(caller, false);
}

void held_forget(void)
{
    held = (struct holding){0};
    report_forget_spares();
}

static int hold(struct caller *caller, const struct finding *finding)
{
    unsigned at = held.count;
    uint32_t ticket;

    if (caller_level(caller, finding->rule) >= LEVEL_REJECT)
        return finding_report(caller, finding);
    if (at < HELD_LIMIT && (ticket = report_hold(caller, finding))) {
        held.tickets[at] = ticket;
        held.count = at + 1;
    }
    return 0;
}

int held_unless_loop(struct caller *caller, const struct finding *finding)
{
    return held.closes_all ? 0 : hold(caller, finding);
}

void held_until_moved(struct caller *caller, int fd, const struct finding *finding)
{
    hold(caller, finding);
    if (held.count)
        held.squatter = fd + 1;
}
