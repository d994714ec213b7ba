/*
 * A program with its paths compiled in: it reads /etc/greeter and keeps a count in
 * /var/lib/greeter. Given an argument, it stores that as the new greeting.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>

#define GREETING "/etc/greeter/greeting"
#define VISITS "/var/lib/greeter/visits"

static FILE *open_or_exit(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);

    if (!file)
        err(1, "%s", path);
    return file;
}

static long count_visit(void)
{
    FILE *file = open_or_exit(VISITS, "a");
    long visits = fputc('.', file) == EOF ? -1 : ftell(file);

    if (fclose(file) != 0 || visits < 0)
        err(1, "%s", VISITS);
    return visits;
}

int main(int argc, char **argv)
{
    FILE *file = open_or_exit(GREETING, argc > 1 ? "w" : "r");
    char line[80];

    if (argc > 1)
        fprintf(file, "%s\n", argv[1]);
    else if (fgets(line, sizeof line, file))
        printf("%.*s, visitor %ld\n", (int)strcspn(line, "\n"), line, count_visit());
    return fclose(file) != 0;
}
