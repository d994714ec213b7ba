#include "fault/fault.h"

#include "base/pattern.h"
#include "base/scratch.h"
#include "report/report.h"
#include "report/stack.h"

#include <string.h>

static bool is_glob_syntax(char c)
{
    return c == '*' || c == '?' || c == ']' || c == '\\';
}

/* Most names differ from a glob in its plain ending, which is far cheaper to compare. */
static bool ends_differ(const char *pattern, const char *path)
{
    const char *p = pattern + strlen(pattern), *s = path + strlen(path);

    while (p > pattern && s > path && !is_glob_syntax(p[-1]))
        if (*--p != *--s)
            return true;
    return false;
}

/* A sweep takes its `nth` from a trace, which also has a site's opens that name no file. */
static bool takes_path(const struct config *config, const struct fault *fault, const char *path)
{
    const char *pattern = config_get(config, fault->pattern);

    if (!path)
        return fault->site && !fault->pattern;
    return !fault->pattern || (!ends_differ(pattern, path) && pattern_match_path(pattern, path));
}

bool fault_may_count(const struct config *config, int flags, const char *virtual)
{
    for (const struct fault *fault = config->faults; fault < config->faults + config->fault_count;
         fault++)
        if (fault_takes_flags(fault, flags) && takes_path(config, fault, virtual))
            return true;
    return false;
}

/* 0, which no rule names, without memory. */
static NOINLINE uint64_t site_of(struct caller *caller)
{
    SCRATCH_SCOPE;
    struct stack *stack = scratch_get(sizeof *stack);

    if (!stack)
        return 0;
    stack_clear(stack);
    caller->ops->unwind(caller, stack, STACK_FRAMES);
    return stack_hash(stack);
}

/* A step of SplitMix64. Users keep seeds, so unlike base/hash.h this must never change. */
static uint64_t mix(uint64_t state, uint64_t steps)
{
    uint64_t z = state + steps * 0x9e3779b97f4a7c15;

    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

/* A number in [0, 1) that depends on nothing but its arguments, whichever process asks. */
static double draw(uint64_t seed, unsigned rule, uint64_t count)
{
    return (double)(mix(mix(seed, rule + 1), count) >> 11) * 0x1p-53;
}

/* Whether the rule fails its `count`th open. With both, `nth` is where `every` starts. */
static bool is_due(const struct config *config, unsigned index, uint64_t count)
{
    const struct fault *fault = &config->faults[index];

    if (count < fault->nth)
        return false;
    if (fault->every ? (count - fault->nth) % fault->every != 0 : fault->nth && count > fault->nth)
        return false;
    return fault->chance < 0 || draw(config->seed, index, count) < fault->chance;
}

static NOINLINE int inject(struct caller *caller, struct open_request *request, unsigned index)
{
    struct fault *fault = &caller->config->faults[index];

    atomic_fetch_add(&fault->failed, 1);
    request->result = -fault->error;
    report_fault(caller, request, index);
    return -fault->error;
}

/* Every rule counts an open, also after one has claimed it: so each `nth` means what it says. */
int fault_inject(struct caller *caller, struct open_request *request)
{
    struct config *config = caller->config;
    uint64_t site = 0;
    int winner = -1;

    for (unsigned i = 0; i < config->fault_count; i++) {
        struct fault *fault = &config->faults[i];

        if (!fault_takes_flags(fault, request->flags) ||
            !takes_path(config, fault, request->virtual))
            continue;
        if (fault->site && !site)
            site = site_of(caller);
        if (fault->site && fault->site != site)
            continue;
        if (is_due(config, i, atomic_fetch_add(&fault->matched, 1) + 1) && winner < 0)
            winner = (int)i;
    }
    return winner < 0 ? 0 : inject(caller, request, (unsigned)winner);
}

static void describe_idle(const struct config *config, const struct fault *fault,
                          struct text *lines)
{
    unsigned long matched = fault->matched;

    text_add(lines, "openshim: --fail ");
    text_add_escaped(lines, config_get(config, fault->spec));
    if (matched == 0)
        text_add(lines, " never matched an open\n");
    else
        text_addf(lines, " never matched: %lu open%s fit, but its turn did not come\n", matched,
                  matched == 1 ? "" : "s");
}

void fault_describe_unmatched(const struct config *config, struct text *lines)
{
    bool seed_mattered = false;

    for (unsigned i = 0; i < config->fault_count; i++) {
        const struct fault *fault = &config->faults[i];
        bool gambles = fault->chance > 0 && fault->chance < 1 && fault->matched > 0;

        seed_mattered |= gambles;
        /* A `chance` that met opens and spared them all has done what it was asked. */
        if (fault->matched == 0 || (fault->failed == 0 && fault->chance < 0))
            describe_idle(config, fault, lines);
    }
    if (seed_mattered && !config->seeded)
        text_addf(lines, "openshim: to repeat these faults, add --seed %lu\n",
                  (unsigned long)config->seed);
}
