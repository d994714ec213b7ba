/* The rules that need only an open's flags and mode. No system call is made here. */
#ifndef OPENSHIM_CHECK_ARGUMENTS_H
#define OPENSHIM_CHECK_ARGUMENTS_H

#include "check/rules.h"
#include "dialect/dialect.h"

/* Every rule that the flags break, whatever its level and unless the file exempts them. */
uint64_t arguments_check_flags(enum dialect_id dialect, int flags);
/* The same for the mode of an open that creates. */
uint64_t arguments_check_mode(mode_t mode);
/* The rules that name the same mistake as `rule` does, but more exactly. */
uint64_t arguments_more_specific(enum rule_id rule);

/* What is known about one case. An empty text leaves the rule's own. */
struct wording {
    struct text message, why, fix;
};

/* Empty texts in scratch memory. */
struct wording wording_in_scratch(void);
void arguments_word(struct wording *wording, enum rule_id rule, enum dialect_id dialect, int flags,
                    mode_t mode);

#endif
