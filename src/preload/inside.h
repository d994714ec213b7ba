/* For the wrappers that redo what libc does inside itself, where no other wrapper would see it. */
#ifndef OPENSHIM_PRELOAD_INSIDE_H
#define OPENSHIM_PRELOAD_INSIDE_H

#include "preload/preload.h"

#include <dirent.h>
#include <pthread.h>
#include <sys/stat.h>

/* The exported function that is at work, and where the program called it. */
struct origin {
    const char *call;
    const void *site;
};
#define ORIGIN ((struct origin){.call = __func__, .site = CALL_SITE})

static inline int inside_forbid_cancellation(void)
{
    int before;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    return before;
}

static inline void inside_restore_cancellation(const int *before)
{
    pthread_setcancelstate(*before, NULL);
}

#define UNCANCELLABLE_SCOPE                                                               \
    const int cancel_state CLEANUP(inside_restore_cancellation) __attribute__((unused)) = \
        inside_forbid_cancellation()

/* These report failure as libc's do, through errno. None is a cancellation point. */
int inside_open(struct origin origin, int dirfd, const char *path, int flags, mode_t mode);
int inside_stat(struct origin origin, int dirfd, const char *path, struct stat *st, int flags);
DIR *inside_opendir(struct origin origin, int dirfd, const char *path);

/* These leave errno alone. */
void inside_close(int fd);
void inside_closedir(DIR *directory);

static inline bool is_dot_or_dot_dot(const char *name)
{
    return name[0] == '.' && (!name[1] || (name[1] == '.' && !name[2]));
}

#endif
