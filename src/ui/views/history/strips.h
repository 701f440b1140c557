/* What the History view draws: for the bus and some stations, the counts in each column of time. */
#ifndef TAP485_UI_VIEWS_HISTORY_STRIPS_H
#define TAP485_UI_VIEWS_HISTORY_STRIPS_H

#include "../../screens.h"
#include "tap485/diagnose/timeline.h"

struct strips {
    const struct station *const *stations; /* NULL is the bus */
    size_t count;
    int64_t start_ns, column_ns;
    int width;

    /* From strips_count. The caller frees `cells`. */
    struct timeline_counts *cells;
    int64_t detail_ns; /* above 0 if the counts are kept only for times as long as this */
};

/* From the rows themselves where they are at hand and not too many, and else from the timeline. */
void strips_count(struct ui *ui, struct strips *strips);

static inline struct timeline_counts *strips_cell(const struct strips *strips, size_t lane, int x)
{
    return &strips->cells[lane * (size_t)strips->width + (size_t)x];
}

/* The station's first timeout or damaged frame in that time, or else its first row; or 0. */
uint64_t strips_find_row(struct ui *ui, const struct station *station, int64_t from_ns,
                         int64_t to_ns);

#endif
