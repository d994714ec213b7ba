/* Config and suppressions files. */
#ifndef OPENSHIM_CONFIG_FILES_H
#define OPENSHIM_CONFIG_FILES_H

#include "config/options.h"

/* The `apply` functions of --config and --suppressions. */
int apply_config_file(struct parser *parser, const char *const *arguments);
int apply_suppressions_file(struct parser *parser, const char *const *arguments);

#endif
