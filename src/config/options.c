/* The option table, and what each option does to a config. */
#include "config/options.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "config/fail.h"
#include "config/files.h"

#include <string.h>

/* `host` is NULL where namespace_build() is to supply it. */
static int add_mount(struct parser *parser, struct mount mount, const char *host,
                     const char *virtual)
{
    struct config *config = parser->config;
    config_string host_string = 0, virtual_string;

    if (config->mount_options == CONFIG_MOUNT_OPTIONS || config->mount_count == CONFIG_MOUNTS)
        return parser_fail(parser, "there are more than %d mounts", CONFIG_MOUNT_OPTIONS);
    if ((host && parser_store(parser, host, &host_string) < 0) ||
        parser_store(parser, virtual, &virtual_string) < 0)
        return -1;
    mount.host = host_string;
    mount.virtual = virtual_string;
    mount.hides_before = (uint16_t)config->hide_count;
    config->mounts[config->mount_count++] = mount;
    config->mount_options++;
    config->maps_paths = true;
    config->guards_writes |= mount.read_only || mount.layer;
    return 0;
}

static int add_bind(struct parser *parser, const char *const *arguments, bool read_only)
{
    SCRATCH_SCOPE;
    struct text host = text_in_scratch(PATH_MAX);
    struct stat st = {.st_mode = S_IFDIR};
    int error = sys_stat(arguments[0], &st);

    if (!error && (error = path_real(arguments[0], &host)) == -ENOENT && !parser->resumed)
        return parser_fail(parser, "cannot find the real path of '%s': /proc is not mounted",
                           arguments[0]);
    if (error && !parser->resumed)
        return parser_fail(parser, "cannot use '%s' as HOST: %s", arguments[0], error_text(-error));
    if (!error && (host.data[0] != '/' || st.st_nlink == 0))
        return parser_fail(parser, "cannot use '%s' as HOST: it has no name in the file system",
                           arguments[0]);
    return add_mount(parser,
                     (struct mount){.kind = MOUNT_BIND,
                                    .read_only = read_only,
                                    .directory = S_ISDIR(st.st_mode)},
                     error ? arguments[0] : host.data, arguments[1]);
}

static int apply_bind(struct parser *parser, const char *const *arguments)
{
    return add_bind(parser, arguments, false);
}

static int apply_ro_bind(struct parser *parser, const char *const *arguments)
{
    return add_bind(parser, arguments, true);
}

static int apply_read_only(struct parser *parser, const char *const *arguments)
{
    return add_mount(parser, (struct mount){.kind = MOUNT_READ_ONLY, .read_only = true}, NULL,
                     arguments[0]);
}

static int apply_tmp(struct parser *parser, const char *const *arguments)
{
    return add_mount(parser, (struct mount){.kind = MOUNT_TMP, .directory = true}, NULL,
                     arguments[0]);
}

static int apply_overlay(struct parser *parser, const char *const *arguments)
{
    struct config *config = parser->config;

    if (config->layer_count == CONFIG_LAYERS)
        return parser_fail(parser, "there are more than %d overlays", CONFIG_LAYERS);
    if (parser_store(parser, arguments[1], &config->layers[config->layer_count++].directory) < 0)
        return -1;
    return add_mount(parser,
                     (struct mount){.kind = MOUNT_OVERLAY,
                                    .layer = (uint8_t)config->layer_count,
                                    .directory = true},
                     NULL, arguments[0]);
}

static int apply_hide(struct parser *parser, const char *const *arguments)
{
    struct config *config = parser->config;

    if (config->hide_count == CONFIG_HIDES)
        return parser_fail(parser, "there are more than %d hidden paths", CONFIG_HIDES);
    if (strcmp(arguments[0], "/") == 0)
        return parser_fail(parser, "the root cannot be hidden");
    config->maps_paths = true;
    return parser_store(parser, arguments[0], &config->hides[config->hide_count++].pattern);
}

static int apply_dialect(struct parser *parser, const char *const *arguments)
{
    enum dialect_id dialect;

    if (parser_dialect(parser, arguments[0], &dialect) < 0)
        return -1;
    config_set_dialect(parser->config, dialect);
    return 0;
}

static int read_level(struct parser *parser, const char *word, enum level *level)
{
    struct nearest nearest = {.word = word};

    for (*level = 0; *level < LEVEL_COUNT; ++*level) {
        if (strcmp(level_name(*level), word) == 0)
            return 0;
        nearest_offer(&nearest, level_name(*level));
    }
    /* The nearest word to "on" is "off", so name them all. */
    parser_fail_unknown(parser, "level", &nearest);
    text_add(&parser->error, " The levels are off, warning, error, reject and abort.");
    return -1;
}

static int apply_rule(struct parser *parser, const char *const *arguments)
{
    const char *equals = strchr(arguments[0], '=');
    char room[64];
    struct text id = TEXT_IN(room);
    enum level level;
    int rule;

    if (!equals)
        return parser_fail(parser, "'%s' is not of the form ID=off|warning|error|reject|abort",
                           arguments[0]);
    text_add_bytes(&id, arguments[0], (size_t)(equals - arguments[0]));
    if (parser_rule(parser, id.data, &rule) < 0 || read_level(parser, equals + 1, &level) < 0)
        return -1;
    for (int each = 0; each < RULE_COUNT; each++) {
        if (rule < 0 || each == rule) {
            parser->config->levels[each] = (uint8_t)level;
            parser->config->level_given[each] = true;
        }
    }
    return 0;
}

static int read_int(struct parser *parser, const char *word, int most, int *setting)
{
    uint64_t value;

    if (parser_number(parser, word, 0, (uint64_t)most, &value) < 0)
        return -1;
    *setting = (int)value;
    return 0;
}

static int apply_max_fds(struct parser *parser, const char *const *arguments)
{
    return read_int(parser, arguments[0], INT_MAX, &parser->config->max_fds);
}

static int apply_error_exitcode(struct parser *parser, const char *const *arguments)
{
    return read_int(parser, arguments[0], UINT8_MAX, &parser->config->error_exitcode);
}

static int apply_seed(struct parser *parser, const char *const *arguments)
{
    parser->config->seeded = true;
    return parser_number(parser, arguments[0], 0, UINT64_MAX, &parser->config->seed);
}

#define PATH_OPTION(field)                                                        \
    static int apply_##field(struct parser *parser, const char *const *arguments) \
    {                                                                             \
        return parser_store(parser, arguments[0], &parser->config->field);        \
    }
PATH_OPTION(chdir)
PATH_OPTION(report)
PATH_OPTION(log)
PATH_OPTION(scratch)

static int check_supervision(struct parser *parser)
{
    if (parser->config->enforce && parser->config->no_supervisor)
        return parser_fail(parser, "--enforce needs the supervisor that --no-supervisor turns off");
    return 0;
}

static int apply_enforce(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    parser->config->enforce = true;
    return check_supervision(parser);
}

static int apply_no_supervisor(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    parser->config->no_supervisor = true;
    return check_supervision(parser);
}

#define SWITCH_OPTION(field)                                                      \
    static int apply_##field(struct parser *parser, const char *const *arguments) \
    {                                                                             \
        (void)arguments;                                                          \
        parser->config->field = true;                                             \
        return 0;                                                                 \
    }
SWITCH_OPTION(trace)
SWITCH_OPTION(trace_stacks)
SWITCH_OPTION(quiet)
SWITCH_OPTION(overlay_binds)

#define A_PATH .kinds = {ARGUMENT_PATH, ARGUMENT_PATH}
#define LAUNCHER .needs_launcher = true

/* clang-format off */
const struct option_spec option_table[] = {
    {"bind", {"HOST", "VIRTUAL"}, "show a real file or directory at VIRTUAL",
     .apply = apply_bind, A_PATH},
    {"ro-bind", {"HOST", "VIRTUAL"}, "the same, read-only",
     .apply = apply_ro_bind, A_PATH},
    {"read-only", {"PATH"}, "refuse changes to PATH and all below it",
     .apply = apply_read_only, A_PATH},
    {"hide", {"GLOB"}, "make matching paths not exist",
     .apply = apply_hide, .kinds = {ARGUMENT_GLOB}},
    {"tmp", {"VIRTUAL"}, "an empty directory, removed when the run ends",
     .apply = apply_tmp, A_PATH, LAUNCHER},
    {"overlay", {"PATH", "LAYER"}, "send changes below PATH to the directory LAYER",
     .apply = apply_overlay, A_PATH, LAUNCHER},
    {"overlay-binds", {NULL}, "also overlay binds whose HOST lies below such a PATH",
     .apply = apply_overlay_binds, LAUNCHER},
    {"chdir", {"VIRTUAL"}, "start there",
     .apply = apply_chdir, A_PATH},
    {"enforce", {NULL}, "insist on the supervisor and kernel-confined writes",
     .apply = apply_enforce, LAUNCHER},
    {"no-supervisor", {NULL}, "the library alone: keeps setuid, misses static code",
     .apply = apply_no_supervisor},
    {"dialect", {"NAME"}, "whose open() to give: linux, posix, netbsd, 4.3bsd",
     .apply = apply_dialect},
    {"max-fds", {"N"}, "EMFILE once the lowest free descriptor is N or more",
     .apply = apply_max_fds},
    {"fail", {"ERRNO[,KEY=VALUE]..."}, "fail opens, by path, flags, nth, every or chance",
     .apply = apply_fail},
    {"seed", {"N"}, "make chance= repeat",
     .apply = apply_seed},
    {"rule", {"ID=LEVEL"}, "off, warning, error, reject or abort; ID may be all",
     .apply = apply_rule},
    {"suppressions", {"FILE"}, "silence findings, with lines of rule:glob",
     .apply = apply_suppressions_file, A_PATH},
    {"error-exitcode", {"N"}, "exit N after a finding of level error or above",
     .apply = apply_error_exitcode, LAUNCHER},
    {"report", {"FILE"}, "write records as JSON Lines",
     .apply = apply_report, A_PATH},
    {"trace", {NULL}, "also record every open",
     .apply = apply_trace},
    {"log", {"FILE"}, "write the text there, not to standard error",
     .apply = apply_log, A_PATH},
    {"quiet", {NULL}, "write no text",
     .apply = apply_quiet},
    {"config", {"FILE"}, "read options from FILE, one a line",
     .apply = apply_config_file, A_PATH},
    /* What openshim passes to itself. */
    {"trace-stacks", {NULL}, .apply = apply_trace_stacks},
    {"scratch", {"FOLDER"}, .apply = apply_scratch, A_PATH, LAUNCHER},
    {.name = NULL},
};
/* clang-format on */
