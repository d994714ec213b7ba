/* Keeps a note in a file. It compiles without a warning and exits 0, yet it has four bugs. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void save_note(const char *note)
{
    int fd = open("note.txt", O_WRONLY | O_CREAT, 0644);

    if (fd < 0 || write(fd, note, strlen(note)) < 0)
        perror("note.txt");
    close(fd);
}

static void show_note(void)
{
    char line[80];
    int fd = open("note.txt", O_RDONLY);
    FILE *file = fdopen(fd, "r");

    if (!file)
        return;
    while (fgets(line, sizeof line, file))
        fputs(line, stdout);
    fclose(file);
    close(fd);
}

static void take_lock(void)
{
    if (open("note.lock", O_WRONLY | O_CREAT | O_EXCL, 644) < 0)
        perror("note.lock");
}

static void count_bytes(void)
{
    int fd = open("note.txt", O_RDONLY | O_TRUNC);

    printf("the note has %ld bytes\n", (long)lseek(fd, 0, SEEK_END));
    close(fd);
}

int main(void)
{
    take_lock();
    save_note("buy apples, pears and figs\n");
    save_note("buy bread\n");
    show_note();
    count_bytes();
    unlink("note.lock");
    return 0;
}
