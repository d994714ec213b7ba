#include "check/notes.h"

#include "base/pattern.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "report/stack.h"

#include <linux/magic.h>
#include <sys/statfs.h>

struct finding finding_about(enum rule_id rule, const char *call, int fd, const char *shown)
{
    const struct fd_record *record = fdtable_find(fd);
    struct finding finding = {.rule = rule, .call = call, .shown = shown};
    enum fd_state state = record ? record->state : FD_UNKNOWN;

    /* The number may have been reused by something that the table has not seen. */
    if (state == FD_UNKNOWN ||
        (state == FD_CLOSED && rule != RULE_DOUBLE_CLOSE && rule != RULE_USE_AFTER_CLOSE))
        return finding;
    finding.path = record->path;
    finding.flags = record->flags;
    finding.opened_at = record->opened_at;
    if (state == FD_CLOSED)
        finding.closed_at = record->closed_at;
    else
        finding.open_fd = fd + 1;
    return finding;
}

void finding_reword(struct finding *finding, const struct wording *wording)
{
    if (wording->message.length)
        finding->message = wording->message.data;
    if (wording->why.length)
        finding->why = wording->why.data;
    if (wording->fix.length)
        finding->fix = wording->fix.data;
}

int finding_report(struct caller *caller, const struct finding *finding)
{
    return report_finding(caller, finding) >= LEVEL_REJECT ? -EINVAL : 0;
}

bool site_is_in(const void *site, const module_glob *modules)
{
    SCRATCH_SCOPE;
    struct stack *stack = scratch_get(sizeof *stack);

    if (!stack)
        return false;
    stack_of_address(stack, site);
    for (; stack->count > 0 && **modules; modules++)
        if (pattern_match_path(*modules, stack->names + stack->frames[0].module))
            return true;
    return false;
}

bool descriptor_is_opened_file(int fd)
{
    struct statfs system = {0};

    return sys_call(SYS_fstatfs, fd, &system) != -EBADF && system.f_type != PIPEFS_MAGIC &&
           system.f_type != SOCKFS_MAGIC && system.f_type != ANON_INODE_FS_MAGIC;
}
