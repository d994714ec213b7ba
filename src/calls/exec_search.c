#include "calls/exec.h"

#include "base/scratch.h"

#include <limits.h>
#include <paths.h>
#include <string.h>

#define DEFAULT_FOLDERS "/bin:/usr/bin"

char *const *exec_arguments(const struct exec_plan *plan, char *const *argv)
{
    size_t count = 0;
    const char **words;

    if (!plan->rewritten || plan->prefix_count == 0)
        return argv;
    while (argv && argv[0] && argv[count + 1])
        count++;
    words = scratch_get((plan->prefix_count + count + 1) * sizeof *words);
    if (!words)
        return NULL;
    memcpy(words, plan->prefix, plan->prefix_count * sizeof *words);
    for (size_t i = 0; i < count; i++)
        words[plan->prefix_count + i] = argv[i + 1];
    words[plan->prefix_count + count] = NULL;
    return (char *const *)words;
}

static long execute_file(const struct exec_search *search, const char *path, char *const *argv)
{
    SCRATCH_SCOPE;
    long error = search->execute(search->context, path, argv);

    if (error != -ENOEXEC || !search->shell_fallback)
        return error;
    argv = exec_arguments(
        &(struct exec_plan){.rewritten = true, .prefix = {_PATH_BSHELL, path}, .prefix_count = 2},
        argv);
    return argv ? search->execute(search->context, _PATH_BSHELL, argv) : -ENOMEM;
}

static bool search_goes_on(long error)
{
    return error == -ENOENT || error == -ENOTDIR || error == -EACCES || error == -ESTALE ||
           error == -ENODEV || error == -ETIMEDOUT;
}

long exec_search(const struct exec_search *search, const char *file, char *const *argv)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_MAX);
    bool denied = false;
    long error = -ENOENT;

    if (!*file || strchr(file, '/'))
        return execute_file(search, file, argv);
    if (strlen(file) > NAME_MAX)
        return -ENAMETOOLONG;
    for (const char *folder = search->folders ? search->folders : DEFAULT_FOLDERS;; folder++) {
        size_t length = strcspn(folder, ":");

        text_truncate(&path, 0);
        text_addf(&path, "%.*s%s%s", (int)length, folder, length ? "/" : "", file);
        if (!path.cut)
            error = execute_file(search, path.data, argv);
        if (!search_goes_on(error))
            return error;
        denied |= error == -EACCES;
        folder += length;
        if (!*folder)
            return denied ? -EACCES : error;
    }
}
