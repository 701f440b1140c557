/* The simulated nhr-ws5x: its registers are in ws5x.c, and its two logs in ws5x_logs.c. */
#ifndef TAP485_SIM_INSTRUMENTS_WS5X_H
#define TAP485_SIM_INSTRUMENTS_WS5X_H

#include "meter.h"

enum { WS5X_SIGNALS = 6, WS5X_ALARMS_MAX = 200, WS5X_RECORDS_MAX = 65536 + 256 };

struct ws5x_alarm {
    uint32_t time_s;
    uint16_t value;
    uint8_t type; /* 4 for each channel, 2 for high, and 1 for its return */
};

/* A download under way: the last page sent, and where the whole ends. */
struct ws5x_paging {
    uint64_t from, next, end;
};

struct ws5x {
    struct meter meter;
    int64_t clock_offset_s;
    unsigned forced_output; /* register 131, which cannot be read */

    struct ws5x_alarm alarms[WS5X_ALARMS_MAX];
    size_t alarm_count;
    struct ws5x_paging alarm_paging;

    /* A ring, by numbers that never repeat. A record's values follow from its time. */
    uint32_t record_times_s[WS5X_RECORDS_MAX];
    uint64_t oldest, newest_end;
    int64_t logged_s;
    struct ws5x_paging record_paging;
};

/* Temperature, humidity, dew point, CO2, noise and pressure, as registers 0-5 hold them. */
void ws5x_signals(const struct ws5x *ws5x, double time_s, uint16_t words[WS5X_SIGNALS]);

void ws5x_log_alarm(struct ws5x *ws5x, struct ws5x_alarm alarm);

/* Stores the records that have come due by the device's clock. */
void ws5x_log_records(struct ws5x *ws5x, int64_t clock_s, uint32_t interval_s);

/* Functions 0x20-0x23 and 0x30-0x35. */
enum refusal ws5x_serve_log(struct ws5x *ws5x, unsigned fc, struct cursor *data,
                            struct sim_reply *reply);

#endif
