/* The checks around one open. */
#include "check/effects.h"
#include "check/held.h"
#include "check/idle.h"

#include "base/arch.h"
#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "report/stack.h"

#include <gnu/lib-names.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define MODE_RULES \
    (RULE_BIT(RULE_MISSING_MODE) | RULE_BIT(RULE_DECIMAL_MODE) | RULE_BIT(RULE_SUSPICIOUS_MODE))
#define ACCESS_RULES                                                     \
    (RULE_BIT(RULE_UNKNOWN_FLAGS) | RULE_BIT(RULE_INVALID_ACCESS_MODE) | \
     RULE_BIT(RULE_READONLY_TRUNCATE) | RULE_BIT(RULE_READONLY_APPEND) | \
     RULE_BIT(RULE_READONLY_CREATE) | RULE_BIT(RULE_PATH_IGNORES_FLAGS))

static enum rule_id first_rule(uint64_t rules)
{
    return (enum rule_id)__builtin_ctzll(rules);
}

static const char *readable_path(const struct open_request *request)
{
    return probe_string(request->path, PATH_MAX) >= 0 ? request->path : NULL;
}

long opening_stat(const struct opening *opening, struct stat *st)
{
    const struct open_request *request = opening->request;

    if (!readable_path(request))
        return -EFAULT;
    return opening->stat(opening->caller, request->dirfd, request->path, st,
                         request->flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0);
}

/* A rule gives way to a more specific one, unless the user has set it above that one. */
static uint64_t keep_most_specific(const struct config *config, uint64_t broken)
{
    uint64_t kept = 0;

    for (uint64_t left = broken; left; left &= left - 1) {
        enum rule_id rule = first_rule(left);
        bool keep = config->levels[rule] != LEVEL_OFF;

        for (uint64_t rivals = broken & arguments_more_specific(rule); rivals; rivals &= rivals - 1)
            keep &= config->level_given[rule] &&
                    config->levels[rule] > config->levels[first_rule(rivals)];
        if (keep)
            kept |= RULE_BIT(rule);
    }
    return kept;
}

/* The file's S_IFMT bits, or 0. What is missing from /dev is taken for the device that it would be.
 */
static mode_t kind_of_file(const struct opening *opening)
{
    struct stat st;
    long error = opening_stat(opening, &st);

    if (error == -ENOENT && path_below(opening->request->path, "/dev") &&
        !path_below(opening->request->path, "/dev/shm"))
        return S_IFBLK;
    return error < 0 ? 0 : st.st_mode & S_IFMT;
}

/* Takes out of `broken` the rules that depend on the kind of file and do not apply to this one. */
static uint64_t drop_exempt(const struct opening *opening, uint64_t broken)
{
    const uint64_t by_kind = RULE_BIT(RULE_INVALID_ACCESS_MODE) |
                             RULE_BIT(RULE_EXCL_WITHOUT_CREATE) | RULE_BIT(RULE_FIFO_READWRITE);
    mode_t kind;

    if (!(broken & by_kind))
        return broken;
    kind = kind_of_file(opening);
    if ((S_ISCHR(kind) || S_ISBLK(kind)) && !(opening->request->flags & O_EXEC))
        broken &= ~RULE_BIT(RULE_INVALID_ACCESS_MODE);
    if (S_ISBLK(kind))
        broken &= ~RULE_BIT(RULE_EXCL_WITHOUT_CREATE);
    if (!S_ISFIFO(kind))
        broken &= ~RULE_BIT(RULE_FIFO_READWRITE);
    return broken;
}

/* The supervisor also sees the opens that libc makes for itself, as in getpwnam and setlocale. */
static bool is_inside_remote_libc(struct caller *caller)
{
    SCRATCH_SCOPE;
    struct stack *stack = caller_is_local(caller) ? NULL : scratch_get(sizeof *stack);

    if (!stack)
        return false;
    stack_clear(stack);
    caller->ops->unwind(caller, stack, 1);
    return stack->count > 0 &&
           strcmp(path_last(stack->names + stack->frames[0].module), LIBC_SO) == 0;
}

static NOINLINE uint64_t check_arguments(const struct opening *opening)
{
    const struct open_request *request = opening->request;
    const struct config *config = opening->caller->config;
    uint64_t broken = 0;

    if (!request->libc_flags) {
        broken = arguments_check_flags(config->dialect, request->flags);
        if (flags_take_mode(request->flags) && !request->mode_missing)
            broken |= arguments_check_mode(request->mode);
    }
    if ((request->flags & O_ACCMODE) == O_RDWR && rule_is_on(opening->caller, RULE_FIFO_READWRITE))
        broken |= RULE_BIT(RULE_FIFO_READWRITE);
    if (request->mode_missing)
        broken |= RULE_BIT(RULE_MISSING_MODE);
    broken = keep_most_specific(config, broken);
    if (!broken || caller_in_loader(opening->caller))
        return 0;
    if ((broken & RULE_BIT(RULE_NONPORTABLE_FLAG)) && is_inside_remote_libc(opening->caller))
        broken &= ~RULE_BIT(RULE_NONPORTABLE_FLAG);
    return drop_exempt(opening, broken);
}

static uint64_t suspect_effects(const struct opening *opening, uint64_t broken)
{
    const struct caller *caller = opening->caller;
    int flags = opening->request->flags;
    uint64_t suspected = 0;

    if (flags_take_mode(flags) && !(flags & O_PATH)) {
        if (rule_is_on(caller, RULE_WORLD_WRITABLE) && !(broken & MODE_RULES) &&
            will_be_world_writable(opening))
            suspected |= RULE_BIT(RULE_WORLD_WRITABLE);
        if (rule_is_on(caller, RULE_INSECURE_TEMP) && will_be_insecure_temp(opening))
            suspected |= RULE_BIT(RULE_INSECURE_TEMP);
    }
    if (!(flags & (O_NOCTTY | O_DIRECTORY | O_PATH)) && rule_is_on(caller, RULE_ACQUIRED_CTTY) &&
        may_acquire_terminal(opening))
        suspected |= RULE_BIT(RULE_ACQUIRED_CTTY);
    if (UNLIKELY(rule_is_on(caller, RULE_CHECK_THEN_OPEN)) && was_checked_before(opening))
        suspected |= RULE_BIT(RULE_CHECK_THEN_OPEN);
    if (UNLIKELY(rule_is_on(caller, RULE_MISSING_CLOEXEC)) && !(flags & O_CLOEXEC))
        suspected |= RULE_BIT(RULE_MISSING_CLOEXEC);
    if (UNLIKELY(caller_level(caller, RULE_STDIO_REUSED) >= LEVEL_REJECT) &&
        will_reuse_stdio(opening))
        suspected |= RULE_BIT(RULE_STDIO_REUSED);
    return suspected;
}

/* Says what happened, where that is not what the rule's own text expects. */
static void word_outcome(struct wording *wording, enum rule_id rule, const struct opening *opening,
                         bool before_call)
{
    const struct open_request *request = opening->request;
    const struct dialect *dialect = dialect_get(opening->caller->config->dialect);
    enum refusal refusal = dialect_refusal(dialect, request->flags);

    if (rule == RULE_MISSING_MODE && request->mode_missing) {
        text_add(&wording->why, "POSIX takes a new file's permissions from the third argument; "
                                "without one, glibc's fortified open aborts the program.");
    } else if (before_call) {
        return;
    } else if (refusal != REFUSE_NOTHING && request->result == -EINVAL &&
               !(RULE_BIT(rule) & MODE_RULES) && !wording->why.length) {
        text_addf(&wording->why, "%s The %s dialect refuses %s, with EINVAL.", rule_get(rule)->why,
                  dialect->name, refusal_text(refusal));
    } else if (rule == RULE_READONLY_TRUNCATE && request->result >= 0) {
        text_addf(&wording->why, "POSIX leaves this undefined; %s emptied the file.",
                  dialect->system);
    }
}

static enum level report_open_rule(const struct opening *opening, enum rule_id rule,
                                   bool before_call)
{
    SCRATCH_SCOPE;
    struct open_request *request = opening->request;
    struct wording wording = wording_in_scratch();
    struct finding finding = {
        .rule = rule, .call = request->call, .request = request, .before_call = before_call};
    enum level level;

    arguments_word(&wording, rule, opening->caller->config->dialect, request->flags, request->mode);
    word_outcome(&wording, rule, opening, before_call);
    finding_reword(&finding, &wording);
    level = report_finding(opening->caller, &finding);
    request->drew_finding |= level != LEVEL_OFF;
    return level;
}

/* The highest level among `rules`, with suppressions applied. */
static enum level highest_level(const struct opening *opening, uint64_t rules)
{
    enum level highest = LEVEL_OFF;

    for (; rules; rules &= rules - 1) {
        enum level level = caller_level(opening->caller, first_rule(rules));

        if (level >= LEVEL_REJECT)
            level =
                report_level(opening->caller, first_rule(rules), readable_path(opening->request));
        if (level > highest)
            highest = level;
    }
    return highest;
}

/* Findings wait for the result, unless there will be none: the open is refused, or fatal. */
static NOINLINE int refuse_or_watch(const struct opening *opening, struct open_check *check)
{
    struct open_request *request = opening->request;
    uint64_t due = check->broken;
    enum level level = highest_level(opening, check->broken | check->suspected);

    request->watched = true;
    if (level < LEVEL_REJECT && !request->mode_missing)
        return 0;
    for (uint64_t left = check->suspected; left; left &= left - 1)
        if (caller_level(opening->caller, first_rule(left)) >= LEVEL_REJECT)
            due |= RULE_BIT(first_rule(left));
    check->broken = check->suspected = 0;
    request->result = -EINVAL;
    for (; due; due &= due - 1)
        report_open_rule(opening, first_rule(due), level != LEVEL_REJECT);
    return level >= LEVEL_REJECT ? -EINVAL : 0;
}

HOT int check_before_open(struct caller *caller, struct open_request *request,
                          struct open_check *check)
{
    const struct opening opening = {caller, request, check->stat};

    if ((request->flags & ~PLAIN_FLAGS) || rule_is_on(caller, RULE_NONPORTABLE_FLAG))
        check->broken = check_arguments(&opening);
    if (caller_has_table(caller)) {
        held_decide(caller, true);
        check->suspected = suspect_effects(&opening, check->broken);
    }
    return UNLIKELY(check->broken | check->suspected) ? refuse_or_watch(&opening, check) : 0;
}

static bool came_true(const struct opening *opening, enum rule_id rule)
{
    long fd = opening->request->result;

    switch (rule) {
    case RULE_WORLD_WRITABLE:
        return fd >= 0 && is_world_writable(opening);
    case RULE_ACQUIRED_CTTY:
        return fd >= 0 && has_acquired_terminal(opening);
    case RULE_INSECURE_TEMP:
        return fd >= 0;
    case RULE_MISSING_CLOEXEC:
        return fd > STDERR_FILENO;
    default:
        return rule != RULE_STDIO_REUSED;
    }
}

static NOINLINE void report_rules(const struct opening *opening, uint64_t rules)
{
    for (; rules; rules &= rules - 1)
        if (came_true(opening, first_rule(rules)))
            report_open_rule(opening, first_rule(rules), false);
}

static NOINLINE void check_low_descriptor(const struct opening *opening)
{
    struct open_request *request = opening->request;

    if (has_reused_stdio(opening))
        held_until_moved(opening->caller, (int)request->result,
                         &(struct finding){
                             .rule = RULE_STDIO_REUSED, .call = request->call, .request = request});
}

static void check_success(const struct opening *opening, uint64_t broken)
{
    const struct open_request *request = opening->request;
    int fd = (int)request->result;
    struct fd_record *record;

    if (UNLIKELY(fd <= STDERR_FILENO))
        check_low_descriptor(opening);
    if (LIKELY(!(request->flags & O_ACCMODE) && !broken) || !(record = fdtable_find(fd)))
        return;
    if (broken & ACCESS_RULES)
        notes_mark(record, MARK_BLAMED);
    writes_start_watching(opening->caller, fd, record);
}

HOT void check_after_open(struct caller *caller, struct open_request *request,
                          struct open_check *check)
{
    const struct opening opening = {caller, request, check->stat};

    if (UNLIKELY(check->broken | check->suspected))
        report_rules(&opening, check->broken | check->suspected);
    if (!caller_has_table(caller))
        return;
    if (request->result >= 0)
        check_success(&opening, check->broken);
    else if (request->result == -EBADF)
        check_bad_descriptor(caller, request->call, request->dirfd);
    else if (request->result == -EMFILE)
        leaks_check_piles(caller, request->call);
}
