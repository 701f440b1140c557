/* Registers: one device at a time, each value with its raw word, age, extremes and trend. */
#include <stdio.h>
#include <stdlib.h>

#include "../screens.h"

#define LIT_NS (2 * NS_PER_S)

enum { ABOUT_LINES = 3, HEIGHT_FOR_ABOUT = 12, TREND_NARROW = 8, WIDTH_FOR_LONG_TREND = 100 };

static const struct column columns[] = {
    {"Reg", .right = true, .optional = true},
    {"Name", .least = 14, .most = 36, .elastic = true},
    {"Value", .least = 10, .most = 40, .elastic = true},
    {"Raw", .most = 19, .spare = 2},
    {"Age", .least = 4, .right = true, .optional = true, .spare = 1},
    {"Min", .least = 5, .right = true, .spare = 4},
    {"Max", .least = 5, .right = true, .spare = 4},
    {"Trend", .least = TREND_NARROW, .spare = 3},
};

static bool is_listed(const struct ui *ui, size_t index)
{
    const struct reading *reading = registers_at(ui->registers, ui->station, index);

    return !ui->hide_unseen || reading->seen.row;
}

static size_t count_listed(const struct ui *ui)
{
    size_t total = registers_count(ui->registers, ui->station);
    size_t count = 0;

    for (size_t i = 0; i < total; i++)
        count += is_listed(ui, i);
    return count;
}

/* The index in the store of the reading on a line of the list. */
static size_t index_of_line(const struct ui *ui, size_t line)
{
    size_t total = registers_count(ui->registers, ui->station);
    size_t index = 0;

    while (index < total && (!is_listed(ui, index) || line--))
        index++;
    return index;
}

static struct scroll *scroll_of(struct ui *ui)
{
    scene_move_device(ui, 0);
    return &ui->register_scrolls[ui->station ? ui->station->index : 0];
}

const struct reading *registers_selected(struct ui *ui, size_t *index)
{
    size_t found = index_of_line(ui, scroll_of(ui)->selected);

    if (index)
        *index = found;
    return registers_at(ui->registers, ui->station, found);
}

static void select_index(struct ui *ui, size_t index)
{
    struct scroll *scroll = scroll_of(ui);

    scroll->selected = 0;
    while (index--)
        scroll->selected += is_listed(ui, index);
}

void registers_toggle_unseen(struct ui *ui)
{
    size_t index;

    registers_selected(ui, &index);
    ui->hide_unseen = !ui->hide_unseen;
    select_index(ui, index);
}

static bool matches(const struct reading *reading, const char *text)
{
    const struct profile_register *definition = reading->definition;
    char *end;
    long number = strtol(text, &end, strncmp(text, "0x", 2) == 0 ? 16 : 10);

    if (!*end)
        return number == reading->reg;
    return (reading->name && strcasestr(reading->name, text)) ||
           (definition && definition->label && strcasestr(definition->label, text));
}

bool registers_find(struct ui *ui, const char *text, int step)
{
    size_t index;

    registers_selected(ui, &index);
    size_t count = registers_count(ui->registers, ui->station);

    for (size_t tried = 0; tried < count; tried++) {
        index = (index + (step > 0 ? 1 : count - 1)) % count;
        if (is_listed(ui, index) &&
            matches(registers_at(ui->registers, ui->station, index), text)) {
            select_index(ui, index);
            return true;
        }
    }
    return false;
}

static void add_trend(struct text *text, const struct observation *seen, uint64_t width)
{
    uint64_t first = seen->samples > width ? seen->samples - width : 0;
    double least = seen->trend[first % READING_TREND];
    double most = least;

    for (uint64_t i = first; i < seen->samples; i++) {
        double sample = seen->trend[i % READING_TREND];

        least = sample < least ? sample : least;
        most = sample > most ? sample : most;
    }
    for (uint64_t i = first; i < seen->samples && seen->samples > 1; i++) {
        double share = most > least ? (seen->trend[i % READING_TREND] - least) / (most - least) : 0;

        text_add(text, glyph_bar(share >= 0 && share <= 1 ? 1 + (int)(share * 7 + 0.5) : 1));
    }
}

static bool is_lit(const struct ui *ui, const struct observation *seen)
{
    return seen->row && seen->changed_ns != TIME_UNKNOWN && ui->scene.now_ns != TIME_UNKNOWN &&
           ui->scene.now_ns - seen->changed_ns < LIT_NS;
}

/* Whether the view of the word before takes this word in. */
static bool is_second_half(const struct ui *ui, size_t index)
{
    const struct reading *reading = registers_at(ui->registers, ui->station, index);
    const struct reading *before = registers_at(ui->registers, ui->station, index - 1);

    return before && reading->type == TYPE_U16 && before->type >= TYPE_U32 &&
           before->table == reading->table && before->reg + 1 == reading->reg;
}

static void add_reading(struct ui *ui, struct grid *grid, size_t index, int width)
{
    static const struct observation blank = {0};
    const struct reading *reading = registers_at(ui->registers, ui->station, index);
    bool half = is_second_half(ui, index);
    const struct observation *seen = half ? &blank : &reading->seen;
    bool lit = is_lit(ui, seen);

    words_register(grid_cell(grid, STYLE_FAINT), reading);
    struct text *name = grid_cell(grid, reading->name && seen->row ? STYLE_PLAIN : STYLE_FAINT);
    if (reading->name)
        text_add(name, reading->name);
    else if (half)
        text_printf(name, "part of %d", reading->reg - 1);
    else
        word_view_name(name, reading_is_plain(reading) ? reading->type : TYPE_BIT, reading->order);

    struct text *value = grid_cell(grid, lit         ? STYLE_CHANGED
                                         : seen->row ? STYLE_STRONG
                                                     : STYLE_FAINT);
    if (seen->row)
        value_reading(value, &seen->value);
    text_add(value, lit ? " *" : seen->row || half ? "" : "-");

    words_raw(grid_cell(grid, STYLE_FAINT), reading);
    words_age(grid_cell(grid, STYLE_FAINT), ui->scene.now_ns,
              seen->row ? seen->time_ns : TIME_UNKNOWN);
    value_number(grid_cell(grid, STYLE_PLAIN), &seen->least);
    value_number(grid_cell(grid, STYLE_PLAIN), &seen->most);
    add_trend(grid_cell(grid, STYLE_ACCENT), seen,
              (uint64_t)clamped(width - WIDTH_FOR_LONG_TREND, TREND_NARROW, READING_TREND));
}

static void draw_strip(struct ui *ui, struct area area, const struct station *const *stations,
                       size_t count)
{
    enum { ENTRY_WIDTH = 15, HOST_WIDTH = 20 };
    struct pen pen = area_line(&area);
    struct scroll window = {.selected = ui->device_scroll.selected};
    size_t end = scroll_fit(&window, count,
                            area.width / (ENTRY_WIDTH + (ui->station->host ? HOST_WIDTH : 0)));
    struct text text = {0};

    pen_put(&pen, STYLE_FAINT, window.top ? "<" : " ");
    pen_put_right(&pen, STYLE_FAINT, end < count ? "> " : "");
    for (size_t i = window.top; i < end; i++) {
        text_truncate(&text, 0);
        station_label(&text, stations[i]);
        text_add(&text, devices_name(ui->devices, stations[i], NULL) ? " " : "");
        words_device(&text, ui->devices, stations[i]);
        pen_printf(&pen, stations[i] == ui->station ? STYLE_ACCENT : STYLE_FAINT,
                   stations[i] == ui->station ? "[%s]" : " %s ", text.data);
    }
    text_free(&text);
}

static void describe(struct ui *ui, struct text *text, const struct reading *reading)
{
    const struct profile_register *definition = reading->definition;

    if (reading->seen.row) {
        value_reading(text, &reading->seen.value);
        text_printf(text, ", %s in row ", reading->seen.written ? "written" : "read");
        words_count(text, reading->seen.row);
    }
    text_add(text, reading->seen.row ? ". " : "Not seen yet. ");
    if (definition && definition->description)
        text_printf(text, "%s. ", definition->description);
    if (definition && definition->danger)
        text_printf(text, "A write %s. ", definition->danger);
    if (definition && definition->access & ACCESS_WRITE)
        register_choices(text, definition, devices_settings(ui->devices, ui->station));
}

static void draw_about(struct ui *ui, struct area area)
{
    static const char *const accesses[] = {"", "read-only", "write-only", "read and write"};
    size_t index;
    const struct reading *reading = registers_selected(ui, &index);
    const struct profile_register *definition = reading->definition;
    struct text title = {0};
    struct text text = {0};

    if (reading->name)
        text_add(&title, reading->name);
    else
        words_register(&title, reading);
    if (definition && definition->label)
        text_printf(&title, " (%s)", definition->label);
    area_rule(&area, text_string(&title), definition ? accesses[definition->access & 3] : "");

    area = area_inset(area);
    if (reading_is_plain(reading))
        word_views_summary(ui, &text, index);
    else
        describe(ui, &text, reading);
    area_wrap(&area, "", 0, STYLE_PLAIN, text_string(&text));
    text_free(&title);
    text_free(&text);
}

static void draw_empty(struct ui *ui, struct area area)
{
    if (ui->registers_left)
        area_placard(area, "Reading the rows", "The values will be here in a moment.");
    else if (registers_count(ui->registers, ui->station))
        area_placard(area, "None of its registers has been seen", "u lists them all.");
    else
        area_placard(area, "No values from this device yet",
                     ui->options.master ? "r reads some. Left and Right go to other devices."
                                        : "They come with a good reply to a read, or a write that "
                                          "is accepted. Left and Right go to other devices.");
}

static void draw(struct ui *ui, struct area area)
{
    struct grid grid = grid_over(columns, COUNT_OF(columns));
    size_t devices = scene_select_device(ui);
    struct scroll *scroll = scroll_of(ui);
    size_t count = count_listed(ui);

    if (!devices) {
        scene_draw_waiting(ui, area, "register values");
        return;
    }
    draw_strip(ui, area_cut_top(&area, 1), ui->listed, devices);
    if (!count) {
        draw_empty(ui, area);
        return;
    }
    struct area about = area_cut_bottom(&area, area.height >= HEIGHT_FOR_ABOUT ? ABOUT_LINES : 0);
    size_t end = scroll_fit(scroll, count, area.height - 1);

    ui->page_lines = most_of(area.height - 1, 1);
    for (size_t line = scroll->top, index = index_of_line(ui, line); line < end; index++) {
        if (!is_listed(ui, index))
            continue;
        if (line++ == scroll->selected)
            grid_select(&grid);
        add_reading(ui, &grid, index, area.width);
    }
    grid_draw(&grid, &area);
    draw_about(ui, about);
}

static void status(struct ui *ui, struct pen *pen)
{
    size_t count = registers_count(ui->registers, ui->station);
    size_t seen = 0;

    for (size_t i = 0; i < count; i++)
        seen += registers_at(ui->registers, ui->station, i)->seen.row != 0;
    if (registers_full(ui->registers))
        pen_printf(pen, STYLE_WARNING, "only the first %d registers are kept  ", READINGS_MAX);
    if (count)
        pen_printf(pen, STYLE_FAINT, "%zu of %zu seen; * just changed; Left, Right: other devices",
                   seen, count);
}

static void move(struct ui *ui, int64_t lines)
{
    struct scroll *scroll = scroll_of(ui);

    scroll_move(scroll, lines, count_listed(ui));
}

static void shift(struct ui *ui, int by)
{
    scene_move_device(ui, by);
}

static void enter(struct ui *ui)
{
    const struct reading *reading = registers_selected(ui, NULL);

    if (reading && reading->seen.row)
        traffic_visit(ui, reading->seen.row);
}

const struct view registers_view = {
    .name = "Registers",
    .draw = draw,
    .status = status,
    .move = move,
    .shift = shift,
    .enter = enter,
    .enter_hint = "frame",
    .page = &registers_page,
    .shows_ages = true,
    .shows_registers = true,
};
