#include "run/ticket.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/scratch.h"

#include <string.h>

#define LIBRARY_NAME "libopenshim.so"
#define PRELOAD_VARIABLE "LD_PRELOAD"

enum variable {
    PRELOAD,
    OPTIONS,
    RUN,
    VARIABLE_COUNT
};
static const char *const variable_names[] = {PRELOAD_VARIABLE, OPTIONS_VARIABLE, RUN_VARIABLE};

static const char *value_of(const char *entry, const char *name)
{
    size_t length = strlen(name);

    return strncmp(entry, name, length) == 0 && entry[length] == '=' ? entry + length + 1 : NULL;
}

/* VARIABLE_COUNT if it is none of ours. */
static enum variable variable_of(const char *entry)
{
    enum variable each = 0;

    while (each < VARIABLE_COUNT &&
           (*entry != *variable_names[each] || !value_of(entry, variable_names[each])))
        each++;
    return each;
}

HOT const char *environment_get(char *const *environment, const char *name)
{
    for (; environment && *environment; environment++)
        if (**environment == *name && value_of(*environment, name))
            return value_of(*environment, name);
    return NULL;
}

HOT uint32_t ticket_hash_options(const char *options)
{
    return options && *options ? (uint32_t)hash_string(0, options) | 1 : 0;
}

static HOT bool parse_ticket(const char *value, struct ticket *ticket)
{
    uint64_t fields[6];

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!value || !parse_number(&value, 16, &fields[i]) || *value++ != '.')
            return false;
    *ticket = (struct ticket){
        .token = fields[0],
        .run_id = (int)(fields[1] - 1),
        .config_id = (int)(fields[2] - 1),
        .options_hash = (uint32_t)fields[3],
        .supervised = fields[4],
        .unseen = (unsigned)fields[5],
        .carry = value,
    };
    return true;
}

static void format_ticket(const struct ticket *ticket, struct text *text)
{
    text_addf(text, "%lx.%x.%x.%x.%x.%x.%s", ticket->token, (unsigned)ticket->run_id + 1,
              (unsigned)ticket->config_id + 1, ticket->options_hash, ticket->supervised,
              ticket->unseen, ticket->carry ? ticket->carry : "");
}

HOT bool ticket_read(char *const *environment, struct ticket *ticket)
{
    uint32_t options = ticket_hash_options(environment_get(environment, OPTIONS_VARIABLE));

    return parse_ticket(environment_get(environment, RUN_VARIABLE), ticket) &&
           (options == 0 || options == ticket->options_hash);
}

HOT unsigned ticket_unseen_count(char *const *environment, const struct ticket *ticket)
{
    /* A program without the library may have come in between, and put them in another order. */
    for (unsigned at = 0; at < ticket->unseen; at++)
        if (!environment[at] || variable_of(environment[at]) == VARIABLE_COUNT)
            return 0;
    return ticket->unseen;
}

/* The list with this library in it, by a path that holds in any directory; NULL if it is so. */
static const char *preload_list(const char *library, const char *given)
{
    struct text list = text_in_scratch(strlen(library) + (given ? strlen(given) : 0) + 2);

    text_add(&list, library);
    for (const char *at = given ? given : ""; *at;) {
        size_t length = strcspn(at, ": ");
        const char *slash = memrchr(at, '/', length);
        bool ours = strncmp(slash ? slash + 1 : at, LIBRARY_NAME, strlen(LIBRARY_NAME)) == 0;

        if ((ours && *at == '/') ||
            (length == strlen(library) && strncmp(at, library, length) == 0))
            return NULL;
        if (!ours && length)
            text_addf(&list, ":%.*s", (int)length, at);
        at += length + (at[length] != '\0');
    }
    return list.data;
}

/* Whether the program is starting a run of its own, whose variables must stay as they are. */
static bool starts_other_run(const struct coverage *coverage, const char *const given[])
{
    struct ticket ticket = {0};
    uint32_t options = ticket_hash_options(given[OPTIONS]);

    if (coverage->starts_run)
        return false;
    if (parse_ticket(given[RUN], &ticket) && ticket.token != coverage->run->token)
        return true;
    return options && options != ticket.options_hash && options != coverage->started_options;
}

/* The new value of each variable: NULL keeps it, and "" removes it. */
struct changes {
    const char *given[VARIABLE_COUNT];
    const char *wanted[VARIABLE_COUNT];
    bool unseen[VARIABLE_COUNT];
};

static void decide(const struct coverage *coverage, struct changes *changes)
{
    const char *const *given = changes->given;
    const struct config *config = coverage->config;
    const struct run *run = coverage->run;
    struct ticket ticket = {run->token, run->id, coverage->config_id, .supervised = run->supervised,
                            .carry = coverage->carry};
    struct text value;

    changes->wanted[PRELOAD] = preload_list(coverage->library, given[PRELOAD]);
    if (starts_other_run(coverage, given))
        return;
    /* Under the supervisor, a process that cannot attach the run leaves the work to it. */
    changes->wanted[OPTIONS] =
        (run->supervised && coverage->config_id < 0) || config->text_cut ? "" : config->text;
    ticket.options_hash = config->text_cut && !run->supervised
                              ? TICKET_OPTIONS_CUT
                              : ticket_hash_options(changes->wanted[OPTIONS]);
    for (enum variable each = 0; each < VARIABLE_COUNT; each++) {
        changes->unseen[each] =
            !given[each] && (each == RUN || *changes->wanted[each]) && !coverage->starts_run;
        ticket.unseen += changes->unseen[each];
    }
    value = text_in_scratch(128 + (ticket.carry ? strlen(ticket.carry) : 0));
    format_ticket(&ticket, &value);
    changes->wanted[RUN] = value.data;
}

static bool is_replaced(const struct changes *changes, const char *entry)
{
    enum variable variable = variable_of(entry);

    return variable < VARIABLE_COUNT && changes->wanted[variable];
}

static char **add_variables(char **out, const struct changes *changes, bool unseen,
                            struct text *room)
{
    for (enum variable each = 0; each < VARIABLE_COUNT; each++) {
        if (!changes->wanted[each] || !*changes->wanted[each] || changes->unseen[each] != unseen)
            continue;
        *out++ = room->data + room->length;
        text_addf(room, "%s=%s%c", variable_names[each], changes->wanted[each], '\0');
    }
    return out;
}

char **ticket_environment(const struct coverage *coverage, char *const *environment)
{
    struct changes changes = {0};
    size_t count = 0, size = 0;
    char **result, **out;
    struct text room;

    for (enum variable each = 0; each < VARIABLE_COUNT; each++)
        changes.given[each] = environment_get(environment, variable_names[each]);
    decide(coverage, &changes);
    for (enum variable each = 0; each < VARIABLE_COUNT; each++)
        size += 32 + (changes.wanted[each] ? strlen(changes.wanted[each]) : 0);
    while (environment && environment[count])
        count++;
    result = scratch_get((count + VARIABLE_COUNT + 1) * sizeof *result + size);
    if (!result)
        return NULL;
    room = text_in((char *)(result + count + VARIABLE_COUNT + 1), size);

    out = add_variables(result, &changes, true, &room);
    for (size_t i = 0; i < count; i++)
        if (!is_replaced(&changes, environment[i]))
            *out++ = environment[i];
    *add_variables(out, &changes, false, &room) = NULL;
    return result;
}
