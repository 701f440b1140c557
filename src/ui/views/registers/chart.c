/* The selected value as a chart over the whole recording, in place of the list. */
#include "../../screens.h"

/* The curve, or NULL while it has no points. */
static const struct curve *curve_of(const struct ui *ui)
{
    const struct curve *curve = registers_curve(ui->registers);

    return curve->count ? curve : NULL;
}

void chart_toggle(struct ui *ui)
{
    struct register_view *view = &ui->register_view;
    const struct reading *reading = registers_selected(ui);

    if (view->charting) {
        view->charting = false;
    } else if (!reading || !reading->seen.row) {
        ui_say(ui, STYLE_PLAIN, "Select a register that has been seen.");
    } else if (reading->seen.value.kind == NUMBER_NONE && !reading->seen.samples) {
        ui_say(ui, STYLE_PLAIN, "Only a number has a chart.");
    } else {
        view->charting = true;
        registers_go_to(ui, ui->station, reading->table, reading->reg);
        view->plot = (struct line_plot){0};
    }
}

void chart_follow_selection(struct ui *ui)
{
    const struct reading *reading = ui->register_view.charting ? registers_selected(ui) : NULL;

    registers_chart(ui->registers, ui->station, reading);
}

/* With the digits and unit of the reading. */
static void add_number(struct text *text, const struct reading *reading, double number)
{
    const struct value *like = &reading->seen.value;

    if (like->kind == NUMBER_FIXED)
        text_printf(text, "%.*f", like->decimals, number);
    else
        text_printf(text, "%.*g", like->kind == NUMBER_REAL ? like->decimals : 7, number);
    if (reading->unit)
        text_printf(text, " %s", reading->unit);
}

static void draw_cursor(struct ui *ui, struct area area, const struct reading *reading,
                        const struct curve *curve)
{
    const struct point *point = plot_cursor(&ui->register_view.plot, curve);
    struct pen pen = area_line(&area);
    struct text text = {0};

    add_number(&text, reading, point->value);
    pen_put(&pen, STYLE_PLAIN, "Cursor: ");
    pen_put(&pen, STYLE_STRONG, text.data);
    text_truncate(&text, 0);
    if (curve->timed) {
        text_add(&text, " at ");
        output_time(&text, point->x);
    }
    text_add(&text, " in row ");
    words_count(&text, point->row);
    pen_put(&pen, STYLE_PLAIN, text.data);
    text_free(&text);
}

void chart_draw_value(struct ui *ui, struct area area)
{
    const struct reading *reading = registers_selected(ui);
    struct text title = {0}, note = {0};

    const struct curve *curve = curve_of(ui);

    if (!reading || !curve) {
        area_message(area, ui->registers_left ? "Reading the rows" : "No numbers to draw",
                     "Esc goes back to the list.");
        return;
    }

    size_t lowest, highest;

    text_add(&title, "Address ");
    station_label(&title, ui->station);
    text_add(&title, ", ");
    if (!reading->name) {
        words_register(&title, reading);
        text_add(&title, " as ");
    }
    type_or_name(&title, ui, reading);
    curve_extremes(curve, 0, curve->count, &lowest, &highest);
    add_number(&note, reading, curve->points[lowest].value);
    text_add(&note, " to ");
    add_number(&note, reading, curve->points[highest].value);
    area_rule(&area, title.data, note.data);
    area_cut_top(&area, 1);
    area.line = 0;
    area = area_inset(area);
    struct area below = area_cut_bottom(&area, 1);

    plot_draw(&ui->register_view.plot, curve, area);
    draw_cursor(ui, below, reading, curve);
    text_free(&title);
    text_free(&note);
}

void chart_status(struct ui *ui, struct pen *pen)
{
    const struct curve *curve = curve_of(ui);
    struct text text = {0};

    if (!curve)
        return;
    words_plural(&text, curve->readings, "reading");
    text_add(&text, curve->run_length ? " (peaks only)" : "");
    pen_printf(pen, STYLE_FAINT, "%s; Left, Right: move; Up, Down: peaks; Esc: list", text.data);
    text_free(&text);
}

/* Up and Down come as one line, the wheel and the page keys as more, and Home and End as far. */
void chart_move(struct ui *ui, int64_t lines)
{
    const struct curve *curve = curve_of(ui);

    if (curve && (lines == 1 || lines == -1))
        plot_seek_extreme(&ui->register_view.plot, curve, lines < 0);
    else if (curve)
        plot_move(&ui->register_view.plot, curve, lines);
}

void chart_shift(struct ui *ui, int by)
{
    if (curve_of(ui))
        plot_move(&ui->register_view.plot, curve_of(ui), by);
}

void chart_zoom(struct ui *ui, bool in)
{
    if (!ui->register_view.charting)
        ui_say(ui, STYLE_PLAIN, "That key zooms a chart. t opens one.");
    else if (curve_of(ui))
        plot_zoom(&ui->register_view.plot, curve_of(ui), in);
}

void chart_enter(struct ui *ui)
{
    if (curve_of(ui))
        traffic_visit(ui, plot_cursor(&ui->register_view.plot, curve_of(ui))->row);
}
