#include "namespace/proc_links.h"

#include "base/path.h"
#include "base/sys.h"

#include <string.h>

static bool skip(const char **cursor, const char *word)
{
    if (strncmp(*cursor, word, strlen(word)) != 0)
        return false;
    *cursor += strlen(word);
    return true;
}

static enum proc_link_kind read_self(struct caller *caller, const char *entry, struct text *text)
{
    if (caller_is_local(caller) ||
        (strcmp(entry, "self") != 0 && strcmp(entry, "thread-self") != 0))
        return PROC_ORDINARY;
    text_addf(text, "%d", caller->pid);
    if (*entry == 't')
        text_addf(text, "/task/%d", caller->tid);
    return PROC_SELF;
}

static enum proc_link_kind read_root(struct caller *caller, const char *host, struct name *name)
{
    struct stat theirs, ours;

    if (sys_stat(host, &theirs) < 0 || sys_stat("/", &ours) < 0 || !same_file(&theirs, &ours))
        return PROC_NAMELESS;
    text_add(&name->virtual, "/");
    name->mount = config_node(caller->config, NODE_ROOT)->mount;
    return PROC_NAMED;
}

enum proc_link_kind proc_link_read(struct caller *caller, const char *host, struct name *name)
{
    const char *at = host;
    const struct run_process *process;
    uint64_t pid, number;
    int fd, error;

    text_truncate(&name->virtual, 0);
    name->removed = false;
    if (!skip(&at, "/proc/"))
        return PROC_ORDINARY;
    if (!parse_number(&at, 10, &pid))
        return read_self(caller, at, &name->virtual);
    if (skip(&at, "/task/"))
        parse_number(&at, 10, &number);

    if (strcmp(at, "/root") == 0)
        return read_root(caller, host, name);
    if (strcmp(at, "/cwd") == 0)
        fd = AT_FDCWD;
    else if (strcmp(at, "/exe") == 0)
        fd = NAME_OF_EXE;
    else if (skip(&at, "/fd/") && parse_number(&at, 10, &number) && !*at)
        fd = (int)number;
    else
        return PROC_NAMELESS;
    process = run_find_process(caller->run, (pid_t)pid);
    error = names_of_link(caller, process, fd, host, name);
    return !error ? PROC_NAMED : error == -ENAMETOOLONG ? PROC_TOO_DEEP : PROC_NAMELESS;
}
