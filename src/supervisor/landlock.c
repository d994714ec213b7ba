#include "supervisor/landlock.h"

#include "base/entries.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/namespace.h"
#include "supervisor/proc.h"

#include <linux/landlock.h>
#include <string.h>
#include <sys/prctl.h>

#ifndef LANDLOCK_ACCESS_FS_REFER
#define LANDLOCK_ACCESS_FS_REFER (1ULL << 13)
#endif
#ifndef LANDLOCK_ACCESS_FS_TRUNCATE
#define LANDLOCK_ACCESS_FS_TRUNCATE (1ULL << 14)
#endif

#define FILE_RIGHTS (LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_TRUNCATE)
#define DIRECTORY_RIGHTS                                                                           \
    (LANDLOCK_ACCESS_FS_REMOVE_DIR | LANDLOCK_ACCESS_FS_REMOVE_FILE |                              \
     LANDLOCK_ACCESS_FS_MAKE_CHAR | LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_MAKE_REG |    \
     LANDLOCK_ACCESS_FS_MAKE_SOCK | LANDLOCK_ACCESS_FS_MAKE_FIFO | LANDLOCK_ACCESS_FS_MAKE_BLOCK | \
     LANDLOCK_ACCESS_FS_MAKE_SYM | LANDLOCK_ACCESS_FS_REFER)

struct ruleset {
    int fd;
    uint64_t handled;
    int error; /* the first */
    bool covers_dev;
};

/* The directories of /dev that hold files, not devices. */
static const char *const device_free_directories[] = {"shm", "mqueue", "hugepages"};

int landlock_version(void)
{
    return (int)sys_call(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

static long add_rule(const struct ruleset *ruleset, int fd, uint64_t rights)
{
    struct landlock_path_beneath_attr rule = {rights & ruleset->handled, fd};

    return sys_call(SYS_landlock_add_rule, ruleset->fd, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
}

/* What cannot be opened cannot be written either, and needs no rule. */
static void allow_tree(const char *host, void *context)
{
    SCRATCH_SCOPE;
    struct ruleset *ruleset = context;
    AUTO_CLOSE int fd = sys_open(path_usable(host), O_PATH, 0);
    struct stat st;
    long result;

    if (fd < 0 || sys_fstat(fd, &st) < 0)
        return;
    result = add_rule(ruleset, fd, FILE_RIGHTS | (S_ISDIR(st.st_mode) ? DIRECTORY_RIGHTS : 0));
    /* Landlock leaves pipes and sockets alone, and says so with EBADFD. */
    if (result < 0 && result != -EBADFD && !ruleset->error)
        ruleset->error = (int)result;
    ruleset->covers_dev |= strcmp(host, "/dev") == 0;
}

static bool leads_to_devices(const struct dirent64 *entry)
{
    if (entry->d_type != DT_DIR)
        return entry->d_type == DT_CHR || entry->d_type == DT_BLK;
    for (size_t i = 0; i < COUNT_OF(device_free_directories); i++)
        if (strcmp(entry->d_name, device_free_directories[i]) == 0)
            return false;
    return true;
}

/* One rule for all of /dev would take in the files of /dev/shm. */
static void allow_devices(const struct ruleset *ruleset)
{
    SCRATCH_SCOPE;
    AUTO_CLOSE int dev = sys_open("/dev", O_RDONLY | O_DIRECTORY, 0);
    struct entries entries;

    entries_start(&entries, dev);
    for (const struct dirent64 *entry; (entry = entries_next(&entries));) {
        /* A container's devices are mounted on plain files, which is what the listing shows. */
        if (entry->d_type == DT_REG || leads_to_devices(entry)) {
            AUTO_CLOSE int fd = (int)sys_call(SYS_openat, dev, entry->d_name, O_PATH | O_CLOEXEC);
            struct stat st;

            if (entry->d_type != DT_REG || (sys_fstat(fd, &st) == 0 && !S_ISREG(st.st_mode)))
                add_rule(ruleset, fd, LANDLOCK_ACCESS_FS_WRITE_FILE);
        }
    }
}

/* A program may open /dev/stdout, and so the file that it was given for writing. */
static void allow_if_writable(int fd, void *ruleset)
{
    long mode = sys_call(SYS_fcntl, fd, F_GETFL) & O_ACCMODE;

    if (mode == O_WRONLY || mode == O_RDWR)
        add_rule(ruleset, fd, FILE_RIGHTS);
}

static int restrict_self(const struct ruleset *ruleset)
{
    long result = sys_call(SYS_landlock_restrict_self, ruleset->fd, 0);

    if (result == -EPERM && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        result = sys_call(SYS_landlock_restrict_self, ruleset->fd, 0);
    return (int)result;
}

int landlock_confine(const struct config *config, int version)
{
    const config_string outputs[] = {config->report, config->log, config->scratch};
    struct landlock_ruleset_attr attributes = {.handled_access_fs = FILE_RIGHTS | DIRECTORY_RIGHTS};
    AUTO_CLOSE int fd = -1;
    struct ruleset ruleset;

    if (version < LANDLOCK_WITH_MOVES)
        attributes.handled_access_fs &= ~LANDLOCK_ACCESS_FS_REFER;
    if (version < LANDLOCK_WITH_TRUNCATE)
        attributes.handled_access_fs &= ~LANDLOCK_ACCESS_FS_TRUNCATE;
    fd = (int)sys_call(SYS_landlock_create_ruleset, &attributes, sizeof attributes, 0);
    if (fd < 0)
        return fd;
    ruleset = (struct ruleset){.fd = fd, .handled = attributes.handled_access_fs};
    namespace_each_writable(config, allow_tree, &ruleset);
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        if (outputs[i])
            allow_tree(config_get(config, outputs[i]), &ruleset);
    if (!ruleset.covers_dev)
        allow_devices(&ruleset);
    proc_each_inherited_fd(allow_if_writable, &ruleset);
    return ruleset.error ? ruleset.error : restrict_self(&ruleset);
}
