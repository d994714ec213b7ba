/* rules_numbers SEED STEPS: makes and closes descriptors at random, and prints each number. */
#include "support/dice.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FIRST = 3,
    SPAN = 1100 /* reaches past the table's first block */
};

static struct dice dice;

/* Mostly a low number, which is likely to be open. */
static int any_number(void)
{
    return FIRST + dice_below(&dice, dice_below(&dice, 8) ? 40 : SPAN);
}

static int step(void)
{
    int fd = any_number(), ends[2];
    FILE *file;

    switch (dice_below(&dice, 12)) {
    case 0:
        return open("data", O_RDONLY);
    case 1:
        return open(fd % 2 ? "missing" : "new", fd % 2 ? O_RDONLY : O_RDWR | O_CREAT, 0644);
    case 2:
        return dup(fd);
    case 3:
        return dup2(fd, any_number());
    case 4:
        return fcntl(fd, F_DUPFD_CLOEXEC, any_number());
    case 5:
        return pipe(ends) < 0 ? -1 : ends[1];
    case 6:
        return socket(AF_UNIX, SOCK_STREAM, 0);
    case 7:
        file = fopen("data", "r");
        fd = file ? fileno(file) : -1;
        return file && fclose(file) == 0 ? fd : -1;
    case 8:
        return close_range(fd, fd + dice_below(&dice, 12), 0);
    default:
        return close(fd);
    }
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    dice = dice_seeded(atoi(argv[1]));
    for (int left = atoi(argv[2]); left > 0; left--) {
        int result = step();

        printf("%d\n", result < 0 ? -errno : result);
    }
    return 0;
}
