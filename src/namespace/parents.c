#include "namespace/parents.h"

#include "base/sys.h"
#include "namespace/mounts.h"

int parent_look(const struct config *config, int mount, const char *host, struct stat *st)
{
    const char *scratch = config_get(config, config->scratch);

    if (strcmp(host, mount_host(config, mount)) != 0)
        return -ENOENT;
    if (sys_lstat(host, st) == 0 && S_ISDIR(st->st_mode))
        return 0;
    /* Without a launcher the folder has a name that others can guess, and so might have made. */
    sys_call(SYS_mkdirat, AT_FDCWD, scratch, 0755);
    if (sys_lstat(scratch, st) < 0 || !S_ISDIR(st->st_mode) ||
        st->st_uid != (uid_t)sys_call(SYS_geteuid))
        return -EACCES;
    sys_call(SYS_mkdirat, AT_FDCWD, host, 0755);
    return sys_lstat(host, st);
}
