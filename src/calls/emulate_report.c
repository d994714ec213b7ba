/* dialect-difference: telling the user why a call did not end as it would on Linux. */
#include "calls/emulate.h"

#include "base/errors.h"
#include "calls/emulate_steps.h"
#include "report/report.h"

#include <string.h>
#include <sys/resource.h>

enum {
    SENTENCE_ROOM = 256,
    NO_RULE = RULE_COUNT
};

/* In `why`, @ stands for the system and # for the detail that add_detail() gives. */
static const struct wording {
    int better_rule;
    char message[56], why[112], fix[80];
} wordings[DIFFERENCE_COUNT] = {
    [DIFFERENCE_REFUSED_FLAGS] = {NO_RULE, "flags that this system refuses",
                                  "@ refuses #; Linux may accept it.",
                                  "pass only flags that have a defined meaning together"},
    [DIFFERENCE_FIFO_READWRITE] =
        {RULE_FIFO_READWRITE, "O_RDWR on a FIFO", "@ leaves this undefined; Linux opens both ends.",
         "open the FIFO twice, the reading end first and with O_NONBLOCK"},
    [DIFFERENCE_DESCRIPTORS] =
        {NO_RULE, "more descriptors than this system allows",
         "@ gives a process # descriptors; Linux would have opened one more.",
         "close files sooner"},
    [DIFFERENCE_LONG_PATH] = {NO_RULE, "a path too long for this system",
                              "@ takes paths of up to # bytes; Linux takes 4095.",
                              "use a shorter or a relative path"},
    [DIFFERENCE_NOT_ASCII] = {NO_RULE, "a path that is not ASCII",
                              "@ refuses bytes from 0x80 on in a path; Linux takes any.",
                              "use ASCII file names"},
    [DIFFERENCE_EMPTY_PATH] = {NO_RULE, "an empty path",
                               "@ takes it for the working directory; Linux gives ENOENT.",
                               "test for an empty name first, and write \".\" if that is meant"},
    [DIFFERENCE_SYMLINKS] = {NO_RULE, "too many symlinks for this system",
                             "@ follows up to # symlinks in a path; Linux follows 40.",
                             "shorten the chain of symlinks"},
    [DIFFERENCE_NOFOLLOW] = {NO_RULE, "O_NOFOLLOW on a symlink",
                             "@ gives #; Linux gives ELOOP, or ENOTDIR with O_DIRECTORY.",
                             "accept EFTYPE as well, where it is defined"},
    [DIFFERENCE_SOCKET] = {NO_RULE, "an open of a socket", "@ gives #; Linux gives ENXIO.",
                           "use connect(), or accept both errors"},
    [DIFFERENCE_TRAILING_SLASH] = {NO_RULE, "O_CREAT on a path that ends in a slash",
                                   "@ gives #; Linux gives EISDIR.",
                                   "drop the slash, or use mkdir() for a directory"},
    [DIFFERENCE_CREATE_ON_DIRECTORY] = {NO_RULE, "O_CREAT on a directory",
                                        "@ opens the directory; Linux gives EISDIR.",
                                        "drop O_CREAT, or check the type with fstat()"},
    [DIFFERENCE_GROUP] = {NO_RULE, "a new file has its directory's group",
                          "@ gives a new file the group of its directory; Linux the caller's.",
                          "set the group with fchown() if it matters"},
    [DIFFERENCE_STICKY] = {RULE_SUSPICIOUS_MODE, "a new file has lost its sticky bit",
                           "@ clears the sticky bit of a new file; Linux keeps it.",
                           "leave S_ISVTX out of the mode"},
    [DIFFERENCE_NONBLOCK] = {NO_RULE, "O_NONBLOCK ends with the open",
                             "On @ later reads and writes wait; on Linux they do not.",
                             "set O_NONBLOCK again with F_SETFL"},
};

static const int refusal_rules[REFUSE_COUNT] = {
    [REFUSE_NOTHING] = NO_RULE,
    [REFUSE_UNKNOWN_FLAGS] = RULE_UNKNOWN_FLAGS,
    [REFUSE_ACCESS_MODE_3] = RULE_INVALID_ACCESS_MODE,
    [REFUSE_EXEC_WITH_MODE] = RULE_INVALID_ACCESS_MODE,
    [REFUSE_READONLY_TRUNCATE] = RULE_READONLY_TRUNCATE,
    [REFUSE_EXCL_WITHOUT_CREATE] = RULE_EXCL_WITHOUT_CREATE,
    [REFUSE_CREATE_DIRECTORY] = RULE_INVALID_DIRECTORY_FLAGS,
};

static void add_detail(struct text *text, const struct dialect *dialect, enum difference difference,
                       const struct open_request *request)
{
    if (difference == DIFFERENCE_REFUSED_FLAGS)
        text_add(text, refusal_text(dialect_refusal(dialect, request->flags)));
    else if (difference == DIFFERENCE_DESCRIPTORS)
        text_addf(text, "%d", dialect->descriptors);
    else if (difference == DIFFERENCE_LONG_PATH)
        text_addf(text, "%d", dialect->longest_path);
    else if (difference == DIFFERENCE_SYMLINKS)
        text_addf(text, "%d", dialect->symlinks);
    else
        text_add(text, error_name((int)-request->result));
}

static void raise_finding(struct caller *caller, struct open_request *request,
                          enum difference difference, long result)
{
    const struct dialect *dialect = dialect_get(caller->config->dialect);
    const struct wording *wording = &wordings[difference];
    struct text why = text_in_scratch(SENTENCE_ROOM);

    request->result = result;
    for (const char *at = wording->why; *at; at++) {
        if (*at == '@')
            text_add(&why, dialect->system);
        else if (*at == '#')
            add_detail(&why, dialect, difference, request);
        else
            text_add_char(&why, *at);
    }
    if (report_finding(caller, &(struct finding){.rule = RULE_DIALECT_DIFFERENCE,
                                                 .call = request->call,
                                                 .request = request,
                                                 .message = wording->message,
                                                 .why = why.data,
                                                 .fix = wording->fix}) != LEVEL_OFF)
        request->drew_finding = true;
}

static bool said_better(const struct emulation *emulation, uint64_t broken)
{
    int rule = emulation->difference == DIFFERENCE_REFUSED_FLAGS
                   ? refusal_rules[dialect_refusal(emulation->dialect, emulation->request->flags)]
                   : wordings[emulation->difference].better_rule;

    return rule != NO_RULE && (broken >> rule & 1) &&
           caller_level(emulation->caller, (enum rule_id)rule) != LEVEL_OFF;
}

long emulation_report(struct emulation *emulation, uint64_t broken, long result)
{
    struct caller *caller = emulation->caller;
    struct open_request *request = emulation->request;

    if (emulation->difference == DIFFERENCE_NONE || said_better(emulation, broken))
        return result;
    raise_finding(caller, request, emulation->difference, result);
    /* A file that has been made or emptied is past rejecting. */
    if (caller_level(caller, RULE_DIALECT_DIFFERENCE) != LEVEL_REJECT ||
        (result >= 0 && (emulation->created || (request->flags & O_TRUNC))) ||
        report_level(caller, RULE_DIALECT_DIFFERENCE, emulation->path) != LEVEL_REJECT)
        return result;
    if (result >= 0)
        emulation_discard(emulation, (int)result);
    return -EINVAL;
}

void emulate_limit_reached(struct caller *caller, struct open_request *request)
{
    struct rlimit limit = {0};

    sys_call(SYS_prlimit64, caller->pid, RLIMIT_NOFILE, NULL, &limit);
    if (limit.rlim_cur > (rlim_t)dialect_descriptor_limit(caller->config->dialect))
        raise_finding(caller, request, DIFFERENCE_DESCRIPTORS, -EMFILE);
}
