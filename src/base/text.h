/* A string that is built in a fixed buffer, is always terminated, and remembers being cut. */
#ifndef OPENSHIM_BASE_TEXT_H
#define OPENSHIM_BASE_TEXT_H

#include "base/base.h"

#include <stdarg.h>

struct text {
    char *data;
    size_t length;
    size_t capacity; /* counts the terminator */
    bool cut;
};

static inline struct text text_in(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){.data = buffer, .capacity = capacity};
}
#define TEXT_IN(array) text_in(array, sizeof(array))

/* A text in scratch memory. Without memory it has no room, so all that is added is cut. */
struct text text_in_scratch(size_t capacity);

void text_truncate(struct text *text, size_t length);
void text_add_bytes(struct text *text, const char *bytes, size_t count);
void text_add(struct text *text, const char *string);
void text_add_char(struct text *text, char c);

/* printf's %s, %.*s, %c, %d, %u, %o, %x and %%, with the l and z sizes and a width like %04o. */
void text_addf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
void text_vaddf(struct text *text, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* C0 and C1 controls move the cursor; the rest break the line or reorder what follows. */
bool text_is_control(uint32_t code_point);
/* For a terminal: control characters, backslashes, double quotes and bad UTF-8 become C escapes. */
void text_add_escaped(struct text *text, const char *string);
/* One word that a POSIX shell, and the option parser, read back as `string`. */
void text_add_shell_word(struct text *text, const char *string);

/* The length of the valid UTF-8 sequence that `string` starts with, or 0. */
size_t utf8_decode(const char *string, uint32_t *code_point);
void text_add_utf8(struct text *text, uint32_t code_point);

/* Reads digits and advances *cursor. False if there are none or they overflow. */
bool parse_number(const char **cursor, unsigned base, uint64_t *value);

#endif
