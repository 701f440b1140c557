/* What surrounds a view: the title, the tabs, the status line and the keys. */
#include "input/actions.h"

enum { MESSAGE_LINES_MAX = 5, SOURCE_WIDTH_MIN = 12, ROOMY_HEIGHT = 8 };

/* A part of the title. The parts are dropped in the reverse of this order as room runs out. */
enum title_part {
    PART_MODE,
    PART_FAULTS,
    PART_RECORDING,
    PART_LINE,
    PART_SOURCE,
    PART_NAME,
    PART_RATE,
    PART_COUNT
};

struct title {
    struct text texts[PART_COUNT];
    enum style styles[PART_COUNT];
};

static struct text *part(struct title *title, enum title_part which, enum style style)
{
    title->styles[which] = style;
    return &title->texts[which];
}

static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash && slash[1] ? slash + 1 : path;
}

static void word_mode(const struct ui *ui, struct title *title)
{
    const struct live_status *status = live_status(ui->live);

    if (status->state == LIVE_GONE)
        text_add(part(title, PART_MODE, STYLE_FAULT), "DISCONNECTED");
    else if (ui->options.master)
        text_add(part(title, PART_MODE, STYLE_WARNING), "ACTIVE");
    else if (!status->from_file)
        text_add(part(title, PART_MODE, STYLE_GOOD), "PASSIVE");

    if (status->recording_fails)
        text_add(part(title, PART_RECORDING, STYLE_FAULT), "NOT RECORDING");
    else if (status->recording)
        text_printf(part(title, PART_RECORDING, STYLE_PLAIN), "rec %.24s",
                    base_name(status->recording));
}

static void word_rate(const struct ui *ui, struct text *text)
{
    const struct bus *bus = ui->display.bus;
    double load = bus_load(bus);

    if (live_status(ui->live)->from_file) {
        words_plural(text, bus->frames, "frame");
    } else {
        double rate;
        double recent;

        bus_recent(bus, ui->display.now_ns, &rate, &recent);
        load = load < 0 ? load : recent;
        text_printf(text, rate > 0 && rate < 10 ? "%.1f frames/s" : "%.0f frames/s", rate);
    }
    if (load >= 0)
        text_printf(text, "  load %.0f%%", load * 100);
}

static void word_title(const struct ui *ui, struct title *title)
{
    static const char *const origins[] = {
        [LINE_GIVEN] = "", [LINE_TRYING] = " (trying)", [LINE_FOUND] = " (found)"};
    const struct line *line = pipeline_line(live_pipeline(ui->live));
    size_t faults = findings_count(&ui->display.findings, SEVERITY_FAULT);
    size_t warnings = findings_count(&ui->display.findings, SEVERITY_WARNING);
    char name[LINE_NAME_SIZE];

    text_add(part(title, PART_NAME, STYLE_STRONG), "tap485");
    text_add(part(title, PART_SOURCE, STYLE_PLAIN), ui->options.source);
    text_printf(part(title, PART_LINE, line->origin == LINE_TRYING ? STYLE_WARNING : STYLE_PLAIN),
                "%s%s", line_name(line, name), origins[line->origin]);
    word_mode(ui, title);
    word_rate(ui, part(title, PART_RATE, STYLE_PLAIN));
    if (faults)
        words_plural(part(title, PART_FAULTS, STYLE_FAULT), faults, "fault");
    else if (warnings)
        words_plural(part(title, PART_FAULTS, STYLE_WARNING), warnings, "warning");
    else if (ui->display.bus->frames)
        text_add(part(title, PART_FAULTS, STYLE_GOOD), "no faults");
}

/* A long path keeps its end. The rate moves down beside the tabs before it is given up. */
static void draw_title(struct ui *ui, struct pen pen, struct pen beside_tabs)
{
    static const enum title_part left[] = {PART_NAME, PART_SOURCE, PART_LINE, PART_MODE,
                                           PART_RECORDING};
    struct title title = {0};
    int widths[PART_COUNT] = {0};
    int room = pen.right - pen.x + 2;

    word_title(ui, &title);
    for (enum title_part each = 0; each < PART_COUNT; each++) {
        int width = canvas_width(&ui->canvas, text_string(&title.texts[each]));

        if (each == PART_SOURCE)
            width = least_of(width, most_of(room - (int)sizeof("tap485  "), SOURCE_WIDTH_MIN));
        widths[each] = width && width + 2 <= room ? width : 0;
        room -= widths[each] ? width + 2 : 0;
    }
    for (size_t i = 0; i < COUNT_OF(left); i++) {
        const char *string = text_string(&title.texts[left[i]]);
        bool cut = false;

        for (; canvas_width(&ui->canvas, string) + cut > widths[left[i]] && *string; cut = true)
            string = string_skip(string, 1);
        if (*string) {
            pen_printf(&pen, title.styles[left[i]], "%s%s", cut ? "…" : "", string);
            pen_cell(&pen, 2, STYLE_PLAIN, "");
        }
    }
    if (widths[PART_FAULTS]) {
        pen_put_right(&pen, title.styles[PART_FAULTS], title.texts[PART_FAULTS].data);
        pen_put_right(&pen, STYLE_PLAIN, "  ");
    }
    pen_put_right(widths[PART_RATE] ? &pen : &beside_tabs, STYLE_PLAIN,
                  title.texts[PART_RATE].data);
    for (enum title_part each = 0; each < PART_COUNT; each++)
        text_free(&title.texts[each]);
}

static void draw_tabs(const struct ui *ui, struct pen *pen)
{
    enum { WIDTH_FOR_NAMES = 70 };
    bool named = pen->right - pen->x >= WIDTH_FOR_NAMES;

    for (enum view_id id = 0; id < VIEW_HELP; id++) {
        if (id == ui->view) {
            pen->reversed = true;
            pen_printf(pen, STYLE_STRONG, "[%u %s]", id + 1, views[id]->name);
            pen->reversed = false;
        } else if (ui_offers(ui, id)) {
            pen_printf(pen, STYLE_ACCENT, " %u ", id + 1);
            if (named)
                pen_printf(pen, STYLE_PLAIN, "%s ", views[id]->name);
        }
    }
}

static double share_done(const struct ui *ui, uint64_t left)
{
    return 1 - (double)left / (double)(ui->display.last_row + 1 - history_first(ui->history));
}

/* What is under way, the most pressing first. Returns its share done, or a negative number. */
static double word_activity(const struct ui *ui, struct text *text)
{
    const struct live_status *status = live_status(ui->live);

    if (ui->save) {
        text_add(text, "saving");
        return save_progress(ui);
    }
    if (ui->search.step) {
        text_add(text, "searching; Esc stops");
    } else if (display_is_loading(ui)) {
        text_add(text, "loading");
        return status->progress;
    } else if (ui->filter_index_left) {
        text_add(text, "filtering");
        return share_done(ui, ui->filter_index_left);
    } else if (ui->registers_left && views[ui->view]->shows_registers) {
        text_add(text, "reading the rows");
        return share_done(ui, ui->registers_left);
    } else if (ui->display.paused) {
        text_add(text, "PAUSED, ");
        words_plural(text, history_last(ui->history) - ui->display.last_row, "new row");
    } else if (display_is_playable(ui) && status->state != LIVE_ENDED) {
        text_printf(text, status->speed > 0 ? "playing %gx" : "PAUSED", status->speed);
        return status->progress;
    } else if (ui->poll_count) {
        size_t failing = 0;

        for (size_t i = 0; i < ui->poll_count; i++)
            failing += ui->polls[i].failing;
        words_plural(text, ui->poll_count, "poll");
        if (failing)
            text_printf(text, ", %zu failing", failing);
    } else if (status->state == LIVE_ENDED && !display_is_playable(ui)) {
        text_add(text, "the input has ended");
    }
    return -1;
}

static void draw_activity(struct pen *pen, const char *words, double share)
{
    enum { BAR_WIDTH = 18 };
    struct pen bar = *pen;

    if (share >= 0 && pen->right - pen->x >= 2 * BAR_WIDTH) {
        pen->right -= BAR_WIDTH;
        bar.x = pen->right + 1;
        pen_progress(&bar, share);
    }
    if (*words && pen_put_right(pen, STYLE_WARNING, words))
        pen_put_right(pen, STYLE_PLAIN, "  ");
}

static void draw_status(struct ui *ui, struct pen pen)
{
    const struct job_status *job = &ui->job;
    struct text words = {0};

    if (job->state == JOB_RUNNING) {
        draw_activity(&pen, "Esc cancels",
                      job->total ? (double)job->done / (double)job->total : -1);
        pen_put(&pen, STYLE_OURS, job->message[0] ? job->message : job->command);
        return;
    }
    double share = word_activity(ui, &words);

    draw_activity(&pen, text_string(&words), share);
    text_free(&words);
    if (views[ui->view]->status)
        views[ui->view]->status(ui, &pen);
}

static void draw_message(const struct ui *ui, struct area *over)
{
    int lines = area_wrapped_height(area_inset(*over), 0, ui->message.text);
    struct area area = area_cut_bottom(over, least_of(lines, MESSAGE_LINES_MAX));

    area_wipe(area);
    area = area_inset(area);
    area_wrap(&area, "", 0, ui->message.style, ui->message.text);
}

struct pen main_screen_draw(struct ui *ui)
{
    struct area body = canvas_begin(&ui->canvas);
    bool roomy = body.height >= ROOMY_HEIGHT;
    struct area title = area_inset(area_cut_top(&body, body.height > 2));
    struct area tabs = area_cut_top(&body, roomy);
    struct area below = body;
    struct area hints = area_inset(area_cut_bottom(&body, roomy));
    struct area above_hints = body;
    struct area status = area_inset(area_cut_bottom(&body, body.height > 2));
    struct pen tabs_pen = area_line(&tabs);
    struct pen cursor = {.x = -1};

    draw_tabs(ui, &tabs_pen);
    tabs_pen.right--;
    draw_title(ui, area_line(&title), tabs_pen);
    ui->page_lines = most_of(body.height - 2, 1);
    views[ui->view]->draw(ui, body);
    draw_status(ui, area_line(&status));

    if (ui->prompt.kind) {
        cursor = prompt_draw(&ui->prompt, &below);
    } else if (!ui->picker.choose && !jobs_question_is_up(ui)) {
        actions_draw_hints(ui, area_line(&hints));
    }
    /* A message covers the status line, unless that has work to show. */
    if (ui->message.text[0] && ui->prompt.kind)
        draw_message(ui, &below);
    else if (ui->message.text[0])
        draw_message(ui,
                     display_is_loading(ui) || ui->job.state == JOB_RUNNING ? &body : &above_hints);
    if (ui->picker.choose)
        picker_draw(&ui->picker, below);
    else if (jobs_question_is_up(ui))
        jobs_draw_question(ui, below);
    return cursor;
}
