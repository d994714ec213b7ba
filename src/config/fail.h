/* The argument of --fail: ERRNO[,KEY=VALUE]... */
#ifndef OPENSHIM_CONFIG_FAIL_H
#define OPENSHIM_CONFIG_FAIL_H

#include "config/options.h"

int apply_fail(struct parser *parser, const char *const *arguments);

#endif
