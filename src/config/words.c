#include "config/words.h"

#include "base/scratch.h"
#include "config/options.h"

#include <string.h>

size_t words_space_length(const char *text)
{
    size_t length = 0;

    for (;;) {
        length += strspn(text + length, " \t\n\r\f\v");
        if (strncmp(text + length, "\xc2\xa0", 2) != 0)
            return length;
        length += 2;
    }
}

/* Copies one word without its quotes. Returns false if a quote is left open. */
static bool copy_word(const char **from, char **to)
{
    const char *in = *from;
    char *out = *to, quote = 0;

    for (; *in && (quote || !words_space_length(in)); in++) {
        if (*in == quote)
            quote = 0;
        else if (!quote && (*in == '\'' || *in == '"'))
            quote = *in;
        else if (*in == '\\' && in[1] == '\n' && quote != '\'')
            in++;
        else if (*in == '\\' && in[1] && (!quote || (quote == '"' && strchr("\"\\$`", in[1]))))
            *out++ = *++in;
        else
            *out++ = *in;
    }
    *out++ = '\0';
    *from = in;
    *to = out;
    return !quote;
}

static const char *skip_space(const char *text)
{
    text += words_space_length(text);
    while (strncmp(text, "\\\n", 2) == 0)
        text += 2 + words_space_length(text + 2);
    return text;
}

const char *words_split(const char *text, bool comments, struct words *words)
{
    size_t length = strlen(text), most = length / 2 + 1;
    char *out;

    if (length > OPTIONS_FILE_LIMIT)
        return "the options are longer than 4 MiB";
    *words = (struct words){.list = scratch_get(most * sizeof(char *) + length + 1)};
    if (!words->list)
        return "out of memory";
    out = (char *)(words->list + most);
    for (text = skip_space(text); *text && !(comments && *text == '#'); text = skip_space(text)) {
        words->list[words->count++] = out;
        if (!copy_word(&text, &out))
            return "a quote is not closed";
    }
    return NULL;
}
