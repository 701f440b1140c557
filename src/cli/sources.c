/* What watch and report are given to read: one or two ports, or one or two files. */
#include "run.h"

#include <errno.h>
#include <unistd.h>

static bool add_source(struct sources *sources, const char *name, bool live, struct error *error)
{
    if (sources->count == LIVE_INPUTS_MAX)
        return error_set(error, "at most two inputs can be merged, one for each direction");
    if (sources->count && live != sources->live)
        return error_set(error, "cannot merge %s and %s: give two ports, or two files that exist",
                         sources->names[0], name);
    if (sources->count && !strcmp(name, sources->names[0]))
        return error_set(error, "%s is given twice (each direction needs its own input)", name);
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
    const char *name = cli->operands[0];

    if (name && !strpbrk(name, "/.") && is_missing(name))
        return error_set(error,
                         "'%s' is not a command, port or file ('tap485 --help' lists the commands, "
                         "and 'tap485 -D' the ports)",
                         name);
    if (name && !add_source(sources, name, port_is_live(name), error))
        return false;
    for (size_t i = 0; i < inputs->count; i++) {
        name = inputs->items[i];
        if (!add_source(sources, name, port_is_live(name) || is_missing(name), error))
            return false;
    }
    for (size_t i = 0; i < files->count; i++)
        if (!add_source(sources, files->items[i], false, error))
            return false;
    return true;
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
