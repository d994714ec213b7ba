/* A record as a person reads it. */
#include "report/record.h"

#include "base/path.h"
#include "report/origin.h"

#include <string.h>

#define INDENT "    "
#define BOLD "\033[1m"
#define RED "\033[1;31m"
#define MAGENTA "\033[1;35m"
#define GREEN "\033[32m"
#define FAINT "\033[2m"
#define PLAIN "\033[0m"

static void paint(struct text *text, const struct record_style *style, const char *colour)
{
    if (style->colour)
        text_add(text, colour);
}

/* A report may come from anywhere, so its "already escaped" texts are not taken on trust. */
void record_add_prose(struct text *text, const char *prose)
{
    while (*prose) {
        uint32_t c;
        size_t length = utf8_decode(prose, &c);

        if (length == 0 || text_is_control(c))
            text_addf(text, "\\x%02x", (unsigned char)*prose++);
        else
            for (; length > 0; length--)
                text_add_char(text, *prose++);
    }
}

const char *record_relative_file(const char *file, const char *directory)
{
    const char *rest = directory && *file == '/' ? path_below(file, directory) : NULL;

    return rest && *rest && strcmp(directory, "/") != 0 ? rest + 1 : file;
}

static void add_location(struct text *text, const struct record_frame *frame,
                         const struct record_style *style)
{
    if (frame->file) {
        text_add_escaped(text, record_relative_file(frame->file, style->directory));
        if (frame->line)
            text_addf(text, ":%u", frame->line);
    } else {
        text_add_escaped(text, frame->module && *frame->module ? path_last(frame->module) : "?");
        text_addf(text, "+0x%lx", frame->offset);
    }
}

void record_add_place(struct text *text, const struct record *record,
                      const struct record_style *style)
{
    const struct record_frame *frame = origin_of(&record->stacks[STACK_CALL]);

    if (frame)
        add_location(text, frame, style);
    else
        text_add_escaped(text, record->program ? path_last(record->program) : "openshim");
}

static void add_frames(struct text *text, const char *indent, const struct record_stack *stack,
                       const struct record_style *style)
{
    for (size_t i = 0, depth = origin_depth(stack); i < depth; i++) {
        text_addf(text, "%s#%zu ", indent, i);
        if (stack->frames[i].function) {
            record_add_prose(text, stack->frames[i].function);
            text_add_char(text, ' ');
        }
        add_location(text, &stack->frames[i], style);
        text_add_char(text, '\n');
    }
}

const char *record_stack_heading(const struct record *record, enum record_stack_id id)
{
    if (id == STACK_RELATED)
        return record->relation ? record->relation : "see also";
    return id == STACK_OPENED ? "opened at" : id == STACK_CLOSED ? "closed at" : "called at";
}

static void add_stacks(struct text *text, const struct record *record,
                       const struct record_style *style)
{
    add_frames(text, INDENT, &record->stacks[STACK_CALL], style);
    for (enum record_stack_id id = STACK_OPENED; id < RECORD_STACKS; id++) {
        if (record->stacks[id].count) {
            text_add(text, INDENT);
            record_add_prose(text, record_stack_heading(record, id));
            text_add(text, ":\n");
            add_frames(text, INDENT INDENT, &record->stacks[id], style);
        }
    }
}

static void add_line(struct text *text, const struct record_style *style, const char *colour,
                     const char *label, const char *prose)
{
    if (!prose || !*prose)
        return;
    text_add(text, INDENT);
    if (colour)
        paint(text, style, colour);
    text_add(text, label);
    record_add_prose(text, prose);
    if (colour)
        paint(text, style, PLAIN);
    text_add_char(text, '\n');
}

static void add_headline(struct text *text, const struct record *record,
                         const struct record_style *style)
{
    bool warning = record->level < LEVEL_ERROR;

    paint(text, style, BOLD);
    record_add_place(text, record, style);
    text_add(text, ": ");
    paint(text, style, warning ? MAGENTA : RED);
    text_add(text, warning ? "warning: " : "error: ");
    paint(text, style, PLAIN);
    record_add_prose(text, record->message ? record->message : "");
    text_add(text, " [");
    record_add_prose(text, record->rule ? record->rule : "");
    text_add(text, "]\n");
}

static void add_finding(struct text *text, const struct record *record,
                        const struct record_style *style)
{
    add_headline(text, record, style);
    if (record->shown) {
        add_line(text, style, NULL, "", record->shown);
    } else if (record->path) {
        text_add(text, INDENT "path: \"");
        text_add_escaped(text, record->path);
        text_add(text, "\"\n");
    }
    add_line(text, style, NULL, "", record->why);
    if (record->level == LEVEL_ABORT)
        add_line(text, style, NULL, "", "The rule is at level abort: the process stops here.");
    add_line(text, style, GREEN, "fix: ", record->fix);
    add_stacks(text, record, style);
    if (record->count > 1)
        text_addf(text, INDENT "drawn %lu times\n", record->count);
    add_line(text, style, NULL, "replay: ", record->replay);
    add_line(text, style, FAINT, "suppress: ", record->suppression);
}

static void add_call(struct text *text, const struct record *record)
{
    const char *named = record->virtual ? record->virtual : record->path;

    text_add(text, "openshim: ");
    text_add_escaped(text, record->program ? path_last(record->program) : "");
    text_addf(text, "[%d]: ", record->pid);
    record_add_prose(text, record->shown ? record->shown : "");
    if (record->fault) {
        text_add(text, ", injected by --fail ");
        text_add_escaped(text, record->fault);
    } else if (record->host && named && strcmp(record->host, named) != 0) {
        text_add(text, ", ");
        text_add_escaped(text, named);
        text_add(text, " -> ");
        text_add_escaped(text, record->host);
    }
    text_add_char(text, '\n');
}

void record_add_text(struct text *text, const struct record *record,
                     const struct record_style *style)
{
    if (record->type == RECORD_FINDING)
        add_finding(text, record, style);
    else
        add_call(text, record);
    if (text->cut && text->length > 0)
        text->data[text->length - 1] = '\n';
}
