#include "report/summary.h"

#include "report/sites.h"

#include <string.h>

void tally_add(struct tally *tally, enum level level, uint64_t count)
{
    ++*(level >= LEVEL_ERROR ? &tally->errors : &tally->warnings);
    tally->drawn += count;
}

static uint64_t unlisted(struct run *run)
{
    return report_state(run)->unlisted_errors + report_state(run)->unlisted_warnings;
}

/* The next site from *index on, or NULL. */
static const struct site *next_site(struct run *run, size_t *index)
{
    while (*index < report_state(run)->site_count && *index < SITE_BUCKETS) {
        const struct site *site = sites_at(run, (*index)++);

        if (site && site->rule < RULE_COUNT)
            return site;
    }
    return NULL;
}

struct tally tally_of_run(struct run *run)
{
    struct tally tally = {.errors = report_state(run)->unlisted_errors,
                          .warnings = report_state(run)->unlisted_warnings,
                          .drawn = unlisted(run)};
    size_t index = 0;

    for (const struct site *site; (site = next_site(run, &index));)
        tally_add(&tally, site->level, site->count);
    return tally;
}

static void add_count(struct text *text, uint64_t count, const char *noun)
{
    text_addf(text, "%lu %s%s", count, noun, count == 1 ? "" : "s");
}

void tally_add_text(struct text *text, const struct tally *tally)
{
    text_add(text, "openshim: ");
    add_count(text, tally->errors + tally->warnings, "finding");
    text_add(text, " (");
    if (tally->errors)
        add_count(text, tally->errors, "error");
    if (tally->errors && tally->warnings)
        text_add(text, ", ");
    if (tally->warnings)
        add_count(text, tally->warnings, "warning");
    text_add_char(text, ')');
    if (tally->drawn > tally->errors + tally->warnings)
        text_addf(text, ", drawn %lu times", tally->drawn);
    text_add_char(text, '\n');
}

void summary_add_text(struct text *text, struct run *run)
{
    struct tally tally = tally_of_run(run);
    size_t index = 0;

    tally_add_text(text, &tally);
    for (const struct site *site; (site = next_site(run, &index));) {
        char place[sizeof site->place + 1] = "";

        if (site->count < 2)
            continue;
        memcpy(place, site->place, sizeof site->place);
        text_addf(text, "    %lu times: %s at ", site->count, rule_get(site->rule)->id);
        record_add_prose(text, place);
        text_add_char(text, '\n');
    }
    if (unlisted(run))
        text_addf(text, "    %lu of them were only counted: a run lists %d findings\n",
                  unlisted(run), SITE_LIMIT);
}

void summary_add_json(struct text *line, struct run *run)
{
    struct tally tally = tally_of_run(run);
    const char *comma = "";
    size_t index = 0;

    text_addf(line, "{\"v\":%d,\"type\":\"%s\",\"pid\":%d,", RECORD_VERSION,
              record_type_names[RECORD_SUMMARY], run->leader);
    text_addf(line, "\"errors\":%lu,\"warnings\":%lu,\"count\":%lu,\"unlisted\":%lu,\"sites\":[",
              tally.errors, tally.warnings, tally.drawn, unlisted(run));
    for (const struct site *site; (site = next_site(run, &index)); comma = ",")
        text_addf(line, "%s{\"site\":\"%016lx\",\"rule\":\"%s\",\"count\":%lu}", comma,
                  site_id(site), rule_get(site->rule)->id, site->count);
    text_add(line, "]}\n");
}
