/* Findings, from the rule that draws one to the collector or the files. */
#include "report/report.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "report/judge.h"
#include "report/kept.h"
#include "report/output.h"
#include "report/queue.h"
#include "report/sites.h"
#include "report/suppress.h"

#include <signal.h>
#include <stdlib.h>

#define TICKET_BUSY UINT32_MAX

enum {
    SPARE_PLACES = 256
};

/* The list only grows, and only while all that are in it are taken. */
static struct spare {
    struct spare *next;
    struct held held;
} * _Atomic spares;

/* A located draft in scratch memory; NULL if the finding is off or suppressed. */
static struct draft *admit(struct caller *caller, const struct finding *finding)
{
    enum level level = caller_level(caller, finding->rule);
    struct draft *draft = level == LEVEL_OFF ? NULL : draft_new();

    if (!draft)
        return NULL;
    draft->sighting = (struct sighting){.rule = finding->rule, .level = level};
    draft_locate(draft, caller, finding);
    return judge_suppressed(draft, caller, finding) ? NULL : draft;
}

enum level report_level(struct caller *caller, enum rule_id rule, const char *path)
{
    SCRATCH_SCOPE;

    if (caller_level(caller, rule) != LEVEL_OFF && suppress_set(caller->config, rule) &&
        !admit(caller, &(struct finding){.rule = rule, .path = path}))
        return LEVEL_OFF;
    return caller_level(caller, rule);
}

static void publish(struct caller *caller, struct site *site, const struct record *record)
{
    struct run *run = caller->run;
    struct text text = text_in_scratch(RECORD_ROOM);
    struct record_style style = {0};
    uint64_t index = (uint64_t)(site - report_state(run)->sites);

    site_set_place(site, record, &style);
    record_add_json(&text, record);
    if (!queue_send(run, &(struct message){MESSAGE_FINDING, index, text.data, text.length})) {
        output_line(run, caller->config, &text);
        text_truncate(&text, 0);
        style.colour = output_has_colour(caller->config);
        record_add_text(&text, record, &style);
        output_text(run, caller->config, &text);
    }
    site->published = true;
}

/* Counts a finding. `finding` completes the draft if need be; it is NULL for one that was held. */
static struct site *count_and_record(struct caller *caller, struct draft *draft,
                                     const struct finding *finding, bool drawn_here)
{
    SCRATCH_SCOPE;
    bool first;
    struct site *site = sites_count(caller->run, &draft->sighting, &first);
    bool keep = site && drawn_here && !kept_repeat(site_id(site));
    struct record *record;
    struct text suppression;

    if (!site || (!first && !keep))
        return site;
    draft_describe(draft, caller, finding);
    draft_unwind(draft, caller);
    if (!(record = judge_named_record(draft)))
        return site;
    suppression = text_in_scratch(SUPPRESS_LINE_ROOM);
    suppress_add_line(&suppression, record);
    record->suppression = suppression.data;
    record->site = site_id(site);
    if (keep)
        kept_add(record, draft->sighting.rule);
    if (first)
        publish(caller, site, record);
    return site;
}

static void stop(struct caller *caller, struct site *site)
{
    /* Another thread may be the one that is writing the finding. */
    if (site)
        queue_await_change(caller->run, &site->published, false);
    if (caller_is_local(caller))
        abort();
    sys_call(SYS_tgkill, caller->pid, caller->tid, SIGABRT);
}

enum level report_finding(struct caller *caller, const struct finding *finding)
{
    struct site *site;
    enum level level;

    {
        SCRATCH_SCOPE;
        struct draft *draft = admit(caller, finding);

        if (!draft)
            return LEVEL_OFF;
        judge_sighting(draft, caller, finding);
        site = count_and_record(caller, draft, finding, caller_is_local(caller));
        level = draft->sighting.level;
    }
    if (level == LEVEL_ABORT)
        stop(caller, site);
    return level;
}

static bool take_held(struct held *held, uint32_t ticket)
{
    return ticket != TICKET_BUSY &&
           atomic_compare_exchange_strong(&held->ticket, &ticket, TICKET_BUSY);
}

static void settle(struct caller *caller, struct held *held, uint32_t ticket, bool stands,
                   bool drawn_here)
{
    if (!ticket || held->ticket != ticket || !take_held(held, ticket))
        return;
    if (stands)
        count_and_record(caller, &held->draft, NULL, drawn_here);
    held->ticket = 0;
}

/* The run's places come first, since they outlast a process that crashes. */
static struct held *take_shared_place(struct caller *caller)
{
    struct held *all = report_state(caller->run)->held;

    for (struct held *held = all; held < all + HELD_FINDINGS; held++)
        if (take_held(held, 0))
            return held;
    for (struct held *held = all; held < all + HELD_FINDINGS; held++) {
        uint32_t ticket = held->ticket;

        if (sys_call(SYS_kill, held->draft.pid, 0) == -ESRCH)
            settle(caller, held, ticket, true, false);
        if (take_held(held, 0))
            return held;
    }
    return NULL;
}

static struct held *take_spare_place(void)
{
    struct spare *spare;
    size_t count = 0;

    for (spare = spares; spare; spare = spare->next, count++)
        if (take_held(&spare->held, 0))
            return &spare->held;
    if (count >= SPARE_PLACES || !(spare = sys_map(sizeof *spare)))
        return NULL;
    spare->held.ticket = TICKET_BUSY;
    while (!atomic_compare_exchange_weak(&spares, &spare->next, spare))
        continue;
    return &spare->held;
}

uint32_t report_hold(struct caller *caller, const struct finding *finding)
{
    SCRATCH_SCOPE;
    struct report_state *state = report_state(caller->run);
    struct draft *draft = admit(caller, finding);
    struct held *held;
    uint32_t ticket;

    if (!draft)
        return 0;
    if (draft->sighting.level >= LEVEL_REJECT ||
        (!(held = take_shared_place(caller)) && !(held = take_spare_place()))) {
        report_finding(caller, finding);
        return 0;
    }
    judge_sighting(draft, caller, finding);
    draft_describe(draft, caller, finding);
    draft_unwind(draft, caller);
    draft_copy(&held->draft, draft);
    ticket = state->tickets++ % (TICKET_BUSY - 1) + 1;
    held->ticket = ticket;
    return ticket;
}

void report_decide(struct caller *caller, uint32_t ticket, bool stands)
{
    struct held *all = report_state(caller->run)->held;

    for (size_t i = 0; ticket && i < HELD_FINDINGS; i++)
        settle(caller, &all[i], ticket, stands, true);
    for (struct spare *spare = spares; spare; spare = spare->next)
        settle(caller, &spare->held, ticket, stands, true);
}

HOT void report_release_spares(struct caller *caller)
{
    for (struct spare *spare = spares; spare; spare = spare->next)
        settle(caller, &spare->held, spare->held.ticket, true, true);
}

void report_forget_spares(void)
{
    for (struct spare *spare = spares; spare; spare = spare->next)
        spare->held.ticket = 0;
}

void report_release_held(struct caller *caller)
{
    struct report_state *state = report_state(caller->run);

    for (size_t i = 0; state->tickets && i < HELD_FINDINGS; i++)
        settle(caller, &state->held[i], state->held[i].ticket, true, false);
}
