/*
 * fault_opens COUNT PATH [THREADS]: each thread opens PATH that many times. Prints a character for
 * each open: a dot for success, else the third letter of the errno's name (EIO is O, EACCES is C).
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    THREAD_LIMIT = 16
};

static void *open_repeatedly(void *arguments)
{
    char **argv = arguments;

    for (long left = strtol(argv[1], NULL, 10); left > 0; left--) {
        int fd = open(argv[2], O_RDONLY);

        putchar(fd < 0 ? strerrorname_np(errno)[2] : '.');
        if (fd >= 0)
            close(fd);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    long count = argc > 3 ? strtol(argv[3], NULL, 10) : 1;
    pthread_t threads[THREAD_LIMIT];

    if (argc < 3 || count > THREAD_LIMIT)
        return 2;
    for (long i = 0; i < count; i++)
        pthread_create(&threads[i], NULL, open_repeatedly, argv);
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
