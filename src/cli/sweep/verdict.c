#include "cli/sweep/verdict.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/scratch.h"
#include "cli/sweep/command.h"
#include "cli/sweep/leak.h"
#include "cli/symbols.h"
#include "fault/crash.h"
#include "report/origin.h"
#include "report/suppress.h"

#include <stdlib.h>
#include <sys/wait.h>

/* What a judge adds to the rule's own words. */
struct charge {
    struct text why;             /* may stay empty */
    const struct record *second; /* whose stack to show as well, or NULL */
    const char *relation;        /* its heading */
    size_t skipped_frames;       /* at its top */
};

/* The error-path rules are errors in a sweep, unless the user has said otherwise. */
static enum level level_of(const struct config *config, enum rule_id rule)
{
    if (config->level_given[rule] && config->levels[rule] < LEVEL_ERROR)
        return (enum level)config->levels[rule];
    return LEVEL_ERROR;
}

static int crash_or_zero(int number)
{
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        if (crash_signals[i] == number)
            return number;
    return 0;
}

static uint64_t finding_key(const struct record *finding)
{
    const struct record_frame *origin = origin_of(&finding->stacks[STACK_CALL]);
    uint64_t key = hash_string(0, finding->rule);

    if (origin && origin->module)
        key = hash_word(hash_string(key, path_last(origin->module)), origin->offset);
    return key;
}

static bool was_drawn(const struct trace *trace, const struct record *finding)
{
    uint64_t key = finding_key(finding);

    for (const struct trace_record *each = trace->findings; each; each = each->next)
        if (finding_key(each->record) == key)
            return true;
    return false;
}

/* The first finding of `rule` that only the fault brought about. */
static const struct record *new_finding(const struct evidence *evidence, enum rule_id rule)
{
    for (const struct trace_record *each = evidence->trace->findings; each; each = each->next)
        if (strcmp(each->record->rule, rule_get(rule)->id) == 0 &&
            !was_drawn(&evidence->baseline->trace, each->record))
            return each->record;
    return NULL;
}

static bool is_the_program(const struct evidence *evidence, const struct record *record)
{
    return record->program &&
           strcmp(path_last(record->program), path_last(evidence->setup->argv[0])) == 0;
}

static bool judge_crash(const struct evidence *evidence, struct charge *charge)
{
    int status = evidence->result->status;
    int number = WIFSIGNALED(status) ? crash_or_zero(WTERMSIG(status)) : 0;

    charge->second = new_finding(evidence, RULE_CRASH_ON_ERROR);
    charge->relation = "crashed at";
    /* A static child has no library in it to report its crash; this is how shells tell of one. */
    if (!number && WIFEXITED(status) && status != evidence->baseline->status &&
        !is_the_program(evidence, evidence->trace->fault))
        number = crash_or_zero(WEXITSTATUS(status) - 128);
    charge->skipped_frames = 1; /* the signal's return */
    if (charge->second && charge->second->why)
        text_add(&charge->why, charge->second->why);
    else if (number)
        crash_add_why(&charge->why, number);
    return charge->second || number;
}

static bool judge_panic(const struct evidence *evidence, struct charge *charge)
{
    text_add(&charge->why, "Any open can fail, and the program then said: ");
    text_add_escaped(&charge->why, evidence->result->panic);
    return evidence->result->panic[0] && !evidence->baseline->panicked;
}

static bool judge_hang(const struct evidence *evidence, struct charge *charge)
{
    char seconds[32];

    snprintf(seconds, sizeof seconds, "%.4g", evidence->setup->timeout);
    text_addf(&charge->why, "Any open can fail, and the program was still running after %s s.",
              seconds);
    return evidence->result->timed_out;
}

static bool judge_use(const struct evidence *evidence, struct charge *charge)
{
    charge->second = new_finding(evidence, RULE_USE_OF_FAILED_OPEN);
    charge->relation = "used at";
    if (charge->second && charge->second->shown)
        text_addf(&charge->why, "The program went on with -1 as if it were a descriptor: %s",
                  charge->second->shown);
    return charge->second != NULL;
}

static bool succeeded(const struct evidence *evidence)
{
    return evidence->result->status == 0 && !evidence->result->timed_out;
}

/*
 * Of a file that both runs wrote. It may hold a date, so other contents prove nothing if the
 * process that met the fault has opened it again.
 */
static bool lacks_a_part(const struct evidence *evidence, const struct written *written)
{
    const char *path = evidence->step->written_path;
    off_t size = written_size(written, path);
    off_t expected = written_size(&evidence->baseline->written, path);
    uint64_t digest = evidence->step->written_digest;

    if (size < 0 || expected < 0)
        return false;
    if (size < expected)
        return true;
    return !evidence->trace->wrote_same_file &&
           (!digest || digest != written_digest(evidence->result->upper, path));
}

/*
 * A program may try again, write elsewhere, or do without a scratch file. So what counts is whether
 * output is missing in the end; that also covers a file which was to be renamed into place.
 */
static bool judge_ignored_write(const struct evidence *evidence, struct charge *charge)
{
    struct written written;
    bool lost;

    (void)charge;
    if (!succeeded(evidence) || !evidence->step->written_path ||
        !trace_writes(evidence->trace->fault))
        return false;
    written = written_read(evidence->result->upper);
    lost = written.count < evidence->baseline->written.count || lacks_a_part(evidence, &written);
    written_free(&written);
    return lost;
}

static bool judge_leak(const struct evidence *evidence, struct charge *charge)
{
    const struct trace *trace = evidence->trace;
    bool carried_on =
        succeeded(evidence) && (trace->opened_more || is_the_program(evidence, trace->fault));
    const struct trace_record *leak = leak_find(&evidence->baseline->trace, trace, carried_on);

    if (!leak)
        return false;
    charge->second = leak->site->first;
    charge->relation = "leaked descriptor opened at";
    text_addf(&charge->why, "The error path skips a close that the normal path makes: %ld, on \"",
              leak->record->result);
    text_add_escaped(&charge->why, trace_name(leak->record));
    text_add(&charge->why, "\".");
    return true;
}

/* The gravest first, because one mistake often leads to several of them. */
static const struct judge {
    enum rule_id rule;
    bool (*finds)(const struct evidence *evidence, struct charge *charge);
    const char *shown_by; /* the --rule that lets a replay show it */
} judges[] = {
    {RULE_CRASH_ON_ERROR, judge_crash, NULL},
    {RULE_CRASH_ON_ERROR, judge_panic, NULL},
    {RULE_HANG_ON_ERROR, judge_hang, NULL},
    {RULE_USE_OF_FAILED_OPEN, judge_use, "use-of-failed-open=error"},
    {RULE_IGNORED_WRITE_ERROR, judge_ignored_write, NULL},
    {RULE_LEAK_ON_ERROR, judge_leak, "open-at-exit=warning"},
};

static void relate(struct record *draft, const struct charge *charge)
{
    const struct record_stack *from = &charge->second->stacks[STACK_CALL];
    struct record_stack *to = &draft->stacks[STACK_RELATED];

    to->count = 0;
    for (size_t i = charge->skipped_frames; i < from->count; i++)
        to->frames[to->count++] = from->frames[i];
    draft->relation = charge->relation;
}

/* Frees `draft`, which may borrow strings. NULL if it is suppressed. */
static struct record *conclude(const struct evidence *evidence, struct record *draft,
                               const struct charge *charge, const char *shown_by)
{
    SCRATCH_SCOPE;
    struct text suppression = text_in_scratch(SUPPRESS_LINE_ROOM);
    char *replay = command_for_replay(evidence->setup, shown_by);
    struct record *verdict = NULL;

    if (charge->second)
        relate(draft, charge);
    if (charge->why.length > 0)
        draft->why = charge->why.data;
    symbols_add_lines(draft);
    suppress_add_line(&suppression, draft);
    draft->suppression = suppression.data;
    draft->replay = replay;
    draft->count = 1;
    if (!suppress_covers(evidence->config, draft))
        verdict = record_copy(draft);
    record_free(draft);
    free(replay);
    return verdict;
}

static struct record *try_judge(const struct evidence *evidence, const struct judge *judge)
{
    SCRATCH_SCOPE;
    struct charge charge = {.why = text_in_scratch(2 * PATH_MAX)};
    enum level level = level_of(evidence->config, judge->rule);
    struct record *draft;

    if (level == LEVEL_OFF || !judge->finds(evidence, &charge))
        return NULL;
    draft = record_copy(evidence->trace->fault);
    record_make_finding(draft, judge->rule, level);
    draft->site = hash_word(draft->site, judge->rule);
    return conclude(evidence, draft, &charge, judge->shown_by);
}

/* An error by one of the ordinary rules, such as a double close, that only the error path makes. */
static struct record *try_finding(const struct evidence *evidence, const struct record *finding)
{
    struct charge charge = {.second = evidence->trace->fault, .relation = "after a failed open at"};
    int rule = rule_by_id(finding->rule);
    struct record *draft;

    if (finding->level < LEVEL_ERROR || rule == RULE_CRASH_ON_ERROR ||
        rule == RULE_USE_OF_FAILED_OPEN || was_drawn(&evidence->baseline->trace, finding))
        return NULL;
    draft = record_copy(finding);
    draft->site = finding_key(finding);
    return conclude(evidence, draft, &charge, NULL);
}

struct record *verdict_judge(const struct evidence *evidence)
{
    const struct trace_record *finding = evidence->trace->findings;
    struct record *verdict = NULL;

    for (size_t i = 0; !verdict && i < COUNT_OF(judges); i++)
        verdict = try_judge(evidence, &judges[i]);
    for (; !verdict && finding; finding = finding->next)
        verdict = try_finding(evidence, finding->record);
    return verdict;
}
