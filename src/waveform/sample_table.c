#include <inttypes.h>
#include <stdlib.h>

#include "table_layout.h"
#include "tap485/base/alloc.h"
#include "tap485/base/percentile.h"
#include "tap485/waveform/readers.h"

struct sample_table {
    struct waveform *waveform;
    struct table_layout layout;
    uint64_t lines, rows;
    double time_s;
    uint64_t levels;
};

bool sample_table_recognise(const char *const *lines, size_t count)
{
    struct table_layout layout;

    return table_layout_find(lines, count, 0, &layout);
}

struct sample_table *sample_table_open(struct waveform *waveform, const char *const *lines,
                                       size_t count, struct error *error)
{
    struct sample_table *table = xcalloc(1, sizeof(*table));
    struct table_layout *layout = &table->layout;

    table->waveform = waveform;
    if (!table_layout_find(lines, count, waveform_options(waveform)->sample_rate, layout)) {
        error_set(error, "it has no rows of samples: a time, and a number for each channel");
    } else if (!layout->has_times && layout->interval_s == 0) {
        error_set(error, "it has samples but does not say their rate (give it with --sample-rate)");
    } else if (waveform_begin(waveform, &layout->channels, error)) {
        if (layout->channels_dropped)
            waveform_warn(waveform,
                          "its last %zu channels are left out (the limit is %d analogue "
                          "and %d logic ones)",
                          layout->channels_dropped, WAVEFORM_ANALOG_MAX, WAVEFORM_LOGIC_MAX);
        return table;
    }
    free(table);
    return NULL;
}

void sample_table_close(struct sample_table *table)
{
    free(table);
}

const char *sample_table_kind(const struct sample_table *table)
{
    if (table->layout.channels.analog_count)
        return "table of voltages";
    return table->layout.interval_s > 0 ? "table of logic samples" : "table of edges";
}

/*
 * Many instruments write too few digits to tell one sample's time from the next. So evenly spaced
 * rows are counted, and what is written only keeps the count from drifting.
 */
static double row_time_s(const struct sample_table *table, struct quantity written, double unit)
{
    double counted_s = table->time_s + table->layout.interval_s;
    double doubt_s = written.last_digit * unit / 2;

    if (!table->rows || table->layout.interval_s == 0 || doubt_s * 20 < table->layout.interval_s)
        return written.value * unit;
    return clamp(counted_s, written.value * unit - doubt_s, written.value * unit + doubt_s);
}

bool sample_table_line(struct sample_table *table, const char *line)
{
    const struct table_layout *layout = &table->layout;
    double time_s = (double)table->rows * layout->interval_s;
    struct cell cells[COLUMNS_MAX];
    float volts[WAVEFORM_ANALOG_MAX];
    uint64_t levels = 0;

    if (table->lines++ < layout->first_row)
        return true;
    if (cells_split(line, layout->separator, cells) < layout->column_count)
        return false;
    for (size_t i = 0; i < layout->column_count; i++) {
        const struct column *column = &layout->columns[i];
        struct quantity number;
        double unit;

        if (column->kind == COLUMN_UNUSED)
            continue;
        if (!cell_quantity(&cells[i], &number, &unit))
            return false;
        unit = unit > 0 ? unit : column->unit;
        if (column->kind == COLUMN_TIME)
            time_s = row_time_s(table, number, unit);
        else if (column->kind == COLUMN_LOGIC)
            levels |= (uint64_t)(number.value > 0.5) << column->channel;
        else
            volts[column->channel] = (float)clamp(number.value * unit, -1e30, 1e30);
    }
    if (!isfinite(time_s))
        return false;
    if (layout->channels.analog_count || levels != table->levels || !table->rows)
        waveform_sample(table->waveform, time_s, levels, volts);
    else if (table->rows % 1024 == 0)
        waveform_advance(table->waveform, time_s);
    table->time_s = time_s;
    table->levels = levels;
    table->rows++;
    return true;
}

void sample_table_end(struct sample_table *table)
{
    uint64_t promised = table->layout.rows_promised;

    waveform_advance(table->waveform, table->time_s);
    if (table->rows < promised - promised / 100)
        waveform_warn(table->waveform,
                      "it is cut short: it has %" PRIu64 " of the %" PRIu64
                      " samples that its heading names",
                      table->rows, promised);
}
