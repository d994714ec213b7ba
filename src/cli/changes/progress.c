#include "cli/changes/progress.h"

#include "cli/cli.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 500, /* shorter work shows nothing, unless it has MANY_STEPS */
    MANY_STEPS = 2000,
    REDRAW_MS = 100,
};

static struct {
    const char *activity; /* NULL if nothing is to be shown */
    size_t done, total;
    uint64_t bytes, due;
    bool drawn;
} stage;

static volatile sig_atomic_t caught;

static uint64_t milliseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static void draw(void)
{
    char buffer[128];
    struct text line = TEXT_IN(buffer);

    text_addf(&line, "\r%s: %zu", stage.activity, stage.done);
    if (stage.total)
        text_addf(&line, "/%zu (%zu%%)", stage.total, stage.done * 100 / stage.total);
    if (stage.bytes >> 20)
        text_addf(&line, ", %lu MiB", stage.bytes >> 20);
    fprintf(stderr, "%s\033[K", line.data);
    stage.drawn = true;
    stage.due = milliseconds() + REDRAW_MS;
}

static void advance(void)
{
    if (caught)
        exit(128 + caught);
    if (stage.activity && milliseconds() >= stage.due)
        draw();
}

void progress_begin(const char *activity, size_t total)
{
    stage.done = stage.bytes = 0;
    stage.total = total;
    if (cli_is_screen(STDERR_FILENO))
        stage.activity = activity;
    if (stage.drawn || total >= MANY_STEPS)
        stage.due = 0;
    else if (!stage.due)
        stage.due = milliseconds() + PATIENCE_MS;
    advance();
}

void progress_step(void)
{
    stage.done++;
    advance();
}

void progress_bytes(size_t count)
{
    stage.bytes += count;
    advance();
}

void progress_end(void)
{
    if (stage.drawn)
        fputs("\r\033[K", stderr);
    stage.drawn = false;
    stage.activity = NULL;
}

static void catch_signal(int number)
{
    caught = number;
}

static void die_of_caught_signal(void)
{
    progress_end();
    if (caught) {
        signal(caught, SIG_DFL);
        raise(caught);
    }
}

static void defer_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};
    const struct sigaction action = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};

    atexit(die_of_caught_signal);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction before;

        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    }
}

void progress_undo_at_exit(void (*undo)(void))
{
    static bool deferred;

    if (!deferred)
        defer_signals();
    deferred = true;
    if (atexit(undo) != 0)
        cli_fail("out of memory");
}
