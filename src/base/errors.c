#include "base/errors.h"

#include "base/base.h"

#include <string.h>

static const struct {
    char name[12];
    int error;
} aliases[] = {{"EWOULDBLOCK", EWOULDBLOCK}, {"ENOTSUP", ENOTSUP}, {"EDEADLOCK", EDEADLOCK}};

const char *error_name(int error)
{
    return error == ERROR_EFTYPE ? "EFTYPE" : strerrorname_np(error);
}

const char *error_text(int error)
{
    const char *text =
        error == ERROR_EFTYPE ? "Inappropriate file type or format" : strerrordesc_np(error);

    return text ? text : "Unknown error";
}

int error_by_name(const char *name)
{
    for (int error = 1; error <= ERROR_LAST; error++)
        if (error_name(error) && strcmp(error_name(error), name) == 0)
            return error;
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcmp(aliases[i].name, name) == 0)
            return aliases[i].error;
    return 0;
}
