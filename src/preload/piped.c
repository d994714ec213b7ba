/*
 * popen() and pclose(), over this library's own spawn.
 *
 * A command must not inherit the streams of earlier ones, so, as in libc, a lock keeps their list
 * still while one starts. Every fclose searches the list without it: entries are never freed.
 */
#include "preload/piped.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "preload/inside.h"
#include "preload/spawn.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct piped {
    struct piped *next;
    FILE *_Atomic stream; /* NULL while the entry is spare */
    int fd;
    pid_t child;
};

static struct piped *_Atomic entries;
static size_t entry_count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* The thread that held the lock does not exist in the child of a fork. */
static void unlock_after_fork(void)
{
    pthread_mutex_init(&lock, NULL);
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, unlock_after_fork);
}

static struct piped *find(const FILE *stream)
{
    struct piped *entry = entries;

    while (entry && entry->stream != stream)
        entry = entry->next;
    return entry;
}

static struct piped *spare_entry(void)
{
    struct piped *entry = find(NULL);

    if (!entry && (entry = calloc(1, sizeof *entry))) {
        entry->next = entries;
        entry_count++;
        entries = entry;
    }
    return entry;
}

/* Starts `command` with `end` as its descriptor `standard`. Needs the lock. */
static pid_t start_command(const void *site, const char *command, int end, int standard)
{
    SCRATCH_SCOPE;
    struct spawn_action *actions = scratch_get((entry_count + 1) * sizeof *actions);
    int count = 0;

    if (!actions)
        return -ENOMEM;
    actions[count++] = (struct spawn_action){.kind = SPAWN_DUP2, .dup2 = {end, standard}};
    for (const struct piped *entry = entries; entry; entry = entry->next)
        if (entry->stream && entry->fd != standard)
            actions[count++] = (struct spawn_action){.kind = SPAWN_CLOSE, .fd = entry->fd};
    return spawn_shell((struct spawn){.site = site, .actions = actions, .action_count = count},
                       command);
}

/* Returns the command's pid, with `stream` on the list, or a negative errno. */
static pid_t connect_command(const void *site, const char *command, const char *mode, FILE *stream,
                             int end)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    int standard = strchr(mode, 'r') ? STDOUT_FILENO : STDIN_FILENO;
    struct piped *entry;
    pid_t child;

    pthread_once(&once, watch_forks);
    pthread_mutex_lock(&lock);
    entry = spare_entry();
    child = entry ? start_command(site, command, end, standard) : -ENOMEM;
    if (child > 0) {
        entry->fd = fileno(stream);
        entry->child = child;
        entry->stream = stream;
        if (!strchr(mode, 'e'))
            sys_call(SYS_fcntl, entry->fd, F_SETFD, 0);
    }
    pthread_mutex_unlock(&lock);
    return child;
}

EXPORT FILE *popen(const char *command, const char *mode)
{
    bool reads = strchr(mode, 'r'), writes = strchr(mode, 'w');
    int ends[2], ours = reads ? 0 : 1;
    FILE *stream;
    pid_t child;

    if (reads == writes || mode[strspn(mode, "rwe")]) {
        errno = EINVAL;
        return NULL;
    }
    if (pipe2(ends, O_CLOEXEC) < 0)
        return NULL;
    stream = fdopen(ends[ours], reads ? "r" : "w");
    child = stream ? connect_command(CALL_SITE, command, mode, stream, ends[!ours]) : -errno;
    inside_close(ends[!ours]);
    if (child > 0)
        return stream;
    if (stream)
        fclose(stream);
    else
        inside_close(ends[ours]);
    errno = -child;
    return NULL;
}
EXPORT_TWIN(_IO_popen, popen);

HOTTEST pid_t preload_piped_release(FILE *stream)
{
    struct piped *entry = stream ? find(stream) : NULL;
    pid_t child;

    if (!entry)
        return 0;
    pthread_mutex_lock(&lock);
    /* It is off the list a moment before it is closed, and no command may inherit it then. */
    sys_call(SYS_fcntl, entry->fd, F_SETFD, FD_CLOEXEC);
    child = entry->child;
    entry->stream = NULL;
    pthread_mutex_unlock(&lock);
    return child;
}

int preload_piped_wait(pid_t child, int close_result)
{
    int status = spawn_reap(child);

    return status != 0 ? status : close_result;
}

EXPORT int pclose(FILE *stream)
{
    return fclose(stream);
}
