/* The one table and parser behind the command line, OPENSHIM_OPTIONS, --config and the C API. */
#ifndef OPENSHIM_CONFIG_OPTIONS_H
#define OPENSHIM_CONFIG_OPTIONS_H

#include "base/nearest.h"
#include "config/config.h"

enum {
    OPTIONS_FILE_LIMIT = 4 << 20, /* bytes in a config or suppressions file */
    OPTIONS_WORD_LIMIT = 8192,    /* bytes in one argument */
    OPTIONS_NESTING_LIMIT = 8,    /* config files within config files */
    OPTIONS_ERROR_ROOM = 16384,
};

struct parser;

enum argument_kind {
    ARGUMENT_WORD,
    ARGUMENT_PATH, /* made absolute, with ~/ expanded, before `apply` sees it */
    ARGUMENT_GLOB, /* the same if it has a slash, unless it starts with two stars */
};

struct option_spec {
    const char *name;         /* without its dashes; NULL ends a table */
    const char *arguments[2]; /* their names in the help text */
    const char *help;         /* NULL keeps it out of the help text */
    /* Returns 0, or what parser_fail() returned. */
    int (*apply)(struct parser *parser, const char *const *arguments);
    enum argument_kind kinds[2];
    bool needs_launcher;
};

extern const struct option_spec option_table[];

struct parser {
    struct config *config;
    const char *directory; /* absolute: what relative paths are fixed against; NULL if unknown */
    const char *home;      /* for ~/; NULL if unknown */
    bool launcher;         /* options that need the launcher are allowed */
    bool resumed;          /* these are config.text: checked once already, so files may be gone */
    const struct option_spec *extra; /* a command's own options, or NULL */
    void *context;                   /* for those */
    const char *source;              /* named in errors: a file, a variable, or NULL */
    unsigned line;                   /* 0 outside files */
    unsigned depth;
    const struct option_spec *option; /* the one being applied */
    /* How its first argument is recorded, which `apply` may change; NULL leaves the option out. */
    const char *restated;
    struct text error; /* the caller's buffer, for one line without a newline */
};

/* Reads options up to `--` or the first other word. Returns how many words it took, or -1. */
int options_parse_words(struct parser *parser, int count, char *const *words);
/* Reads options from a string with shell-like quoting. Returns 0 or -1. */
int options_parse_string(struct parser *parser, const char *string);
/* Reads one line of a config file. Returns 0 or -1. */
int options_parse_line(struct parser *parser, char *line);
/* Reads the bytes of a config file, in any encoding that it accepts. Returns 0 or -1. */
int options_parse_config(struct parser *parser, const char *bytes, size_t size);
/* The same for a suppressions file. */
int options_parse_suppressions(struct parser *parser, const char *bytes, size_t size);

/* Applies one option, given by its name without dashes. Returns 0 or -1. */
int options_apply(struct parser *parser, const char *name, int count, const char *const *arguments);

/* Each sets parser->error, with the place, escaping the user's text, and returns -1. */
int parser_fail(struct parser *parser, const char *format, ...) PRINTF_LIKE(2, 3);
int parser_fail_unknown(struct parser *parser, const char *kind, const struct nearest *nearest);

/* These return 0, or fail as above. */
int parser_number(struct parser *parser, const char *word, uint64_t least, uint64_t most,
                  uint64_t *value);
int parser_errno(struct parser *parser, const char *word, int *error);
int parser_dialect(struct parser *parser, const char *word, enum dialect_id *dialect);
/* A rule's id, or `all` as -1. */
int parser_rule(struct parser *parser, const char *word, int *rule);
/* For a file's text. In a legacy code page, a path would silently name some other file. */
int parser_check_encoding(struct parser *parser, const char *word);
int parser_store(struct parser *parser, const char *string, config_string *stored);
/* Appends `word` as an argument of that kind reads it. */
int parser_expand(struct parser *parser, enum argument_kind kind, const char *word,
                  struct text *expanded);

#endif
