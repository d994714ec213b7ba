#include "calls/emulate.h"

#include "calls/open.h"

long emulate_open(struct caller *caller, struct open_request *request, uint64_t broken)
{
    (void)broken;
    if (dialect_refusal(dialect_get(caller->config->dialect), request->flags) != REFUSE_NOTHING)
        return -EINVAL;
    return open_in_namespace(caller, request, request->flags, request->mode);
}

void emulate_opened(struct caller *caller, const struct open_request *request,
                    struct fd_record *record)
{
    (void)caller;
    record->emulated = request->emulated;
}
