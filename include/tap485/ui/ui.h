/*
 * The screens. They borrow everything in the options: open them on an engine that has not started,
 * so that they hear its first row, and close them before the engine and the master.
 */
#ifndef TAP485_UI_UI_H
#define TAP485_UI_UI_H

#include "tap485/base/error.h"

struct live;
struct master;
struct ui;

struct ui_options {
    struct live *live;
    struct master *master;     /* NULL in a passive run and for a file: then no key can transmit */
    const char *source;        /* the port or file, for the title line */
    const char *const *inputs; /* files being read, never to be saved over; ends with NULL */
    const char *recording;     /* what -w names, or NULL */
    const char *filter;        /* the expression to start with, or NULL */
};

/* Checks the filter, and leaves the terminal as it is. */
struct ui *ui_open(const struct ui_options *options, struct error *error);

/*
 * Starts the engine and takes the terminal, until the user quits, the terminal hangs up or the
 * engine is interrupted; then restores it. Other threads must block SIGTSTP and SIGWINCH. Keys come
 * from /dev/tty when standard input is no terminal.
 */
bool ui_run(struct ui *ui, struct error *error);

/* Whole lines for the user, which the closed screens can no longer show; or "". */
const char *ui_farewell(const struct ui *ui);

void ui_close(struct ui *ui);

#endif
