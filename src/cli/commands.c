#include "commands.h"

#include "tap485/alloc.h"

/* In the order of --help. NAME stands for `const struct command NAME_command`. */
// clang-format off
#define COMMANDS(X) \
    X(watch) \
    X(demo) \
    X(report) \
    X(read) \
    X(write) \
    X(send) \
    X(scan) \
    X(logs) \
    X(replay)       \
    X(sim) \
    X(profiles) \
    X(ports) \
    X(extcap)
// clang-format on

#define DECLARE(name) extern const struct command name##_command;
#define ADDRESS(name) &name##_command,

COMMANDS(DECLARE)
static const struct command *const commands[] = {COMMANDS(ADDRESS)};

const struct command *command_at(size_t index)
{
    return index < COUNT_OF(commands) ? commands[index] : NULL;
}

const struct command *command_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (!strcmp(commands[i]->name, name))
            return commands[i];
    return NULL;
}
