/*
 * The screens. Open them before the engine starts, so that they hear its first row, and close them
 * after it has stopped. They borrow everything in the options, and print nothing once closed.
 */
#ifndef TAP485_UI_H
#define TAP485_UI_H

#include "tap485/error.h"

struct live;
struct master;
struct ui;

struct ui_options {
    struct live *live;
    struct master *master; /* NULL in a passive run and for a file: then no key can transmit */
    const char *source;    /* the port or file, for the title line */
    const char *input;     /* the file being read ("-" too), never to be saved over; or NULL */
    const char *recording; /* what -w names, or NULL */
    const char *filter;    /* the expression to start with, or NULL */
};

/* Checks the filter and the terminal's type, but leaves the terminal as it is. */
struct ui *ui_open(const struct ui_options *options, struct error *error);

/*
 * Takes the terminal until the user quits, the terminal hangs up, or SIGINT, SIGTERM or SIGHUP
 * comes, and then restores it. It handles those signals, SIGTSTP and SIGWINCH while it runs: other
 * threads must block them. Keys come from /dev/tty when standard input is no terminal.
 */
bool ui_run(struct ui *ui, struct error *error);

void ui_close(struct ui *ui);

#endif
