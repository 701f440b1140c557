/* What watch and report are given to read: one or two ports, or any number of files. */
#include "run.h"

#include <errno.h>
#include <unistd.h>

static bool add_source(struct sources *sources, const char *name, bool live, struct error *error)
{
    if (sources->count && live != sources->live)
        return error_set(error, "cannot merge %s and %s: give two ports, or files that exist",
                         sources->names[0], name);
    if (live && sources->count == LIVE_INPUTS_MAX)
        return error_set(error, "at most two ports can be merged, one for each direction");
    if (sources->count == FILES_MAX)
        return error_set(error, "at most %d files can be read together", FILES_MAX);
    for (size_t i = 0; i < sources->count; i++)
        if (!strcmp(name, sources->names[i]))
            return error_set(error, "%s is given twice (name each input once)", name);
    sources->names[sources->count++] = name;
    sources->live = live;
    return true;
}

static bool is_missing(const char *path)
{
    return strcmp(path, "-") != 0 && access(path, F_OK) != 0 && errno == ENOENT;
}

bool sources_gather(struct sources *sources, const struct cli *cli,
                    const struct option_list *inputs, const struct option_list *files,
                    struct error *error)
{
    const char *name = cli->operand_count ? cli->operands[0] : "-";

    if (!strpbrk(name, "/.") && is_missing(name))
        return error_set(error,
                         "'%s' is not a command, port or file ('tap485 --help' lists the commands, "
                         "and 'tap485 -D' the ports)",
                         name);
    for (size_t i = 0; i < cli->operand_count; i++)
        if (!add_source(sources, cli->operands[i], port_is_live(cli->operands[i]), error))
            return false;
    for (size_t i = 0; i < inputs->count; i++) {
        name = inputs->items[i];
        if (!add_source(sources, name, port_is_live(name) || is_missing(name), error))
            return false;
    }
    for (size_t i = 0; i < files->count; i++)
        if (!add_source(sources, files->items[i], false, error))
            return false;
    return !sources->live || !(cli->from.kind || cli->to.kind) ||
           error_set(error, "--from and --to need a file, and %s is a port (try --duration)",
                     sources->names[0]);
}

/* A proxy's link is the first input, since the local program's bytes are the ones that are sent. */
bool sources_open_ports(struct cli *cli, const struct sources *sources, struct live_options *live,
                        struct error *error)
{
    live->proxy = sources->link != NULL;
    struct port *port =
        run_open_port(cli, sources->names[0], live->active || live->proxy, true, error);

    live->ports[live->proxy] = port;
    if (!port || (!live->proxy && sources->count == 1))
        return port != NULL;

    struct port *other = live->proxy ? port_open_link(sources->link, &port->line, error)
                                     : run_open_port(cli, sources->names[1], false, true, error);
    live->ports[!live->proxy] = other;
    if (!other)
        port->ops->close(port);
    return other != NULL;
}
