#include "supervisor/filter.h"

#include "base/sys.h"

#include <linux/seccomp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

#ifndef SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
#define SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV (1UL << 5)
#endif
#ifndef SECCOMP_IOCTL_NOTIF_SET_FLAGS
#define SECCOMP_IOCTL_NOTIF_SET_FLAGS SECCOMP_IOW(4, __u64)
#define SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP 1UL
#endif

bool filter_must_see_all(const struct config *config)
{
    return config->maps_paths || config->fault_count > 0 || config->max_fds >= 0 ||
           config->dialect != DIALECT_LINUX;
}

static bool plain_opens_matter(const struct config *config)
{
    for (int rule = 0; rule < RULE_COUNT; rule++)
        if (config->levels[rule] != LEVEL_OFF &&
            rule_default_level(rule, config->dialect) == LEVEL_OFF)
            return true;
    return config->trace || filter_must_see_all(config);
}

static enum filter_scope scope_of(const struct config *config)
{
    if (config->layer_count > 0)
        return SCOPE_OVERLAY;
    if (config->maps_paths)
        return config->guards_writes ? SCOPE_GUARDED_WRITES : SCOPE_PATHS;
    if (filter_must_see_all(config))
        return config->fault_count > 0 ? SCOPE_FAULTS : SCOPE_FOREIGN_CALLS;
    return plain_opens_matter(config) ? SCOPE_OPENS : SCOPE_UNUSUAL_OPENS;
}

void filter_build(const struct config *config, uint64_t cookie, struct filter *filter)
{
    const struct filter *program = &filter_programs[scope_of(config)];

    filter->length = program->length;
    for (size_t i = 0; i < program->length; i++) {
        filter->code[i] = program->code[i];
        if (program->code[i].k == (uint32_t)FILTER_BLANK)
            filter->code[i].k = (uint32_t)cookie;
        else if (program->code[i].k == FILTER_BLANK >> 32)
            filter->code[i].k = cookie >> 32;
    }
}

static long load_with(const struct filter *filter, unsigned long flags)
{
    struct sock_fprog program = {filter->length, (struct sock_filter *)filter->code};

    /* Before Linux 5.16 a filter would also switch on costly speculation defences. */
    return sys_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                    flags | SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                    &program);
}

static long load_best(const struct filter *filter, struct listener *listener)
{
    long result = load_with(filter, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV);

    listener->holds_callers = result != -EINVAL;
    return listener->holds_callers ? result : load_with(filter, 0);
}

int filter_load(const struct filter *filter, struct listener *listener)
{
    long result = load_best(filter, listener);

    /* Only a privileged user may have both a filter and setuid programs. */
    if (result == -EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        result = load_best(filter, listener);
    listener->fd = result < 0 ? -1 : (int)result;
    return result < 0 ? (int)result : 0;
}

bool filter_wake_directly(const struct listener *listener)
{
    return sys_call(SYS_ioctl, listener->fd, SECCOMP_IOCTL_NOTIF_SET_FLAGS,
                    SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP) == 0;
}
