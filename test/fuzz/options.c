/*
 * Reads each input as OPENSHIM_OPTIONS, as a config file and as a suppressions file. It must be
 * refused with one printable line, or leave a text from which a child gets the same options.
 */
#include "config/options.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static int skip_file(struct parser *parser, const char *const *arguments)
{
    (void)parser;
    (void)arguments;
    return 0;
}

/* These shadow the real options, so that no made-up path is ever opened for reading. */
static const struct option_spec without_files[] = {
    {"config", {"FILE"}, .apply = skip_file},
    {"suppressions", {"FILE"}, .apply = skip_file},
    {.name = NULL},
};

static void require(bool condition, const char *what, const char *detail)
{
    if (condition && !scratch_top)
        return;
    fprintf(stderr, "%s: %s\n", condition ? "scratch memory was kept" : what, detail);
    abort();
}

struct slot {
    struct config *config;
    char error[OPTIONS_ERROR_ROOM];
};

static struct parser fresh_parser(struct slot *slot)
{
    if (!slot->config)
        slot->config = sys_map(sizeof *slot->config);
    madvise(slot->config, sizeof *slot->config, MADV_DONTNEED);
    config_init(slot->config);
    return (struct parser){.config = slot->config,
                           .directory = "/a [dir], 'quoted'",
                           .home = "/",
                           .launcher = true,
                           .extra = without_files,
                           .error = TEXT_IN(slot->error)};
}

static void check_error(const char *error)
{
    require(*error, "refused without a reason", "");
    for (const char *at = error; *at; at++)
        require((unsigned char)*at >= ' ' && *at != 0x7f, "a control character", error);
}

static void check_resuming(const struct config *config)
{
    static struct slot slot;
    struct parser parser = fresh_parser(&slot);

    parser.directory = parser.home = NULL;
    parser.launcher = false;
    parser.resumed = true;
    require(options_parse_string(&parser, config->text) == 0, slot.error, config->text);
    require(strcmp(config->text, slot.config->text) == 0, slot.config->text, config->text);
}

static int parse_as_string(struct parser *parser, const char *bytes, size_t size)
{
    char *string = strndup(bytes, size);
    int result = options_parse_string(parser, string);

    free(string);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static int (*const readers[])(struct parser *, const char *, size_t) = {
        parse_as_string, options_parse_config, options_parse_suppressions};
    static struct slot slot;

    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        struct parser parser = fresh_parser(&slot);

        if (readers[i](&parser, (const char *)data, size) < 0)
            check_error(slot.error);
        else if (slot.config->text_length && !slot.config->text_cut)
            check_resuming(slot.config);
    }
    return 0;
}
