#include "cli/explain_manual.h"

const struct group_manual group_manual[GROUP_COUNT] = {
    [GROUP_ARGUMENTS] = {"Arguments",
                         "These rules look at the flags and the mode of one open. They also apply "
                         "to the calls that only the supervisor sees, as in a static program. "
                         "Flags that fopen or opendir chose are not held against the program."},
    [GROUP_EFFECTS] = {"Effects", "These rules look at what an open, or the I/O after it, does. "
                                  "They need the library in the process."},
    [GROUP_LIFETIME] = {"Lifetime",
                        "These rules follow a descriptor from its open to its close, and a finding "
                        "shows both places. They need the library in the process."},
    [GROUP_ERROR_PATHS] = {"Error paths", "These are the verdicts of openshim sweep, which makes "
                                          "each open fail in turn."},
};

const struct rule_manual rule_manual[RULE_COUNT] = {
#define RULE(constant, id, group, level, cwe, message, why, fix, trigger, wrong, right) \
    {GROUP_##group, trigger, wrong, right},
#include "check/rules.def"
#undef RULE
};
