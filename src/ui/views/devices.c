/* Devices: who is on the bus, how each behaves, and what it is taken for. */
#include <stdio.h>

#include "../screens.h"
#include "tap485/profile/profile.h"

enum { ABOUT_LINES = 6, ABOUT_MARGIN = 9 };

static const struct column columns[] = {
    {"Addr", .right = true},
    {"Device", .least = 9, .most = 24, .elastic = true},
    {"Requests", .right = true, .spare = 2},
    {"Replies", .right = true},
    {"Timeouts", .right = true, .spare = 1},
    {"Refused", .right = true, .spare = 3},
    {"Bad", .right = true},
    {"Latency", .right = true, .optional = true, .spare = 4},
    {"Period", .least = 7, .right = true, .optional = true, .spare = 5},
    {"Last heard", .right = true, .optional = true, .spare = 6},
};

static void add_trouble(struct grid *grid, uint64_t count, enum style style)
{
    words_count(grid_cell(grid, count ? style : STYLE_FAINT), count);
}

static void add_device(struct ui *ui, struct grid *grid, int addr)
{
    static const struct station_stats unheard = {.last_ns = TIME_UNKNOWN};
    const struct station_stats *station = ui->scene.bus->stations[addr];

    station = station ? station : &unheard;
    words_addr(grid_cell(grid, STYLE_STRONG), addr);
    if (ui->profiles[addr] || addr == ADDR_VC26H)
        words_device(grid_cell(grid, STYLE_PLAIN), ui->devices, addr);
    else
        text_add(grid_cell(grid, STYLE_FAINT), "unknown");
    words_count(grid_cell(grid, STYLE_PLAIN), station->requests);
    words_count(grid_cell(grid, STYLE_PLAIN), station->replies);
    add_trouble(grid, station->timeouts, STYLE_FAULT);
    add_trouble(grid, station->refusals, STYLE_WARNING);
    add_trouble(grid, station->bad, STYLE_FAULT);
    words_duration(grid_cell(grid, STYLE_PLAIN), histogram_percentile(&station->latency, 50));
    words_duration(grid_cell(grid, STYLE_PLAIN), histogram_percentile(&station->period, 50));
    words_age(grid_cell(grid, STYLE_FAINT), ui->scene.now_ns, station->last_ns);
}

static void write_identity(const struct ui *ui, struct area *area)
{
    const struct profile *profile = ui->profiles[ui->addr];
    const char *reason = NULL;

    devices_name(ui->devices, ui->addr, &reason);
    if (ui->addr == ADDR_VC26H) {
        area_wrap(area, "Device", ABOUT_MARGIN, STYLE_PLAIN, "VC26H calibrator; 6 opens its panel");
    } else if (!profile) {
        area_wrap(area, "Device", ABOUT_MARGIN, STYLE_PLAIN,
                  "Not known, so its words are shown raw. Press a to pick a profile, or to load "
                  "a register list from an INI or CSV file.");
    } else {
        area_wrap(area, reason ? "Guess" : "Named", ABOUT_MARGIN, STYLE_PLAIN,
                  profile->title ? profile->title : profile->name);
        if (reason)
            area_wrap(area, "Because", ABOUT_MARGIN, STYLE_PLAIN, reason);
        if (profile->path)
            area_wrap(area, "File", ABOUT_MARGIN, STYLE_PLAIN, profile->path);
    }
}

static void draw_about(const struct ui *ui, struct area area)
{
    const struct findings *findings = &ui->scene.findings;
    char title[32] = "The #* link";

    if (ui->addr != ADDR_VC26H)
        snprintf(title, sizeof(title), "Address %d", ui->addr);
    area_rule(&area, title, "");
    area = area_inset(area);
    write_identity(ui, &area);
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *finding = &findings->items[i];

        if (finding->addr == ui->addr && !finding->over)
            area_wrap(&area, "Finding", ABOUT_MARGIN, diagnosis_style(finding), finding->title);
    }
    for (size_t i = 0; i < ui->poll_count; i++) {
        if (ui->polls[i].addr == ui->addr)
            area_wrap(&area, ui->polls[i].failing ? "Failing" : "Polling", ABOUT_MARGIN,
                      ui->polls[i].failing ? STYLE_WARNING : STYLE_PLAIN, ui->polls[i].command);
    }
}

static void draw(struct ui *ui, struct area area)
{
    struct grid grid = grid_over(columns, COUNT_OF(columns));
    int addrs[ADDR_COUNT];
    size_t count = scene_select_device(ui, addrs);

    if (!count) {
        scene_draw_waiting(ui, area, "devices");
        return;
    }
    int spare = area.height - (int)count - 2;
    draw_about(ui, area_cut_bottom(&area, most_of(spare, least_of(ABOUT_LINES, area.height / 2))));

    size_t end = scroll_fit(&ui->device_scroll, count, area.height - 1);
    for (size_t i = ui->device_scroll.top; i < end; i++) {
        if (addrs[i] == ui->addr)
            grid_select(&grid);
        add_device(ui, &grid, addrs[i]);
    }
    grid_draw(&grid, &area);
}

static void status(struct ui *ui, struct pen *pen)
{
    int addrs[ADDR_COUNT];
    size_t count = scene_devices(ui, addrs);

    if (count)
        pen_printf(pen, STYLE_FAINT, "%zu device%s; latency and period are medians", count,
                   count == 1 ? "" : "s");
}

static void enter(struct ui *ui)
{
    ui_visit(ui, scene_selected_addr(ui) == ADDR_VC26H ? VIEW_CALIBRATOR : VIEW_REGISTERS);
}

const struct view devices_view = {
    .name = "Devices",
    .draw = draw,
    .status = status,
    .move = scene_move_device,
    .enter = enter,
    .enter_hint = "registers",
    .page = &report_page,
    .shows_ages = true,
};

/* ---- Naming ---- */

static const char from_file[] = "a file";

static bool assign(struct ui *ui, const char *what)
{
    if (!devices_assign(ui->devices, ui->target, what, &ui->prompt.error))
        return false;
    const char *name = devices_name(ui->devices, ui->target, NULL);

    filter_index_restart(&ui->filter_index);
    if (strcmp(what, "auto") == 0)
        ui_say(ui, STYLE_GOOD, "Address %d is now recognised by its traffic.", ui->target);
    else
        ui_say(ui, STYLE_GOOD, "Address %d is now %s, in earlier rows too.", ui->target,
               name ? name : "shown raw");
    return true;
}

static void choose_name(struct ui *ui, size_t index, const char *label)
{
    static const struct prompt_kind kind = {.accept = assign, .complete = save_complete_path};
    const struct profile *profile = devices_listed(ui->devices, index);

    if (strcmp(label, from_file) == 0)
        prompt_open(
            &ui->prompt, &kind, "File: ", "",
            "A profile (.ini), or a register list from a spreadsheet (.csv). Tab completes.");
    else if (!assign(ui, profile && profile->path ? profile->path : label))
        ui_say(ui, STYLE_WARNING, "%s", ui->prompt.error.text);
}

void devices_ask_name(struct ui *ui)
{
    const struct profile *profile;

    ui->target = scene_selected_addr(ui);
    if (ui->target == ADDR_NONE || ui->target == ADDR_VC26H) {
        ui_say(ui, STYLE_PLAIN, "Select a Modbus device first.");
        return;
    }
    picker_open(&ui->picker, choose_name, "What is at address %d?", ui->target);
    for (size_t i = 0; (profile = devices_listed(ui->devices, i)); i++)
        picker_add(&ui->picker, profile->name, profile->title, profile == ui->profiles[ui->target]);
    picker_add(&ui->picker, from_file, "your own profile or register list", false);
    picker_add(&ui->picker, "none", "show its words raw", false);
    picker_add(&ui->picker, "auto", "recognise it by its traffic", false);
}
