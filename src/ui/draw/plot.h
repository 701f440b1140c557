/* A curve as a line chart, with a cursor and zoom. Start from {0}: all of it, and no cursor yet.
 */
#ifndef TAP485_UI_DRAW_PLOT_H
#define TAP485_UI_DRAW_PLOT_H

#include "canvas.h"
#include "tap485/run/curve.h"

/* The places are in the curve's x. */
struct line_plot {
    bool placed; /* the cursor has been moved; until then it is on the newest point */
    uint64_t cursor_row;
    int64_t start, span; /* a span of 0 shows everything */
    int width;           /* in columns, when it was last drawn */
};

/* Each needs a curve with a point in it. */
const struct point *plot_cursor(const struct line_plot *plot, const struct curve *curve);
void plot_draw(struct line_plot *plot, const struct curve *curve, struct area area);

/* To the most prominent point of the next column that has any. */
void plot_move(struct line_plot *plot, const struct curve *curve, int64_t columns);

/* To the highest or lowest point that is shown. */
void plot_seek_extreme(struct line_plot *plot, const struct curve *curve, bool highest);

/* By a factor of two, around the cursor. */
void plot_zoom(struct line_plot *plot, const struct curve *curve, bool in);

#endif
