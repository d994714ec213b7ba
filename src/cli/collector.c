#include "cli/collector.h"

#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/cli.h"
#include "cli/records.h"
#include "cli/symbols.h"
#include "fault/fault.h"
#include "report/output.h"
#include "report/queue.h"
#include "report/sites.h"
#include "report/summary.h"
#include "report/suppress.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    LINE_ROOM = 1 << 20 /* source lines make a record longer */
};

struct sink {
    int fd; /* -1 if it was not asked for */
    const char *path;
    _Atomic bool *lost;
};

struct collector {
    struct run *run;
    struct sink report, log;
    struct record_style style;
    pthread_mutex_t lock; /* held to take messages, and to write */
    bool to_stderr;
    bool started;
};

static bool is_standard_stream(const struct stat *file)
{
    struct stat st;

    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
        if (sys_fstat(fd, &st) == 0 && same_file(&st, file))
            return true;
    return false;
}

/* An earlier run's records go; those of a run that is still writing there stay. */
static int empty_unless_in_use(int fd)
{
    struct stat st;
    int error = 0;

    if (sys_fstat(fd, &st) < 0 || !S_ISREG(st.st_mode) || is_standard_stream(&st))
        return 0;
    if (st.st_size > 0 && (flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK))
        error = ftruncate(fd, 0) < 0 ? errno : 0;
    /* It waits out another run's emptying, but not a lock that is somebody else's. */
    for (int tries = 100; flock(fd, LOCK_SH | LOCK_NB) < 0 && errno == EWOULDBLOCK && tries--;)
        usleep(10000);
    return error;
}

static struct sink open_sink(const struct config *config, config_string name, const char *option,
                             _Atomic bool *lost)
{
    struct sink sink = {.fd = -1, .path = config_get(config, name), .lost = lost};
    int low, error;

    if (!name)
        return sink;
    cli_spare_program(option, sink.path);
    low = open(sink.path, O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC, 0666);
    /* If a standard stream is closed, its number must stay free for the program. */
    sink.fd = low < 0 ? low : fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    error = sink.fd < 0 ? errno : close(low) < 0 ? errno : empty_unless_in_use(sink.fd);
    if (error)
        cli_fail("%s: cannot write %s: %s", option, sink.path, error_text(error));
    return sink;
}

struct collector *collector_open(struct run *run)
{
    struct collector *collector = cli_need(calloc(1, sizeof *collector));
    struct report_state *state = report_state(run);
    const struct config *config = &run->config;

    output_start();
    collector->run = run;
    collector->report = open_sink(config, config->report, "--report", &state->report_lost);
    collector->log = open_sink(config, config->log, "--log", &state->log_lost);
    collector->to_stderr = !config->log && !config->quiet;
    collector->style.colour = collector->to_stderr && cli_use_colour(STDERR_FILENO);
    collector->style.directory = records_directory();
    pthread_mutex_init(&collector->lock, NULL);
    return collector;
}

static void write_to(const struct sink *sink, const char *data, size_t size)
{
    int error = sink->fd < 0 ? 0 : output_write(sink->fd, data, size);

    if (error)
        output_complain(sink->lost, sink->path, error);
}

static void print(const struct collector *collector, const struct text *text)
{
    write_to(&collector->log, text->data, text->length);
    if (collector->to_stderr)
        output_to_stderr(text);
}

static void emit(const struct collector *collector, const struct record *record, bool as_text)
{
    SCRATCH_SCOPE;
    struct text text = text_in_scratch(record->type == RECORD_FINDING ? LINE_ROOM : RECORD_ROOM);

    record_add_json(&text, record);
    write_to(&collector->report, text.data, text.length);
    text_truncate(&text, 0);
    if (as_text) {
        record_add_text(&text, record, &collector->style);
        print(collector, &text);
    }
}

static void take_record(struct collector *collector, const struct message *message,
                        struct record *record)
{
    struct run *run = collector->run;

    if (message->kind != MESSAGE_CALL)
        symbols_add_lines(record);
    if (message->kind == MESSAGE_QUESTION) {
        memo_set(run, message->subject, suppress_covers(&run->config, record));
    } else if (message->kind == MESSAGE_FINDING) {
        site_set_place(&report_state(run)->sites[message->subject % SITE_BUCKETS], record,
                       &collector->style);
        emit(collector, record, true);
    } else {
        emit(collector, record, message->subject);
    }
}

static bool is_wanted(const struct collector *collector, const struct message *message)
{
    return message->kind == MESSAGE_QUESTION || collector->report.fd >= 0 ||
           collector->log.fd >= 0 || collector->to_stderr;
}

static void take_message(const struct message *message, void *context)
{
    struct collector *collector = context;
    struct record *record;

    if (message->kind == MESSAGE_CALL && !message->subject) {
        write_to(&collector->report, message->line, message->length);
    } else if (is_wanted(collector, message) &&
               (record = record_parse(message->line, message->length))) {
        take_record(collector, message, record);
        record_free(record);
    }
}

static bool take_next(struct collector *collector)
{
    bool taken;

    pthread_mutex_lock(&collector->lock);
    taken = queue_receive(collector->run, take_message, collector);
    pthread_mutex_unlock(&collector->lock);
    return taken;
}

static _Noreturn void *collect(void *context)
{
    struct collector *collector = context;
    struct run *run = collector->run;

    queue_start_reading(run);
    for (;;) {
        uint32_t doorbell = report_state(run)->queue.doorbell;

        while (take_next(collector))
            continue;
        queue_sleep(run, doorbell);
    }
}

void collector_start(struct collector *collector)
{
    pthread_attr_t attributes;
    pthread_t thread;
    int error;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, COLLECTOR_STACK_SIZE);
    error = pthread_create(&thread, &attributes, collect, collector);
    pthread_attr_destroy(&attributes);
    if (error)
        cli_fail("cannot start the thread that collects records: %s", error_text(error));
    collector->started = true;
}

static void write_summary(const struct collector *collector)
{
    SCRATCH_SCOPE;
    struct run *run = collector->run;
    struct text text;

    if (!report_state(run)->site_count && !run->config.fault_count)
        return;
    text = text_in_scratch(SUMMARY_ROOM);
    if (report_state(run)->site_count) {
        summary_add_json(&text, run);
        write_to(&collector->report, text.data, text.length);
        text_truncate(&text, 0);
        summary_add_text(&text, run);
    }
    fault_describe_unmatched(&run->config, &text);
    print(collector, &text);
}

struct collector_totals collector_summarize(struct collector *collector)
{
    struct run *run = collector->run;
    struct report_totals totals;

    /* The findings that a killed program held back come through the queue too. */
    if (!collector->started && report_state(run)->tickets)
        collector_start(collector);
    report_release_held(&(struct caller){.run = run, .config = &run->config});
    pthread_mutex_lock(&collector->lock);
    /* The queue holds no more than this from before the end; a daemon may keep filling it. */
    for (int i = 0; i < QUEUE_SLOTS && queue_receive(run, take_message, collector); i++)
        continue;
    write_summary(collector);
    collector->to_stderr = false;
    output_leave_stderr();
    pthread_mutex_unlock(&collector->lock);
    totals = report_totals(run);
    return (struct collector_totals){totals.errors, totals.lost_output};
}

void collector_close(struct collector *collector)
{
    /* The lock is kept, which stops the thread. Waking it to end would only take time. */
    pthread_mutex_lock(&collector->lock);
    while (queue_receive(collector->run, take_message, collector))
        continue;
    sys_close_at_exit(&collector->report.fd);
    sys_close_at_exit(&collector->log.fd);
}
