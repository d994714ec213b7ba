#include "config/files.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "config/words.h"

#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define OFFER_LABEL "suppress: "

typedef int line_reader(struct parser *parser, char *line);
typedef int file_reader(struct parser *parser, const char *bytes, size_t size);

static uint32_t utf16_unit(const char *bytes, bool big_endian)
{
    return (uint32_t)(unsigned char)bytes[!big_endian] << 8 | (unsigned char)bytes[big_endian];
}

static bool decode_utf16(const char *bytes, size_t size, bool big_endian, struct text *text)
{
    for (size_t at = 0; at + 1 < size; at += 2) {
        uint32_t unit = utf16_unit(bytes + at, big_endian), low;

        if ((unit & 0xf800) == 0xd800) {
            at += 2;
            low = at + 1 < size ? utf16_unit(bytes + at, big_endian) : 0;
            if (unit >= 0xdc00 || (low & 0xfc00) != 0xdc00)
                return false;
            unit = 0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff);
        }
        text_add_utf8(text, unit);
    }
    return size % 2 == 0;
}

/* Without a byte-order mark, UTF-16 shows in the zero half of its first character. */
static int decode(struct parser *parser, const char *bytes, size_t size, struct text *text)
{
    bool big = size >= 2 && (!bytes[0] || utf16_unit(bytes, true) == 0xfeff);
    bool little = size >= 2 && (!bytes[1] || utf16_unit(bytes, false) == 0xfeff);

    if (size > OPTIONS_FILE_LIMIT)
        return parser_fail(parser, "the file is larger than %d MiB", OPTIONS_FILE_LIMIT >> 20);
    *text = text_in_scratch(size / 2 * 3 + 2);
    if (!big && !little)
        text_add_bytes(text, bytes, size);
    else if (!decode_utf16(bytes, size, big, text))
        return parser_fail(parser, "the file is not text: it is neither UTF-8 nor whole UTF-16");
    if (text->cut)
        return parser_fail(parser, "out of memory");
    if (strlen(text->data) != text->length)
        return parser_fail(parser, "the file is not text: it has a NUL character");
    return 0;
}

static char *trim(char *text)
{
    char *end;

    text += words_space_length(text);
    for (end = text; *end;) {
        size_t space = words_space_length(end);

        if (space && !end[space])
            break;
        end += space ? space : 1;
    }
    *end = '\0';
    return text;
}

static int read_lines(struct parser *parser, const char *bytes, size_t size, line_reader *read_line)
{
    SCRATCH_SCOPE;
    struct text text = {0};

    if (decode(parser, bytes, size, &text) < 0)
        return -1;
    for (char *line = text.data, *next; line && *line; line = next) {
        char *end = line + strcspn(line, "\r\n");

        next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        /* Files that were joined with cat have a mark on a later line too. */
        if (strncmp(line, BYTE_ORDER_MARK, 3) == 0)
            line += 3;
        parser->line++;
        if (read_line(parser, line) < 0)
            return -1;
    }
    return 0;
}

static int read_suppression(struct parser *parser, char *line)
{
    struct config *config = parser->config;
    struct suppression suppression;
    char *pattern;

    line = trim(line);
    /* The line that a finding offers may be pasted whole. */
    if (strncmp(line, OFFER_LABEL, strlen(OFFER_LABEL)) == 0)
        line = trim(line + strlen(OFFER_LABEL));
    if (!*line || *line == '#')
        return 0;
    for (char *hash = line; (hash = strchr(hash + 1, '#'));)
        if (hash[-1] == ' ' || hash[-1] == '\t')
            *hash-- = '\0';
    if (parser_check_encoding(parser, line) < 0)
        return -1;
    pattern = strchr(line, ':');
    if (!pattern || !*trim(pattern + 1))
        return parser_fail(parser, "'%s' is not of the form rule:glob", line);
    *pattern = '\0';
    pattern = trim(pattern + 1);
    line = trim(line);
    if (strlen(pattern) > OPTIONS_WORD_LIMIT)
        return parser_fail(parser, "the glob is longer than %d bytes", OPTIONS_WORD_LIMIT);
    if (config->suppression_count == CONFIG_SUPPRESSIONS)
        return parser_fail(parser, "there are more than %d suppressions", CONFIG_SUPPRESSIONS);
    if (parser_rule(parser, strcmp(line, "*") == 0 ? "all" : line, &suppression.rule) < 0 ||
        parser_store(parser, pattern, &suppression.pattern) < 0)
        return -1;
    config->suppressions[config->suppression_count++] = suppression;
    return 0;
}

int options_parse_config(struct parser *parser, const char *bytes, size_t size)
{
    return read_lines(parser, bytes, size, options_parse_line);
}

int options_parse_suppressions(struct parser *parser, const char *bytes, size_t size)
{
    return read_lines(parser, bytes, size, read_suppression);
}

static long load(const char *path, char *bytes, bool *regular)
{
    int fd AUTO_CLOSE = sys_open(path, O_RDONLY | O_NOCTTY, 0);
    struct stat st;

    *regular = sys_fstat(fd, &st) == 0 && S_ISREG(st.st_mode);
    return fd < 0 ? fd : sys_read_all(fd, bytes, OPTIONS_FILE_LIMIT + 1);
}

static int read_file(struct parser *parser, const char *path, file_reader *read_bytes)
{
    SCRATCH_SCOPE;
    struct text folder = text_in_scratch(PATH_MAX);
    char *bytes = scratch_get(OPTIONS_FILE_LIMIT + 1);
    struct parser inner = *parser;
    bool regular = false;
    long size = bytes ? load(path, bytes, &regular) : -ENOMEM;
    int result;

    if (size < 0)
        return parser->resumed
                   ? 0
                   : parser_fail(parser, "cannot read '%s': %s", path, error_text((int)-size));
    text_add(&folder, path);
    path_pop(&folder);
    /* A pipe, or standard input, has no folder worth the name. */
    if (regular && strcmp(folder.data, "/dev") != 0 && strcmp(folder.data, "/dev/fd") != 0)
        inner.directory = folder.data;
    inner.source = path;
    inner.line = 0;
    inner.option = NULL;
    inner.depth++;
    result = read_bytes(&inner, bytes, (size_t)size);
    parser->error = inner.error;
    return result;
}

int apply_config_file(struct parser *parser, const char *const *arguments)
{
    struct config *config = parser->config;
    uint32_t length_before = config->text_length;
    bool cut_before = config->text_cut;

    if (parser->depth >= OPTIONS_NESTING_LIMIT)
        return parser_fail(parser, "config files are nested more than %d deep",
                           OPTIONS_NESTING_LIMIT);
    if (read_file(parser, arguments[0], options_parse_config) < 0)
        return -1;
    /* Its options have been recorded one by one. Only if they do not fit is the file named. */
    if (config->text_cut) {
        config->text_length = length_before;
        config->text_cut = cut_before;
    } else {
        parser->restated = NULL;
    }
    return 0;
}

int apply_suppressions_file(struct parser *parser, const char *const *arguments)
{
    return read_file(parser, arguments[0], options_parse_suppressions);
}
