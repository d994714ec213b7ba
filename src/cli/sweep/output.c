#include "cli/sweep/output.h"

#include "base/errors.h"
#include "cli/cli.h"

#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define ERASE_LINE "\r\033[K"

enum {
    BAR_WIDTH = 24
};

static FILE *create(const struct config *config, const char *option, config_string path)
{
    FILE *file;

    cli_spare_program(option, config_get(config, path));
    if (!(file = fopen(config_get(config, path), "we")))
        cli_fail("cannot create %s: %s", config_get(config, path), error_text(errno));
    return file;
}

struct sweep_output sweep_output_open(const struct config *config)
{
    struct sweep_output output = {.config = config, .text = config->quiet ? NULL : stderr};

    if (config->log)
        output.text = create(config, "--log", config->log);
    if (config->report)
        output.report = create(config, "--report", config->report);
    output.shows_progress = !config->quiet && cli_is_screen(STDERR_FILENO);
    return output;
}

void sweep_output_progress(const struct sweep_output *output, size_t done, size_t total,
                           size_t found)
{
    char line[128] = "learning the call sites...", bar[BAR_WIDTH + 1] = "";
    struct winsize window = {0};

    if (!output->shows_progress)
        return;
    if (total > 0) {
        memset(bar, '#', done * BAR_WIDTH / total);
        snprintf(line, sizeof line, "[%-*s] %zu/%zu runs, %zu mishandled", BAR_WIDTH, bar, done,
                 total, found);
    }
    /* A line that wraps cannot be drawn over. */
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) < 0 || window.ws_col == 0)
        window.ws_col = sizeof line;
    fprintf(stderr, ERASE_LINE "%.*s", window.ws_col - 1, line);
}

void sweep_output_erase_progress(const struct sweep_output *output)
{
    if (output->shows_progress)
        fputs(ERASE_LINE, stderr);
}

void sweep_output_verdict(const struct sweep_output *output, const struct record *verdict)
{
    if (output->report)
        record_write(output->report, verdict);
    if (output->text)
        record_print(output->text, verdict);
}

void sweep_output_note(const struct sweep_output *output, const char *format, ...)
{
    va_list arguments;

    if (!output->text)
        return;
    va_start(arguments, format);
    fputs("openshim: ", output->text);
    vfprintf(output->text, format, arguments);
    fputc('\n', output->text);
    va_end(arguments);
}

static void finish(FILE *file, const char *path)
{
    bool failed = ferror(file);

    if (fclose(file) != 0 || failed)
        cli_fail("cannot write %s: %s", path, error_text(errno));
}

void sweep_output_close(const struct sweep_output *output)
{
    const struct config *config = output->config;

    if (config->report)
        finish(output->report, config_get(config, config->report));
    if (config->log)
        finish(output->text, config_get(config, config->log));
}
