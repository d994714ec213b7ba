/* Opens that end differently from one system to the next. run.sh makes the files. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

static void show(const char *what, int fd)
{
    printf("%-32s%s\n", what, fd >= 0 ? "ok" : strerror(errno));
}

int main(void)
{
    show("O_RDONLY|O_TRUNC", open("file", O_RDONLY | O_TRUNC));
    show("O_NOFOLLOW on a symlink", open("link", O_RDONLY | O_NOFOLLOW));
    show("O_CREAT on a directory", open(".", O_RDONLY | O_CREAT, 0644));
    show("the empty path", open("", O_RDONLY));
    show("a name that is not ASCII", open("caf\xc3\xa9", O_WRONLY | O_CREAT, 0644));
    show("O_EXLOCK", open("file", O_RDONLY | O_EXLOCK | O_NONBLOCK));
    show("O_EXLOCK again", open("file", O_RDONLY | O_EXLOCK | O_NONBLOCK));
    return 0;
}
