/* The rules about a process's terminal and standard streams: acquired-ctty and stdio-reused. */
#include "check/effects.h"

#include "base/probe.h"
#include "base/sys.h"

#include <limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

_Atomic uint8_t session_standing;
/* Which of 0, 1 and 2 the program has closed itself. */
static _Atomic bool released[STDERR_FILENO + 1];

void check_session_changed(void)
{
    session_standing = STANDING_UNKNOWN;
}

HOT bool leads_session(void)
{
    if (UNLIKELY(session_standing == STANDING_UNKNOWN))
        session_standing =
            sys_call(SYS_getsid, 0) == sys_getpid() ? STANDING_LEADER : STANDING_MEMBER;
    return session_standing == STANDING_LEADER;
}

/* A daemon opens many files and hardly any terminal, so the name decides which get a stat. */
static bool is_named_like_terminal(const char *path)
{
    static const char starts[][8] = {"tty", "pty", "pts/", "serial/"};

    if (probe_string(path, PATH_MAX) < 0)
        return false;
    for (const char *name = path; name; name = strchr(name, '/')) {
        name += *name == '/';
        for (size_t i = 0; i < COUNT_OF(starts); i++)
            if (*name == starts[i][0] && strncmp(name, starts[i], strlen(starts[i])) == 0)
                return true;
    }
    return false;
}

/* The ranges of Documentation/admin-guide/devices.txt; some serial drivers pick their own. */
static bool has_terminal_number(const struct stat *st)
{
    static const struct {
        unsigned first, last;
    } majors[] = {{3, 4}, {136, 143}, {166, 166}, {188, 188}, {204, 204}, {229, 229}};

    for (size_t i = 0; i < COUNT_OF(majors); i++)
        if (major(st->st_rdev) >= majors[i].first && major(st->st_rdev) <= majors[i].last)
            return S_ISCHR(st->st_mode);
    return false;
}

static bool lacks_controlling_terminal(void)
{
    int fd AUTO_CLOSE = sys_open("/dev/tty", O_RDONLY | O_NONBLOCK | O_NOCTTY, 0);

    return fd == -ENXIO;
}

static NOINLINE bool is_first_terminal(const struct opening *opening)
{
    const struct caller *caller = opening->caller;
    struct stat st;

    if ((opening->request->flags & O_ACCMODE) == O_WRONLY ||
        dialect_get(caller->config->dialect)->never_ctty ||
        !is_named_like_terminal(opening->request->path) || opening_stat(opening, &st) < 0)
        return false;
    /* A refusal cannot wait for the result to tell. */
    if (caller_level(caller, RULE_ACQUIRED_CTTY) >= LEVEL_REJECT && !has_terminal_number(&st))
        return false;
    return S_ISCHR(st.st_mode) && lacks_controlling_terminal();
}

HOT bool may_acquire_terminal(const struct opening *opening)
{
    return UNLIKELY(leads_session()) && is_first_terminal(opening);
}

bool has_acquired_terminal(const struct opening *opening)
{
    pid_t session = 0;

    return sys_call(SYS_ioctl, opening->request->result, TIOCGSID, &session) == 0 &&
           session == sys_getpid();
}

HOT void stdio_closing(int fd)
{
    const struct fd_record *record = record_in_state(fd, FD_OPEN);

    released[fd] = !record || !(record->notes.marks & MARK_SQUATTER);
}

static bool is_writable(int flags)
{
    return !(flags & O_PATH) && ((flags & O_ACCMODE) == O_WRONLY || (flags & O_ACCMODE) == O_RDWR);
}

bool will_reuse_stdio(const struct opening *opening)
{
    struct stat st;
    int fd = 0;

    if (!is_writable(opening->request->flags))
        return false;
    while (fd <= STDERR_FILENO && fd_is_live(fd))
        fd++;
    if (fd > STDERR_FILENO || released[fd])
        return false;
    return opening_stat(opening, &st) < 0 ? opening->request->flags & O_CREAT
                                          : !S_ISCHR(st.st_mode);
}

bool has_reused_stdio(const struct opening *opening)
{
    int fd = (int)opening->request->result;
    struct stat st;

    if (released[fd])
        return false;
    notes_mark(fdtable_get(fd), MARK_SQUATTER);
    /* A terminal, /dev/null or /dev/full is how a careful program fills the gap. */
    return is_writable(opening->request->flags) && sys_fstat(fd, &st) == 0 && !S_ISCHR(st.st_mode);
}
