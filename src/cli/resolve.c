/* openshim resolve: each step from a virtual path to its host. */
#include "namespace/resolve.h"

#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "cli/cli.h"
#include "namespace/namespace.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void describe_mount(const struct config *config, int index, struct text *line)
{
    static const char *const kinds[] = {
        [MOUNT_BIND] = "bind",
        [MOUNT_READ_ONLY] = "view",
        [MOUNT_TMP] = "temporary directory",
        [MOUNT_OVERLAY] = "overlay",
        [MOUNT_PARENT] = "virtual parent",
    };
    const struct mount *mount = &config->mounts[index];

    text_addf(line, ", %s%s", mount->read_only && mount->kind != MOUNT_PARENT ? "read-only " : "",
              kinds[mount->kind]);
    if (mount->kind == MOUNT_BIND) {
        text_add(line, " of ");
        text_add_escaped(line, mount_host(config, index));
    }
}

static const char *kind_of(const struct resolved *file)
{
    if (!file->exists)
        return file->hidden              ? "hidden"
               : file->side == SIDE_COPY ? "missing in the layer"
                                         : "missing";
    return S_ISDIR(file->st.st_mode)   ? "directory"
           : S_ISREG(file->st.st_mode) ? "file"
           : S_ISLNK(file->st.st_mode) ? "symlink"
                                       : "special file";
}

static void print_step(struct caller *caller, const struct resolved *file, const char *link)
{
    SCRATCH_SCOPE;
    struct text line = text_in_scratch(8 * PATH_ROOM);

    text_add_escaped(&line, file->virtual.data);
    text_addf(&line, ": %s", kind_of(file));
    if (link) {
        text_add(&line, " to ");
        text_add_escaped(&line, link);
    }
    if (file->place.mount_length == file->virtual.length)
        describe_mount(caller->config, file->place.mount, &line);
    if (file->exists && file->side != SIDE_REAL)
        text_add(&line, file->side == SIDE_MERGED ? ", merged with the layer's" : ", in the layer");
    printf("  %s\n", line.data);
}

/* Returns the exit status. */
static int print_resolution(struct caller *caller, const char *path)
{
    SCRATCH_SCOPE;
    struct text line = text_in_scratch(8 * PATH_ROOM);
    struct resolved file;
    int error =
        resolve(caller,
                &(struct lookup){
                    .dirfd = AT_FDCWD, .path = path, .flags = LOOKUP_FOLLOW, .observe = print_step},
                &file);

    text_add_escaped(&line, path);
    if (error) {
        text_addf(&line, ": %s (%s)", error_text(-error), error_name(-error));
    } else {
        text_add(&line, " -> ");
        text_add_escaped(&line, file.host.data);
        text_addf(&line, "%s%s", resolved_mount(caller, &file)->read_only ? " (read-only)" : "",
                  file.exists ? "" : " (does not exist)");
    }
    puts(line.data);
    return error != 0;
}

static long enter_directory(struct caller *caller)
{
    SCRATCH_SCOPE;
    const char *wanted = config_get(caller->config, caller->config->chdir);
    long result = call_enter_first_directory(caller);

    if (result < 0)
        cli_error("--chdir: cannot use '%s': %s", wanted, error_text((int)-result));
    return result;
}

/* A directory that the command made for a layer. A question should leave none behind. */
struct made {
    struct made *earlier;
    bool is_layer; /* or else one above it */
    char path[];
};

/* Only a mkdir that succeeds proves a directory ours: `missing/../old` does not exist before. */
static struct made *make_layer_directory(const char *directory, struct made *latest)
{
    for (const char *end = directory; *end;) {
        struct made *made;

        end = strchrnul(end + 1, '/');
        made = cli_need(calloc(1, sizeof *made + (size_t)(end - directory) + 1));
        memcpy(made->path, directory, (size_t)(end - directory));
        made->earlier = latest;
        made->is_layer = !*end;
        if (mkdir(made->path, 0777) == 0)
            latest = made;
        else
            free(made);
    }
    return latest;
}

static void clean_up(const struct config *config, struct made *made)
{
    if (config->scratch)
        cli_remove_tree(config_get(config, config->scratch));
    for (struct made *earlier; made; made = earlier) {
        if (made->is_layer)
            cli_remove_tree(made->path);
        else
            rmdir(made->path);
        earlier = made->earlier;
        free(made);
    }
}

static int resolve_main(int count, char **words)
{
    struct run *run = cli_need(run_create(0));
    struct caller caller = call_plain_caller(run);
    int taken = cli_parse(&resolve_command, &run->config, NULL, count, words),
        status = EXIT_OPENSHIM;
    struct made *made = NULL;
    char room[OPTIONS_ERROR_ROOM];
    struct text error = TEXT_IN(room);

    if (count - taken != 1)
        cli_fail("resolve takes one PATH; try 'openshim resolve --help'");
    if (strlen(words[taken]) >= PATH_MAX)
        cli_fail("the path is longer than %d bytes", PATH_MAX - 1);
    for (uint32_t i = 0; i < run->config.layer_count; i++)
        made =
            make_layer_directory(config_get(&run->config, run->config.layers[i].directory), made);
    run->monitor = getpid();
    caller.process = run_claim_process(run, getpid(), NULL);
    if (namespace_build(&caller, environ, &error) < 0)
        cli_error("%s", error.data);
    else if (enter_directory(&caller) == 0)
        status = print_resolution(&caller, words[taken]);
    clean_up(&run->config, made);
    cli_finish_output();
    return status;
}

const struct command resolve_command = {
    .name = "resolve",
    .usage = "[OPTION]... PATH",
    .summary = "show each step from a virtual path to its host path",
    .help = "The last line gives the host path. Exits 1 if the path leads nowhere, not even to a\n"
            "directory in which it could be created.\n",
    .takes_run_options = true,
    .main = resolve_main,
};
