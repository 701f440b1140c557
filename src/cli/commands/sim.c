/* The simulated instruments on a pty, for any master. */
#include "../cli.h"

#include "tap485/sim/sim.h"

/* Without -b the line is so fast that only the devices' own delays count. */
enum { UNPACED_BAUD = 4000000 };

struct sim_settings {
    const char *link;
    struct option_list faults;
    bool poll;
    uint64_t seed;
};

#define FIELD(name) offsetof(struct sim_settings, name)

static const struct option_spec options[] = {
    {"link", 0, "PATH", "where to put the link to the pty", option_string, FIELD(link)},
    {"fault", 0, "ID", "a fault on the line; may be given twice", option_append, FIELD(faults)},
    {"poll", 0, NULL, "add a master that polls, to listen to", option_flag, FIELD(poll)},
    {"seed", 0, "N", "another run of readings and damage", option_number, FIELD(seed)},
    {0},
};

static bool choose_bus(struct sim_options *bus, const struct cli *cli,
                       const struct sim_settings *settings, struct error *error)
{
    bool paced = settings->poll;

    *bus = sim_demo_options();
    bus->fault_count = 0;
    bus->seed += settings->seed;
    bus->unpolled = !settings->poll;
    bus->lenient = !cli->port.line.baud;
    bus->line = cli->port.line;
    if (!sim_faults_parse(bus, settings->faults.items, settings->faults.count, error))
        return false;

    for (size_t i = 0; i < bus->fault_count; i++) {
        const struct sim_fault *fault = &bus->faults[i];
        const struct sim_fault_kind *kind = sim_fault_kind(fault->id);

        if (sim_fault_needs_uart(fault))
            return error_set(error,
                             "%s shows only in error flags or counters, which a pty lacks (try "
                             "'tap485 demo --fault %s')",
                             settings->faults.items[i], settings->faults.items[i]);
        bus->unpolled &= kind->needs != SIM_NEEDS_POLLS && fault->victim != SIM_MASTER;
        bus->lenient |= fault->id == FINDING_WRONG_BAUD || fault->id == FINDING_WRONG_PARITY;
        paced |= kind->needs == SIM_NEEDS_PACE || !bus->unpolled;
    }
    if (!bus->line.baud && !paced) {
        bus->line = LINE_8N1(UNPACED_BAUD);
        bus->adapter = SIM_PACKETS;
    }
    return true;
}

static enum status sim(struct cli *cli, const void *own, struct error *error)
{
    const struct sim_settings *settings = own;
    struct sim_options bus;

    if (!settings->link) {
        error_set(error, "sim needs --link PATH, as in 'tap485 sim --link /tmp/bus'");
        return STATUS_ERROR;
    }
    if (!choose_bus(&bus, cli, settings, error))
        return STATUS_ERROR;
    struct port *link = port_open_link(settings->link, &cli->port.line, error);
    if (!link)
        return STATUS_ERROR;

    cli_say(cli, "simulating on %s until Ctrl-C%s", settings->link,
            bus.unpolled ? "" : ", with a master that polls");
    cli_say(cli, "nhr-ws5x at address 1, nhr-x32 at 2, ohr-ws10 at 3, dual-loop at 4, vc26h on #*");
    bool ok = sim_serve(&bus, link, cli_interrupt_fd(), error);
    link->ops->close(link);
    return ok ? STATUS_DONE : STATUS_ERROR;
}

const struct command sim_command = {
    .name = "sim",
    .operands = "--link PATH",
    .summary = "simulated instruments on a pty",
    .examples = "tap485 sim --link /tmp/bus &           then: tap485 scan /tmp/bus\n"
                "mbpoll -m rtu -a 1 -0 -r 0 -c 6 -1 /tmp/bus\n"
                "tap485 sim --link /tmp/bus --fault cut-tail@2 --poll\n",
    .notes = "With -b the line has that pace, and a client at another rate gets no answer.\n"
             "A fault is ID[:VARIANT][@ADDR][=STRENGTH]. 'man tap485-sim' lists them.\n",
    .groups = OPTIONS_LINE,
    .options = options,
    .settings_size = sizeof(struct sim_settings),
    .run = sim,
};
