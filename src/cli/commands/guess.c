/* Works out a profile for a device from its traffic. */
#include "../run.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/device/devices.h"
#include "tap485/device/guess.h"

#define DEFAULT_DURATION_NS (30 * NS_PER_S)
#define PROGRESS_PERIOD_NS (250 * NS_PER_MS)

struct guess_settings {
    int64_t duration_ns;
};

static const struct option_spec options[] = {
    {"duration", 0, "SECONDS", "how long to listen to a port (30)", option_period,
     offsetof(struct guess_settings, duration_ns)},
    {0},
};

static void hear_row(void *guesser, const struct row *row)
{
    guesser_add(guesser, row);
}

static bool hear_file(struct cli *cli, const struct sources *sources, struct guesser *guesser,
                      struct error *error)
{
    struct files *files = cli_open_files(cli, sources->names, sources->count, error);

    if (!files)
        return false;
    struct pipeline *pipeline = pipeline_new(cli->devices);

    pipeline_rows_only(pipeline);
    pipeline_listen(pipeline, hear_row, guesser);
    bool read = batch_read(cli, files, pipeline, error);

    pipeline_free(pipeline);
    files_close(files);
    return read;
}

static void show_progress(struct cli *cli, const struct guesser *guesser, int64_t left_ns)
{
    uint64_t frames = 0;

    live_lock(cli->live);
    for (const struct station *each = devices_first(cli->devices); each; each = each->next)
        frames += guesser_frames(guesser, each);
    live_unlock(cli->live);
    cli_progress(cli, "%" PRId64 " s left  %" PRIu64 " frames with registers",
                 left_ns > 0 ? (left_ns + NS_PER_S - 1) / NS_PER_S : 0, frames);
}

static bool hear_port(struct cli *cli, const struct sources *sources, int64_t duration_ns,
                      struct guesser *guesser, struct error *error)
{
    struct live_options live = {.duration_ns = duration_ns};

    if (!sources_open_ports(cli, sources, &live, error) || !run_begin(cli, live, error))
        return false;
    cli_say(cli, "listening on %s for %g s; Ctrl-C guesses sooner", text_string(&cli->run->name),
            (double)duration_ns / NS_PER_S);
    int64_t end_ns = clock_now_ns() + duration_ns;

    pipeline_listen(live_pipeline(cli->live), hear_row, guesser);
    live_start(cli->live);
    do
        show_progress(cli, guesser, end_ns - clock_now_ns());
    while (run_wait(cli, clock_now_ns() + PROGRESS_PERIOD_NS));
    live_stop(cli->live);
    pipeline_unlisten(live_pipeline(cli->live), hear_row, guesser);
    return true;
}

/* Which devices may be meant: any, those with an address, or the one with that address on a host.
 */
struct wanted {
    int addr;
    const char *host;
};

static bool parse_wanted(const char *operand, struct wanted *wanted, struct error *error)
{
    char *end;
    long addr = strtol(operand, &end, strncmp(operand, "0x", 2) ? 10 : 16);

    if (end == operand || (*end && *end != '@') || addr < 0 || addr > UINT8_MAX)
        return error_set(error, "'%s' is not an address (use 0 to 255)", operand);
    *wanted = (struct wanted){(int)addr, *end ? end + 1 : NULL};
    return true;
}

static bool is_wanted(const struct wanted *wanted, const struct station *station)
{
    return (wanted->addr == ADDR_NONE || wanted->addr == station->addr) &&
           (!wanted->host || (station->host && strcmp(wanted->host, station->host) == 0));
}

/* One without a profile if there is any, and then the one with the most frames. */
static const struct station *choose(const struct cli *cli, const struct guesser *guesser,
                                    const struct wanted *wanted)
{
    const struct station *best = NULL;
    uint64_t most = 0;

    for (const struct station *each = devices_first(cli->devices); each; each = each->next) {
        uint64_t rank = guesser_frames(guesser, each);

        if (rank && !devices_profile(cli->devices, each))
            rank += UINT64_MAX / 2;
        if (rank > most && is_wanted(wanted, each)) {
            best = each;
            most = rank;
        }
    }
    return best;
}

static void list_others(struct text *text, const struct cli *cli, const struct guesser *guesser,
                        const struct station *chosen)
{
    enum { LISTED_MAX = 12 };
    size_t count = 0;

    for (const struct station *each = devices_first(cli->devices); each; each = each->next) {
        if (each == chosen || !guesser_frames(guesser, each) || ++count > LISTED_MAX)
            continue;
        text_add(text, count > 1 ? ", " : "");
        station_label(text, each);
    }
    if (count > LISTED_MAX)
        text_printf(text, " and %zu more", count - LISTED_MAX);
}

static void print_profile(struct cli *cli, const struct guesser *guesser,
                          const struct station *station)
{
    const char *known = devices_name(cli->devices, station, NULL);
    struct text text = {0};
    char name[32];

    if (known)
        cli_say(cli, "this device seems to have a profile already: %s", known);
    if (guesser_full(guesser))
        cli_say(cli, "only the first %d registers on the bus were followed", GUESS_WORDS_MAX);
    snprintf(name, sizeof(name), "device-%s", station->name);
    guess_print_profile(&text, guesser, station, name);
    cli_print(cli, &text);
    text_free(&text);
}

static enum status conclude(struct cli *cli, const struct guesser *guesser,
                            const struct wanted *wanted)
{
    const struct station *station = choose(cli, guesser, wanted);
    struct text others = {0}, label = {0};

    list_others(&others, cli, guesser, station);
    station_label(&label, station);
    if (!station && others.length)
        cli_say(cli, "address %s gave no registers; these did: %s",
                cli->operands[cli->operand_count], others.data);
    else if (!station)
        cli_say(cli, "no device gave any registers: a guess needs requests and their good replies "
                     "('tap485 report' says what is wrong)");
    else if (others.length && (wanted->addr == ADDR_NONE || (station->host && !wanted->host)))
        cli_say(cli, "this is address %s; for another, add one of these: %s", label.data,
                others.data);
    if (station)
        print_profile(cli, guesser, station);
    text_free(&others);
    text_free(&label);
    return station ? STATUS_DONE : STATUS_REFUSED;
}

static bool check(struct cli *cli, const struct guess_settings *settings, struct sources *sources,
                  struct wanted *wanted, struct error *error)
{
    const struct option_list none = {0};

    if (!cli->operand_count)
        return error_set(error, "name a file or a port, as in: tap485 guess site.pcap");
    if (run_records_to_output(cli))
        return error_set(error, "the profile needs standard output (give -w a file)");
    const char *last = cli->operands[cli->operand_count - 1];

    /* The address is no file, so it is taken off the operands. */
    if (cli->operand_count > 1 &&
        (last[strspn(last, "0123456789")] == '\0' ||
         (strcmp(last, "-") != 0 && access(last, F_OK) != 0)) &&
        !parse_wanted(cli->operands[--cli->operand_count], wanted, error))
        return false;
    if (!sources_gather(sources, cli, &none, &none, error))
        return false;
    return sources->live || !settings->duration_ns ||
           error_set(error, "--duration needs a port, and %s is a file", sources->names[0]);
}

static enum status guess(struct cli *cli, const void *own, struct error *error)
{
    const struct guess_settings *settings = own;
    int64_t duration_ns = settings->duration_ns ? settings->duration_ns : DEFAULT_DURATION_NS;
    struct wanted wanted = {.addr = ADDR_NONE};
    struct sources sources = {0};
    enum status status = STATUS_ERROR;

    if (!check(cli, settings, &sources, &wanted, error))
        return STATUS_ERROR;
    struct guesser *guesser = guesser_new();

    if (sources.live ? hear_port(cli, &sources, duration_ns, guesser, error)
                     : hear_file(cli, &sources, guesser, error)) {
        guesser_update(guesser);
        status = conclude(cli, guesser, &wanted);
    }
    guesser_free(guesser);
    return status;
}

const struct command guess_command = {
    .name = "guess",
    .operands = "FILE...|PORT [ADDR]",
    .summary = "work out a profile for an unknown device",
    .examples = "tap485 guess site.pcap 17 > meter.ini\n"
                "tap485 guess /dev/ttyUSB0 --duration 120 -w site.pcap > meter.ini\n"
                "tap485 site.pcap --device 17=meter.ini\n",
    .notes = "It only listens. It finds floats, 32-bit integers, signed words, counters, text\n"
             "and bit fields. Comments give the evidence. Values that change are guessed best.\n",
    .operands_max = SIZE_MAX,
    .groups = OPTIONS_LINE | OPTIONS_FILE | OPTIONS_RANGE | OPTIONS_RECORD,
    .options = options,
    .settings_size = sizeof(struct guess_settings),
    .run = guess,
};
