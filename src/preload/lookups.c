/* Small functions that take a path and look at the file, or have libc keep the path for later. */
#include "base/scratch.h"
#include "preload/inside.h"

#include <libintl.h>
#include <mntent.h>
#include <nl_types.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ipc.h>
#include <unistd.h>
#include <utmp.h>

/* Fails with ENOTDIR, if libc tries to use it at all. */
#define NO_SUCH_FILE "/dev/null/none"

EXPORT FILE *setmntent(const char *path, const char *mode)
{
    SCRATCH_SCOPE;
    struct text full_mode = text_in_scratch(strlen(mode) + sizeof "ce");
    FILE *stream;

    text_addf(&full_mode, "%sce", mode);
    if ((stream = fopen(path, full_mode.data)))
        __fsetlocking(stream, FSETLOCKING_BYCALLER);
    return stream;
}
EXPORT_TWIN(__setmntent, setmntent);

/* libc's would close the stream where the shadow table cannot see it. */
EXPORT int endmntent(FILE *stream)
{
    if (stream)
        fclose(stream);
    return 1;
}
EXPORT_TWIN(__endmntent, endmntent);

EXPORT key_t ftok(const char *path, int project)
{
    struct stat st;

    if (inside_stat(ORIGIN, AT_FDCWD, path, &st, 0) < 0)
        return -1;
    return (key_t)((unsigned)project << 24 | (st.st_dev & 0xff) << 16 | (st.st_ino & 0xffff));
}

EXPORT long pathconf(const char *path, int name)
{
    SCRATCH_SCOPE;
    __typeof__(&pathconf) next = NEXT(pathconf);
    int saved_errno = errno, refusal;
    const char *host = *path ? preload_path_for_libc(path, O_PATH) : path;
    long result;

    if (host)
        return next(host, name);
    /* Many limits are constants, which libc gives even for a file that is not there. */
    refusal = errno;
    errno = 0;
    result = next(NO_SUCH_FILE, name);
    if (errno == 0 || errno == ENOTDIR)
        errno = errno ? refusal : saved_errno;
    return result;
}

EXPORT nl_catd catopen(const char *name, int flags)
{
    SCRATCH_SCOPE;
    const char *host = strchr(name, '/') ? preload_path_for_libc(name, O_RDONLY) : name;

    return host ? NEXT(catopen)(host, flags) : (nl_catd)-1;
}

/* Why the namespace would not let the file that utmpname() named be written; 0 if it would. */
static int utmp_write_error;

EXPORT int utmpname(const char *path)
{
    SCRATCH_SCOPE;
    int saved_errno = errno;
    const char *host = preload_path_for_libc(path, O_RDWR);

    utmp_write_error = host ? 0 : errno;
    if (!host)
        host = preload_path_for_libc(path, O_RDONLY);
    errno = saved_errno;
    return NEXT(utmpname)(host ? host : "");
}
EXPORT_TWIN(utmpxname, utmpname);

EXPORT struct utmp *pututline(const struct utmp *record)
{
    if (utmp_write_error == 0)
        return NEXT(pututline)(record);
    errno = utmp_write_error;
    return NULL;
}
EXPORT_TWIN(pututxline, pututline);

EXPORT void updwtmp(const char *path, const struct utmp *record)
{
    SCRATCH_SCOPE;
    const char *host = preload_path_for_libc(path, O_WRONLY);

    if (host)
        NEXT(updwtmp)(host, record);
}
EXPORT_TWIN(updwtmpx, updwtmp);

/* The program's name for each directory that libc was given another for. Like libc's, they last. */
static struct catalogue_folder {
    struct catalogue_folder *next;
    const char *host; /* libc's own copy, by whose address it is known */
    char virtual[];
} * _Atomic catalogue_folders;

static HOT char *virtual_folder(char *host)
{
    for (struct catalogue_folder *folder = catalogue_folders; folder; folder = folder->next)
        if (folder->host == host)
            return folder->virtual;
    return host;
}

static void remember_folder(const char *host, const char *virtual)
{
    size_t size = strlen(virtual) + 1;
    struct catalogue_folder *folder = malloc(sizeof *folder + size);

    if (!folder)
        return;
    folder->host = host;
    folder->next = catalogue_folders;
    memcpy(folder->virtual, virtual, size);
    while (!atomic_compare_exchange_weak(&catalogue_folders, &folder->next, folder))
        continue;
}

EXPORT HOT char *bindtextdomain(const char *domain, const char *directory)
{
    SCRATCH_SCOPE;
    int saved_errno = errno;
    const char *host =
        directory && *directory == '/' ? preload_path_for_libc(directory, O_PATH) : directory;
    char *bound;

    errno = saved_errno;
    bound = NEXT(bindtextdomain)(domain, host || !directory ? host : NO_SUCH_FILE);
    if (bound && directory && strcmp(virtual_folder(bound), directory) != 0)
        remember_folder(bound, directory);
    return virtual_folder(bound);
}
