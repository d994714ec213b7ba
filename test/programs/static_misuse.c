/* Misuses open() at one of two calls of a helper. The tests know these line numbers. */
#include <fcntl.h>
#include <stdio.h>

static int open_state(const char *path, int flags)
{
    return open(path, flags, 0644);
}

int main(int count __attribute__((unused)), char **words)
{
    int first = open_state(words[1], O_RDONLY | O_TRUNC);
    int second = open_state(words[1], O_RDONLY);

    printf("%d %d\n", first, second);
    return 0;
}
