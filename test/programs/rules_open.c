/* rules_open PATH FLAGS [MODE]: one open, with numbers in C's notation. Prints how it ended. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    const char *path = strcmp(argv[1], "NULL") == 0 ? NULL : argv[1];
    int flags = (int)strtoul(argv[2], NULL, 0);
    mode_t mode = argc > 3 ? strtoul(argv[3], NULL, 0) : 0;

    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): the bad pointer is the test */
    puts(open(path, flags, mode) >= 0 ? "ok" : strerrorname_np(errno));
    return 0;
}
