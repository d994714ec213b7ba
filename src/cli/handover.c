/* Inside another run, the static launcher makes way for the dynamic one. */
#include "base/path.h"
#include "cli/cli.h"
#include "cli/launch_parts.h"
#include "cli/linkage/linkage.h"
#include "run/ticket.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool library_is_preloaded(void)
{
    const char *list = getenv("LD_PRELOAD");

    /* A run may have had to name it by a descriptor. */
    return list && (strstr(list, "libopenshim.so") || getenv(RUN_VARIABLE));
}

void cli_hand_over_if_inside_run(char **argv)
{
    char room[PATH_MAX];
    struct text path = TEXT_IN(room);
    struct ticket outer;

    if (!linkage_is_static || !library_is_preloaded() || !launch_find_library(room))
        return;
    text_truncate(&path, (size_t)(path_last(room) - room));
    text_add(&path, OPENSHIM_DYNAMIC_FOLDER "/openshim");
    execv(room, argv);
    if (!ticket_read(environ, &outer) || !outer.supervised)
        cli_error("warning: the outer run's options do not apply to this command's own files: "
                  "cannot run %s: %s",
                  room, strerror(errno));
}
