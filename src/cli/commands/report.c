/* One page on what is on a bus and what is wrong with it. */
#include "../run.h"
#include "tap485/output/html.h"

#include <inttypes.h>
#include <stdlib.h>

#define DEFAULT_DURATION_NS (10 * NS_PER_S)
#define PROGRESS_PERIOD_NS (250 * NS_PER_MS)

struct report_settings {
    struct option_list inputs, files;
    int64_t duration_ns;
    bool html;
    const char *note;
};

#define FIELD(name) offsetof(struct report_settings, name)

static const struct option_spec options[] = {
    {"duration", 0, "SECONDS", "how long to listen to a port (10)", option_period,
     FIELD(duration_ns)},
    {"html", 0, NULL, "a page for a browser, to print or hand on", option_flag, FIELD(html)},
    {"note", 0, "TEXT", "words of your own, for the top of that page", option_string, FIELD(note)},
    {"input", 'i', "PORT", "twice for the two directions of a full-duplex link", option_append,
     FIELD(inputs)},
    {"read", 'r', "FILE", "a capture, log or dump; - is standard input", option_append,
     FIELD(files)},
    {0},
};

static enum status print_page(struct cli *cli, const struct report_settings *settings,
                              struct pipeline *pipeline, const char *source)
{
    struct findings findings = {0};
    struct text page = {0};

    pipeline_findings(pipeline, &findings);
    if (settings->html)
        html_report(&page, source, settings->note, pipeline, &findings);
    else
        output_report(&page, cli->format, source, pipeline, &findings);
    cli_print(cli, &page);
    bool faulty = findings_count(&findings, SEVERITY_FAULT) > 0;
    text_free(&page);
    findings_free(&findings);
    return faulty ? STATUS_REFUSED : STATUS_DONE;
}

static enum status report_files(struct cli *cli, const struct report_settings *settings,
                                const struct sources *sources, struct error *error)
{
    struct files *files = cli_open_files(cli, sources->names, sources->count, error);
    enum status status = STATUS_ERROR;

    if (!files)
        return STATUS_ERROR;
    struct pipeline *pipeline = pipeline_new(cli->devices);
    if (batch_read(cli, files, pipeline, error))
        status = print_page(cli, settings, pipeline,
                            run_name(cli, &(struct live_options){.files = files}));
    pipeline_free(pipeline);
    files_close(files);
    return status;
}

static void show_progress(struct cli *cli, int64_t left_ns)
{
    char name[LINE_NAME_SIZE];

    live_lock(cli->live);
    const struct pipeline *pipeline = live_pipeline(cli->live);
    struct line line = *pipeline_line(pipeline);
    uint64_t rows = pipeline_bus(pipeline)->rows, good = pipeline_bus(pipeline)->frames;
    live_unlock(cli->live);

    cli_progress(cli, "%" PRId64 " s left  %s%s  %" PRIu64 " good frames, %" PRIu64 " bad",
                 left_ns > 0 ? (left_ns + NS_PER_S - 1) / NS_PER_S : 0,
                 line.origin == LINE_TRYING ? "trying " : "", line_name(&line, name), good,
                 rows - good);
}

static enum status report_ports(struct cli *cli, const struct report_settings *settings,
                                const struct sources *sources, int64_t duration_ns,
                                struct error *error)
{
    struct live_options live = {.duration_ns = duration_ns};

    if (!sources_open_ports(cli, sources, &live, error) || !run_begin(cli, live, error))
        return STATUS_ERROR;
    const char *name = text_string(&cli->run->name);
    cli_say(cli, "listening on %s for %g s; Ctrl-C reports sooner", name,
            (double)duration_ns / NS_PER_S);

    int64_t end_ns = clock_now_ns() + duration_ns;
    live_start(cli->live);
    do
        show_progress(cli, end_ns - clock_now_ns());
    while (run_wait(cli, clock_now_ns() + PROGRESS_PERIOD_NS));
    live_stop(cli->live);

    live_lock(cli->live);
    enum status status = print_page(cli, settings, live_pipeline(cli->live), name);
    live_unlock(cli->live);
    return status;
}

static enum status report(struct cli *cli, const void *own, struct error *error)
{
    const struct report_settings *settings = own;
    struct sources sources = {0};

    if (settings->html ? cli->format_given : settings->note != NULL) {
        error_set(error,
                  settings->html ? "give --html without --text or --json" : "--note needs --html");
        return STATUS_ERROR;
    }
    if (run_records_to_output(cli)) {
        error_set(error, "the report needs standard output (give -w a file)");
        return STATUS_ERROR;
    }
    if (!cli->operand_count && !settings->inputs.count && !settings->files.count)
        sources = (struct sources){.names = {"-"}, .count = 1};
    else if (!sources_gather(&sources, cli, &settings->inputs, &settings->files, error))
        return STATUS_ERROR;

    if (sources.live)
        return report_ports(cli, settings, &sources,
                            settings->duration_ns ? settings->duration_ns : DEFAULT_DURATION_NS,
                            error);
    if (!settings->duration_ns)
        return report_files(cli, settings, &sources, error);
    error_set(error, "--duration needs a port, and %s is a file", sources.names[0]);
    return STATUS_ERROR;
}

const struct command report_command = {
    .name = "report",
    .operands = "[FILE...|PORT]",
    .summary = "what is on this bus, and what is wrong",
    .examples = "tap485 report /dev/ttyUSB0 --duration 30 -w site.pcap\n"
                "tap485 report site.pcap --html --note 'Cabinet 3' >report.html\n"
                "tap485 report week.pcap* --from 2026-12-24 --to 2026-12-25\n"
                "tap485 report                       then paste some hex, and press Ctrl-D\n",
    .notes = "It only listens. The exit status is 1 if it finds a fault.\n",
    .operands_max = SIZE_MAX,
    .groups = OPTIONS_LINE | OPTIONS_FILE | OPTIONS_DEVICE | OPTIONS_TEXT | OPTIONS_RANGE |
              OPTIONS_COUNT | OPTIONS_RECORD,
    .options = options,
    .settings_size = sizeof(struct report_settings),
    .run = report,
};
