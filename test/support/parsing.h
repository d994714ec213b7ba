/* A parser over a fresh config, for the unit tests of options. */
#ifndef OPENSHIM_TEST_PARSING_H
#define OPENSHIM_TEST_PARSING_H

#include "base/sys.h"
#include "config/options.h"
#include "support/harness.h"

#include <stdlib.h>
#include <sys/mman.h>

/* It ends the life of the one before. Relative paths are in $T, and ~ is /home/me. */
static inline struct parser *new_parser(void)
{
    static char error[OPTIONS_ERROR_ROOM];
    static struct parser parser;

    if (parser.config)
        munmap(parser.config, sizeof *parser.config);
    parser = (struct parser){.config = sys_map(sizeof *parser.config),
                             .directory = getenv("T"),
                             .home = "/home/me",
                             .launcher = true,
                             .error = TEXT_IN(error)};
    config_init(parser.config);
    return &parser;
}

static inline const struct config *accepted(const char *options)
{
    struct parser *parser = new_parser();

    if (options_parse_string(parser, options) < 0)
        ck_abort_msg("%.200s: %s", options, parser->error.data);
    return parser->config;
}

/* Returns the error. */
static inline const char *refused(const char *options)
{
    struct parser *parser = new_parser();

    ck_assert_msg(options_parse_string(parser, options) < 0, "accepted: %.200s", options);
    return parser->error.data;
}

#endif
