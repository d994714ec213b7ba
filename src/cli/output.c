/* What every command says, and how. */
#include "cli/cli.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Unlike text_add_escaped(), leaves quotes and backslashes: parts may be escaped already. */
static void add_printable(struct text *line, const char *message)
{
    SCRATCH_SCOPE;
    struct text piece = text_in_scratch(strlen(message) + 1);

    while (*message) {
        size_t length = strcspn(message, "\"\\");

        text_truncate(&piece, 0);
        text_add_bytes(&piece, message, length);
        text_add_escaped(line, piece.data);
        message += length;
        if (*message)
            text_add_char(line, *message++);
    }
}

static PRINTF_LIKE(1, 0) void print_error(const char *format, va_list arguments)
{
    SCRATCH_SCOPE;
    char message[16384];
    struct text line = text_in_scratch(4 * sizeof message);

    vsnprintf(message, sizeof message, format, arguments);
    add_printable(&line, message);
    fprintf(stderr, "openshim: %s\n", line.data);
}

void cli_error(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_error(format, arguments);
    va_end(arguments);
}

void cli_fail(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_error(format, arguments);
    va_end(arguments);
    exit(EXIT_OPENSHIM);
}

void *cli_need(void *pointer)
{
    if (!pointer)
        cli_fail("out of memory");
    return pointer;
}

bool cli_is_screen(int fd)
{
    const char *terminal = getenv("TERM");

    return isatty(fd) && !(terminal && strcmp(terminal, "dumb") == 0);
}

bool cli_use_colour(int fd)
{
    const char *no_color = getenv("NO_COLOR");

    return cli_is_screen(fd) && !(no_color && *no_color);
}

/* By its contents, because some file systems show every file as executable. */
static bool is_program(const char *path)
{
    char start[SELFMAG] = "";
    struct stat st;

    if (sys_stat(path, &st) < 0 || !S_ISREG(st.st_mode))
        return false;

    int fd AUTO_CLOSE = sys_open(path, O_RDONLY, 0);
    sys_read_all(fd, start, sizeof start);
    return memcmp(start, ELFMAG, SELFMAG) == 0 || memcmp(start, "#!", strlen("#!")) == 0;
}

void cli_spare_program(const char *option, const char *path)
{
    if (is_program(path))
        cli_fail("%s: will not overwrite the program %s; name a file to write", option, path);
}

void cli_finish_output(void)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        cli_fail("cannot write to standard output: %s", strerror(errno));
}

void cli_print_version(void)
{
    puts("openshim " OPENSHIM_VERSION);
    cli_finish_output();
    exit(0);
}
