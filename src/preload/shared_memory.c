/* POSIX shared memory and named semaphores, which are files in /dev/shm. */
#include "base/sys.h"
#include "preload/inside.h"

#include <limits.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define FOLDER "/dev/shm/"
#define SEMAPHORE FOLDER "sem."

enum {
    OBJECT_PATH_ROOM = sizeof FOLDER + NAME_MAX
};

/* False if libc is to take the call: nothing is mapped, or it will refuse the name. */
static bool object_path(const char *prefix, const char *name, char buffer[OBJECT_PATH_ROOM])
{
    struct text path = text_in(buffer, OBJECT_PATH_ROOM);

    if (!preload_maps_paths())
        return false;
    name += strspn(name, "/");
    text_add(&path, prefix);
    text_add(&path, name);
    return *name && !strchr(name, '/') && !path.cut;
}

/* The folder is sticky, and POSIX has another word than Linux for what that forbids. */
static int remove_object(const void *site, const char *path)
{
    long result = preload_call(site, SYS_unlinkat, AT_FDCWD, path, 0);

    return (int)preload_result(result == -EPERM ? -EACCES : result);
}

EXPORT int shm_open(const char *name, int flags, mode_t mode)
{
    char path[OBJECT_PATH_ROOM];
    int fd;

    if (!object_path(FOLDER, name, path))
        return NEXT(shm_open)(name, flags, mode);
    fd = inside_open(ORIGIN, AT_FDCWD, path, flags | O_NOFOLLOW | O_CLOEXEC,
                     flags_take_mode(flags) ? mode : 0);
    if (fd < 0 && errno == EISDIR)
        errno = EINVAL;
    return fd;
}

EXPORT int shm_unlink(const char *name)
{
    char path[OBJECT_PATH_ROOM];

    return object_path(FOLDER, name, path) ? remove_object(CALL_SITE, path)
                                           : NEXT(shm_unlink)(name);
}

EXPORT int sem_unlink(const char *name)
{
    char path[OBJECT_PATH_ROOM];

    return object_path(SEMAPHORE, name, path) ? remove_object(CALL_SITE, path)
                                              : NEXT(sem_unlink)(name);
}

/* Every sem_open of one semaphore must give the same address. libc's list has a lock too. */
static struct mapping {
    struct mapping *next;
    dev_t device;
    ino_t inode;
    sem_t *semaphore;
    unsigned users;
} * mappings;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static sem_t *share_mapping(int fd, const struct stat *st)
{
    struct mapping *mapping = mappings;
    sem_t *semaphore;

    while (mapping && (mapping->device != st->st_dev || mapping->inode != st->st_ino))
        mapping = mapping->next;
    if (mapping) {
        mapping->users++;
        return mapping->semaphore;
    }
    if (!(mapping = malloc(sizeof *mapping)))
        return SEM_FAILED;
    semaphore = mmap(NULL, sizeof *semaphore, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (semaphore == MAP_FAILED) {
        free(mapping);
        return SEM_FAILED;
    }
    *mapping = (struct mapping){mappings, st->st_dev, st->st_ino, semaphore, 1};
    mappings = mapping;
    return semaphore;
}

static sem_t *map_and_close(int fd)
{
    sem_t *semaphore = SEM_FAILED;
    struct stat st;

    if (fstat(fd, &st) == 0) {
        pthread_mutex_lock(&lock);
        semaphore = share_mapping(fd, &st);
        pthread_mutex_unlock(&lock);
    }
    inside_close(fd);
    return semaphore;
}

/* The file gets its name only when it is whole. Returns a descriptor, or -1 with errno set. */
static int create_semaphore(struct origin origin, const char *path, mode_t mode, unsigned value)
{
    char buffer[sizeof SEMAPHORE + 16];
    struct text draft = TEXT_IN(buffer);
    sem_t contents = {0};
    long result;
    int fd;

    if (sem_init(&contents, true, value) < 0)
        return -1;
    text_addf(&draft, SEMAPHORE "%lx", (unsigned long)sys_random());
    fd = inside_open(origin, AT_FDCWD, draft.data, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0)
        return -1;
    result = sys_write_all(fd, &contents, sizeof contents);
    if (result >= 0)
        result = preload_call(origin.site, SYS_linkat, AT_FDCWD, draft.data, AT_FDCWD, path, 0);
    preload_call(origin.site, SYS_unlinkat, AT_FDCWD, draft.data, 0);
    if (result < 0)
        inside_close(fd);
    return (int)preload_result(result < 0 ? result : fd);
}

static int open_semaphore(struct origin origin, const char *path, int flags, mode_t mode,
                          unsigned value)
{
    int fd;

    if ((flags & O_CREAT) && (flags & O_EXCL))
        return create_semaphore(origin, path, mode, value);
    do {
        fd = inside_open(origin, AT_FDCWD, path, O_RDWR | O_NOFOLLOW | O_CLOEXEC, 0);
        if (fd < 0 && errno == ENOENT && (flags & O_CREAT))
            fd = create_semaphore(origin, path, mode, value);
    } while (fd < 0 && errno == EEXIST && (flags & O_CREAT));
    return fd;
}

EXPORT sem_t *sem_open(const char *name, int flags, ...)
{
    char path[OBJECT_PATH_ROOM];
    unsigned value = 0;
    mode_t mode = 0;
    int fd;

    if (flags & O_CREAT) {
        va_list arguments;

        va_start(arguments, flags);
        mode = va_arg(arguments, mode_t);
        value = va_arg(arguments, unsigned);
        va_end(arguments);
    }
    if (!object_path(SEMAPHORE, name, path))
        return NEXT(sem_open)(name, flags, mode, value);
    fd = open_semaphore(ORIGIN, path, flags, mode, value);
    return fd < 0 ? SEM_FAILED : map_and_close(fd);
}

/* False if the semaphore is none of this file's. */
static bool release_mapping(sem_t *semaphore)
{
    struct mapping **link = &mappings, *mapping;

    while (*link && (*link)->semaphore != semaphore)
        link = &(*link)->next;
    if (!(mapping = *link))
        return false;
    if (--mapping->users == 0) {
        *link = mapping->next;
        munmap(semaphore, sizeof *semaphore);
        free(mapping);
    }
    return true;
}

EXPORT int sem_close(sem_t *semaphore)
{
    bool released;

    pthread_mutex_lock(&lock);
    released = release_mapping(semaphore);
    pthread_mutex_unlock(&lock);
    return released ? 0 : NEXT(sem_close)(semaphore);
}
