/* The records of calls, as against findings: none is merged with another. */
#include "report/report.h"

#include "base/scratch.h"
#include "report/draft.h"
#include "report/output.h"
#include "report/queue.h"

static void send(struct caller *caller, const struct record *record, bool as_text)
{
    struct text text = text_in_scratch(RECORD_ROOM);
    enum message_kind kind = record->type == RECORD_FAULT ? MESSAGE_FAULT : MESSAGE_CALL;

    record_add_json(&text, record);
    if (queue_send(caller->run, &(struct message){kind, as_text, text.data, text.length}))
        return;
    output_line(caller->run, caller->config, &text);
    if (as_text) {
        text_truncate(&text, 0);
        record_add_text(&text, record, &(struct record_style){0});
        output_text(caller->run, caller->config, &text);
    }
}

/* Whether `open` and `fault` records are wanted as text. */
static bool shows_calls(const struct config *config)
{
    return config->trace && !config->trace_stacks &&
           (config->log || (!config->report && !config->quiet));
}

/* In scratch memory; NULL if nobody would read it. */
static struct record *describe(struct caller *caller, enum record_type type,
                               const struct finding *call, bool with_stack)
{
    struct draft *draft =
        caller->config->report || shows_calls(caller->config) ? draft_new() : NULL;
    struct record *record;

    if (!draft)
        return NULL;
    draft_describe(draft, caller, call);
    if (with_stack)
        draft_unwind(draft, caller);
    record = draft_record(draft, type);
    if (record && with_stack)
        record->site = stack_hash(&draft->stacks[STACK_CALL]);
    return record;
}

/* The stack goes only with the first record of its site. */
static void send_sparingly(struct caller *caller, struct record *record, bool as_text)
{
    _Atomic uint64_t *traced = &report_state(caller->run)->traced[record->site % TRACED_ENTRIES];

    if (record->site && *traced == record->site)
        record->stacks[STACK_CALL].count = 0;
    send(caller, record, as_text);
    /* Only now, so that no record without the stack can come first. */
    if (record->site)
        *traced = record->site;
}

void report_open(struct caller *caller, const struct open_request *request)
{
    SCRATCH_SCOPE;
    struct record *record = describe(caller, RECORD_OPEN, &(struct finding){.request = request},
                                     caller->config->trace_stacks);

    if (record)
        send_sparingly(caller, record, shows_calls(caller->config));
}

void report_fault(struct caller *caller, const struct open_request *request, unsigned index)
{
    SCRATCH_SCOPE;
    const struct config *config = caller->config;
    struct record *record =
        describe(caller, RECORD_FAULT, &(struct finding){.request = request}, true);

    if (!record)
        return;
    record->fault = config_get(config, config->faults[index].spec);
    send(caller, record, shows_calls(config));
}

static struct record *describe_descriptor(struct caller *caller, enum record_type type, int fd,
                                          const char *path)
{
    struct record *record = describe(caller, type, &(struct finding){.path = path}, true);

    if (record) {
        record->has_result = true;
        record->result = fd;
        record->flags = NULL;
    }
    return record;
}

void report_left_open(struct caller *caller, int fd, const char *path)
{
    SCRATCH_SCOPE;
    struct record *record = describe_descriptor(caller, RECORD_LEFT_OPEN, fd, path);

    if (record)
        send(caller, record, false);
}

void report_closed(struct caller *caller, int fd, const char *path)
{
    SCRATCH_SCOPE;
    struct record *record = describe_descriptor(caller, RECORD_CLOSED, fd, path);

    if (record)
        send_sparingly(caller, record, false);
}
