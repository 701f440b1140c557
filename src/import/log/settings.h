/* Line settings as logs state them: "9600 8N1", "at 9600 bauds (E, 8, 1)", "Parity: EVEN". */
#ifndef TAP485_IMPORT_LOG_SETTINGS_H
#define TAP485_IMPORT_LOG_SETTINGS_H

#include "tap485/model/line.h"

/* Changes what the text states, and says whether it stated anything. */
bool settings_scan(const char *text, struct line *line);

/* The usual rate within 2% of this one, or 0. */
uint32_t settings_usual_rate(double baud);

#endif
