#include "check/notes.h"

#include "base/hash.h"
#include "base/sys.h"

#include <linux/magic.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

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

bool descriptor_is_opened_file(int fd)
{
    struct statfs system = {0};

    return sys_call(SYS_fstatfs, fd, &system) != -EBADF && system.f_type != PIPEFS_MAGIC &&
           system.f_type != SOCKFS_MAGIC && system.f_type != ANON_INODE_FS_MAGIC;
}

uint64_t file_identity(const struct stat *st)
{
    return hash_word(hash_word(0, st->st_dev), st->st_ino) | 1;
}

bool file_is_dev_null(const struct stat *st)
{
    return S_ISCHR(st->st_mode) && st->st_rdev == makedev(1, 3);
}
