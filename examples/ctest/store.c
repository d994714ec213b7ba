/* Both commands succeed on Linux, but one of them relies on behaviour that POSIX leaves open. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static int save(void)
{
    int fd = open("state.db", O_WRONLY | O_CREAT | O_TRUNC, 0644);

    return fd < 0 || write(fd, "state\n", 6) != 6 || close(fd) < 0;
}

static int reset(void)
{
    int fd = open("state.db", O_RDONLY | O_TRUNC);

    return fd < 0 || close(fd) < 0;
}

int main(int argc, char **argv)
{
    return save() || (argc > 1 && strcmp(argv[1], "reset") == 0 && reset());
}
