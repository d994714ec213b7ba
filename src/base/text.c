#include "base/text.h"

#include "base/scratch.h"

#include <string.h>

struct text text_in_scratch(size_t capacity)
{
    static char nothing[1];
    char *buffer = scratch_get(capacity);

    return buffer ? text_in(buffer, capacity) : TEXT_IN(nothing);
}

HOTTEST void text_truncate(struct text *text, size_t length)
{
    text->length = length;
    text->data[length] = '\0';
    text->cut = false;
}

HOTTEST void text_add_bytes(struct text *text, const char *bytes, size_t count)
{
    size_t room = text->capacity - 1 - text->length;

    if (count > room) {
        count = room;
        text->cut = true;
    }
    memcpy(text->data + text->length, bytes, count);
    text->length += count;
    text->data[text->length] = '\0';
}

HOTTEST void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}

void text_add_char(struct text *text, char c)
{
    text_add_bytes(text, &c, 1);
}

struct number {
    unsigned long size;
    bool negative;
};

static void add_number(struct text *text, struct number number, unsigned base, size_t width,
                       char pad)
{
    unsigned long value = number.size;
    char digits[24];
    size_t count = 0;

    do {
        digits[sizeof digits - ++count] = "0123456789abcdef"[value % base];
        value /= base;
    } while (value);
    if (number.negative && pad == '0')
        text_add_char(text, '-');
    for (; width > count + number.negative; width--)
        text_add_char(text, pad);
    if (number.negative && pad != '0')
        text_add_char(text, '-');
    text_add_bytes(text, digits + sizeof digits - count, count);
}

/* Formats one conversion; `spec` is just past its percent sign. Returns what follows it. */
static const char *add_conversion(struct text *text, const char *spec, va_list *arguments)
{
    char pad = *spec == '0' ? '0' : ' ';
    size_t precision = SIZE_MAX;
    uint64_t width = 0;
    bool wide = false;

    parse_number(&spec, 10, &width);
    if (spec[0] == '.' && spec[1] == '*') {
        precision = (size_t)va_arg(*arguments, int);
        spec += 2;
    }
    for (; *spec == 'l' || *spec == 'z'; spec++)
        wide = true;

    if (*spec == 's') {
        const char *string = va_arg(*arguments, const char *);

        text_add_bytes(text, string,
                       precision == SIZE_MAX ? strlen(string) : strnlen(string, precision));
    } else if (*spec == 'c') {
        text_add_char(text, (char)va_arg(*arguments, int));
    } else if (*spec == 'd') {
        long value = wide ? va_arg(*arguments, long) : (long)va_arg(*arguments, int);

        add_number(
            text,
            (struct number){value < 0 ? -(unsigned long)value : (unsigned long)value, value < 0},
            10, width, pad);
    } else if (*spec == 'u' || *spec == 'o' || *spec == 'x') {
        unsigned long value =
            wide ? va_arg(*arguments, unsigned long) : (unsigned long)va_arg(*arguments, unsigned);

        add_number(text, (struct number){value, false},
                   *spec == 'u'   ? 10
                   : *spec == 'o' ? 8
                                  : 16,
                   width, pad);
    } else {
        text_add_char(text, '%');
    }
    return *spec ? spec + 1 : spec;
}

void text_vaddf(struct text *text, const char *format, va_list arguments)
{
    va_list rest;

    va_copy(rest, arguments);
    while (*format) {
        size_t plain = (size_t)(strchrnul(format, '%') - format);

        text_add_bytes(text, format, plain);
        format += plain;
        if (*format)
            format = add_conversion(text, format + 1, &rest);
    }
    va_end(rest);
}

void text_addf(struct text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    text_vaddf(text, format, arguments);
    va_end(arguments);
}

size_t utf8_decode(const char *string, uint32_t *code_point)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)string;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t value = bytes[0] & (0x7fU >> length);

    *code_point = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < smallest[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *code_point = value;
    return length;
}

void text_add_utf8(struct text *text, uint32_t code_point)
{
    static const unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);

    text_add_char(text, (char)(lead[more] | code_point >> 6 * more));
    while (more-- > 0)
        text_add_char(text, (char)(0x80 | (code_point >> 6 * more & 0x3f)));
}

bool text_is_control(uint32_t c)
{
    return c < 0x20 || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) ||
           (c >= 0x2066 && c <= 0x2069);
}

void text_add_escaped(struct text *text, const char *string)
{
    static const char special[] = "\n\t\r\\\"", letters[] = "ntr\\\"";

    while (*string) {
        const char *named = strchr(special, *string);
        uint32_t code_point;
        size_t length = utf8_decode(string, &code_point);

        if (named) {
            text_addf(text, "\\%c", letters[named - special]);
        } else if (length == 0 || text_is_control(code_point)) {
            text_addf(text, "\\x%02x", (unsigned char)*string);
            length = 1;
        } else {
            text_add_bytes(text, string, length);
        }
        string += length;
    }
}

void text_add_shell_word(struct text *text, const char *string)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";

    if (*string && !string[strspn(string, plain)]) {
        text_add(text, string);
        return;
    }
    text_add_char(text, '\'');
    for (; *string; string++) {
        if (*string == '\'')
            text_add(text, "'\\''");
        else
            text_add_char(text, *string);
    }
    text_add_char(text, '\'');
}

static unsigned digit_value(char c)
{
    if (c >= '0' && c <= '9')
        return (unsigned)(c - '0');
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? (unsigned)(c - 'a' + 10) : UINT8_MAX;
}

HOT bool parse_number(const char **cursor, unsigned base, uint64_t *value)
{
    const char *at = *cursor;
    uint64_t total = 0;

    for (; digit_value(*at) < base; at++)
        if (__builtin_mul_overflow(total, base, &total) ||
            __builtin_add_overflow(total, digit_value(*at), &total))
            return false;
    if (at == *cursor)
        return false;
    *cursor = at;
    *value = total;
    return true;
}
