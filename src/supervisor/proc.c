#include "supervisor/proc.h"

#include "base/entries.h"
#include "base/hash.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CHILDREN_ROOM = 128 << 10,
    START_TIME_FIELD = 22,
    SMALL_TABLE = 256 /* of descriptors; bash makes it this large */
};

struct visitor {
    void (*visit)(int number, void *context);
    void *context;
    pid_t parent;
};

const char *proc_path(char buffer[PROC_PATH_ROOM], pid_t tid, const char *name)
{
    struct text path = text_in(buffer, PROC_PATH_ROOM);

    text_addf(&path, "/proc/%d/%s", tid, name);
    return buffer;
}

long proc_read(pid_t tid, const char *name, char *buffer, size_t size)
{
    char path[PROC_PATH_ROOM];
    AUTO_CLOSE int fd = sys_open(proc_path(path, tid, name), O_RDONLY, 0);
    long length = fd < 0 ? fd : sys_call(SYS_read, fd, buffer, size - 1);

    buffer[length < 0 ? 0 : length] = '\0';
    return length;
}

/* `label` starts with its newline; the kernel escapes those of the command's name. */
static const char *field(const char *status, const char *label)
{
    const char *found = strstr(status, label);

    return found ? found + strlen(label) : "";
}

static uint64_t number_field(const char *status, const char *label, int base)
{
    return strtoull(field(status, label), NULL, base);
}

static uint64_t hash_credentials(const char *status)
{
    static const char *const labels[] = {"\nUid:", "\nGid:", "\nGroups:", "\nCapEff:"};
    uint64_t hash = 0;

    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        const char *value = field(status, labels[i]);

        hash = hash_bytes(hash, value, strcspn(value, "\n"));
    }
    return hash;
}

int proc_status_in(char text[PROC_STATUS_ROOM], pid_t tid, struct proc_status *status)
{
    long length = proc_read(tid, "status", text, PROC_STATUS_ROOM);

    if (length < 0)
        return (int)length;
    *status = (struct proc_status){
        .pid = number_field(text, "\nTgid:", 10),
        .parent = number_field(text, "\nPPid:", 10),
        .tracer = number_field(text, "\nTracerPid:", 10),
        .umask = number_field(text, "\nUmask:", 8),
        .table_size = number_field(text, "\nFDSize:", 10),
        .state = *field(text, "\nState:\t"),
        .filters = number_field(text, "\nSeccomp_filters:", 10),
        .credentials = hash_credentials(text),
        .shared_pending = number_field(text, "\nShdPnd:", 16),
    };
    return 0;
}

int proc_status(pid_t tid, struct proc_status *status)
{
    SCRATCH_SCOPE;
    char *text = scratch_get(PROC_STATUS_ROOM);

    return text ? proc_status_in(text, tid, status) : -ENOMEM;
}

int proc_start_time(pid_t pid, uint64_t *time)
{
    char stat[1024];
    long length = proc_read(pid, "stat", stat, sizeof stat);
    /* The second field is the command's name, which may hold anything. */
    const char *at = strrchr(stat, ')');

    for (int number = 2; at && number < START_TIME_FIELD; number++)
        at = strchr(at + 1, ' ');
    if (!at)
        return length < 0 ? (int)length : -EINVAL;
    *time = strtoull(at, NULL, 10) * (1000000000 / sysconf(_SC_CLK_TCK));
    return 0;
}

int proc_each_number(const char *directory, void (*visit)(int, void *), void *context)
{
    SCRATCH_SCOPE;
    AUTO_CLOSE int fd = sys_open(directory, O_RDONLY | O_DIRECTORY, 0);
    struct entries entries;

    if (fd < 0)
        return fd;
    entries_start(&entries, fd);
    for (const struct dirent64 *entry; (entry = entries_next(&entries));) {
        const char *name = entry->d_name;
        uint64_t number;

        if (parse_number(&name, 10, &number) && !*name)
            visit((int)number, context);
    }
    return 0;
}

static void visit_children_of_thread(pid_t tid, void *context)
{
    SCRATCH_SCOPE;
    const struct visitor *visitor = context;
    char path[PROC_PATH_ROOM], *list = scratch_get(CHILDREN_ROOM);
    AUTO_CLOSE int fd = -1;
    uint64_t child;
    long length;

    snprintf(path, sizeof path, "/proc/%d/task/%d/children", visitor->parent, tid);
    fd = sys_open(path, O_RDONLY, 0);
    length = list ? sys_read_all(fd, list, CHILDREN_ROOM - 1) : -ENOMEM;
    if (length < 0)
        return;
    list[length] = '\0';
    for (const char *at = list; parse_number(&at, 10, &child) && *at == ' '; at++)
        visitor->visit((pid_t)child, visitor->context);
}

static void visit_if_child(pid_t pid, void *context)
{
    const struct visitor *visitor = context;
    struct proc_status status;

    if (proc_status(pid, &status) == 0 && status.parent == visitor->parent)
        visitor->visit(pid, visitor->context);
}

void proc_each_child(pid_t pid, void (*visit)(pid_t, void *), void *context)
{
    struct visitor visitor = {.visit = visit, .context = context, .parent = pid};
    char path[PROC_PATH_ROOM];

    /* A kernel can be built without the lists of children. */
    if (sys_access("/proc/thread-self/children", F_OK) == 0)
        proc_each_number(proc_path(path, pid, "task"), visit_children_of_thread, &visitor);
    else
        proc_each_number("/proc", visit_if_child, &visitor);
}

/* select() refuses a closed number, unless it is past the end of the table. */
static bool table_is_small(void)
{
    uint64_t set[SMALL_TABLE / 64 + 1] = {[SMALL_TABLE / 64] = 1};

    return sys_call(SYS_fcntl, SMALL_TABLE, F_GETFD) < 0 &&
           arch_syscall(SYS_pselect6, SMALL_TABLE + 1, (long)set, 0, 0, (long)&(struct timespec){0},
                        0) == 0;
}

/* Far quicker than /proc. It passes over O_PATH descriptors, which keep nobody waiting. */
static bool poll_each_fd(void (*visit)(int, void *), void *context)
{
    struct pollfd table[SMALL_TABLE];

    for (int fd = 0; fd < SMALL_TABLE; fd++)
        table[fd] = (struct pollfd){.fd = fd};
    if (sys_call(SYS_ppoll, table, SMALL_TABLE, &(struct timespec){0}) < 0)
        return false;
    for (int fd = 0; fd < SMALL_TABLE; fd++)
        if (!(table[fd].revents & POLLNVAL))
            visit(fd, context);
    return true;
}

static void visit_if_inherited(int fd, void *context)
{
    const struct visitor *visitor = context;

    if (sys_call(SYS_fcntl, fd, F_GETFD) == 0)
        visitor->visit(fd, visitor->context);
}

void proc_each_inherited_fd(void (*visit)(int, void *), void *context)
{
    struct visitor visitor = {.visit = visit, .context = context};

    if ((table_is_small() && poll_each_fd(visit_if_inherited, &visitor)) ||
        proc_each_number("/proc/self/fd", visit_if_inherited, &visitor) == 0)
        return;
    for (long fd = 0, limit = sysconf(_SC_OPEN_MAX); fd < limit; fd++)
        visit_if_inherited((int)fd, &visitor);
}
