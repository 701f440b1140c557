/* The engine, on a port that answers before its write has returned, and on a small file. */
#include "unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/base/text.h"
#include "tap485/base/thread.h"
#include "tap485/device/devices.h"
#include "tap485/import/files.h"
#include "tap485/port/port.h"
#include "tap485/run/live.h"

#define REQUEST "09 03 0010 0002 crc"
#define REPLY "09 03 04 0001 0002 crc"

enum { ROWS_MAX = 64, FASTEST_BAUD = 115200 };

struct rig {
    struct port port;
    int pipe[2];
    char path[32];
    struct devices *devices;
    struct live *live;
    struct row rows[ROWS_MAX]; /* without their bytes */
    size_t row_count;
};

static bool rig_read(struct port *port, chunk_sink *sink, void *context, struct error *error)
{
    uint8_t bytes[64];
    ssize_t count = read(port->fd, bytes, sizeof(bytes));

    if (count <= 0)
        return error_set(error, "the rig broke");
    sink(context,
         &(struct chunk){.time_ns = clock_now_ns(), .bytes = bytes, .length = (size_t)count});
    return true;
}

static bool rig_write(struct port *port, const uint8_t *bytes, size_t length, struct error *error)
{
    struct rig *rig = (struct rig *)port;
    int64_t before_ns = live_last_byte_ns(rig->live);
    uint8_t reply[16];
    size_t reply_length = unit_bytes(reply, REPLY);

    if (write(rig->pipe[1], reply, reply_length) < 0)
        return error_set(error, "the rig broke");
    while (live_last_byte_ns(rig->live) == before_ns)
        sleep_until(clock_now_ns() + NS_PER_MS);
    return true;
}

static bool rig_configure(struct port *port, const struct line *line, struct error *error)
{
    if (line->baud > FASTEST_BAUD)
        return error_set(error, "too fast");
    port->line = *line;
    return true;
}

static void rig_close(struct port *port)
{
    close(port->fd);
}

static void keep_row(void *context, const struct row *row)
{
    struct rig *rig = context;

    if (rig->row_count < ROWS_MAX)
        rig->rows[rig->row_count++] = *row;
}

static void rig_begin(struct rig *rig, struct live_options options)
{
    options.devices = rig->devices = devices_new();
    options.interrupt_fd = -1;
    options.hear = keep_row;
    options.context = rig;
    rig->live = live_new(&options);
    live_start(rig->live);
}

static void rig_on_port(struct rig *rig, bool active)
{
    static const struct port_ops ops = {
        .read = rig_read, .write = rig_write, .configure = rig_configure, .close = rig_close};

    assert_int_equal(pipe(rig->pipe), 0);
    rig->port = (struct port){.ops = &ops, .fd = rig->pipe[0], .line = LINE_8N1(9600)};
    rig->port.line.origin = LINE_TRYING;
    rig_begin(rig, (struct live_options){.ports = {&rig->port}, .active = active});
}

/* Four rows, an hour apart. */
static void rig_on_file(struct rig *rig, double speed)
{
    struct text log = {0};
    struct error error;
    uint8_t bytes[16];

    for (int i = 0; i < 4; i++) {
        text_printf(&log, "%d.5 ", 3600 * i);
        text_hex(&log, bytes, unit_bytes(bytes, i % 2 ? REPLY : REQUEST), ' ');
        text_char(&log, '\n');
    }
    snprintf(rig->path, sizeof(rig->path), "/tmp/tap485-XXXXXX");
    rig->pipe[1] = mkstemp(rig->path);
    assert_int_equal(write(rig->pipe[1], log.data, log.length), log.length);
    text_free(&log);

    struct files *files = files_open(&(struct files_options){.paths = (const char *[]){rig->path},
                                                             .count = 1,
                                                             .line = LINE_8N1(9600)},
                                     &error);
    assert_non_null(files);
    rig_begin(rig, (struct live_options){.files = files, .speed = speed});
}

static bool rig_end(struct rig *rig, struct error *error)
{
    bool ok = live_close(rig->live, error);

    close(rig->pipe[1]);
    unlink(rig->path);
    devices_free(rig->devices);
    return ok;
}

/* Returns the count of rows once there are so many, or the run has ended. */
static uint64_t wait_for_rows(struct rig *rig, uint64_t wanted)
{
    int64_t deadline_ns = clock_now_ns() + 60 * NS_PER_S;
    uint64_t rows;

    live_lock(rig->live);
    while ((rows = pipeline_bus(live_pipeline(rig->live))->rows) < wanted &&
           live_status(rig->live)->state != LIVE_ENDED && live_wait(rig->live, deadline_ns))
        continue;
    live_unlock(rig->live);
    return rows;
}

static struct line current_line(struct rig *rig)
{
    live_lock(rig->live);
    struct line line = *pipeline_line(live_pipeline(rig->live));
    live_unlock(rig->live);
    return line;
}

static void what_we_send_comes_before_its_reply_and_ends_the_hunt(void **state)
{
    struct rig rig = {0};
    struct error error;
    uint8_t bytes[16];

    rig_on_port(&rig, true);
    for (size_t i = 0; i < ROWS_MAX; i += 2) {
        assert_true(live_transmit(rig.live, NULL, bytes, unit_bytes(bytes, REQUEST), &error));
        assert_int_equal(wait_for_rows(&rig, i + 2), i + 2);
        assert_int_equal(rig.rows[i].frame.side, SIDE_OURS);
        assert_int_equal(rig.rows[i + 1].request, i + 1);
    }
    assert_int_equal(current_line(&rig).origin, LINE_GIVEN);
    live_stop(rig.live);
    assert_false(live_transmit(rig.live, NULL, bytes, 1, &error));
    assert_true(rig_end(&rig, &error));
}

static void a_passive_run_refuses_to_send(void **state)
{
    struct rig rig = {0};
    struct error error;

    rig_on_port(&rig, false);
    assert_false(live_transmit(rig.live, NULL, (uint8_t[]){1}, 1, &error));
    assert_contains(error.text, "--active");
    assert_true(live_last_byte_ns(rig.live) == TIME_UNKNOWN);
    assert_true(rig_end(&rig, &error));
}

static void the_pipeline_has_the_line_that_the_port_really_took(void **state)
{
    struct rig rig = {0};
    struct error error;

    rig_on_port(&rig, true);
    assert_true(live_configure(rig.live, &LINE_8N1(19200), &error));
    assert_int_equal(current_line(&rig).baud, 19200);
    assert_false(live_configure(rig.live, &LINE_8N1(921600), &error));
    assert_string_equal(error.text, "too fast");
    assert_int_equal(current_line(&rig).baud, 19200);
    assert_true(rig_end(&rig, &error));
}

static void a_port_that_cannot_come_back_ends_the_run_with_its_bytes_kept(void **state)
{
    struct rig rig = {0};
    struct error error;

    rig_on_port(&rig, false);
    assert_int_equal(write(rig.pipe[1], "\x09\x03", 2), 2);
    close(rig.pipe[1]);
    rig.pipe[1] = -1;
    assert_int_equal(wait_for_rows(&rig, 2), 1);
    assert_false(rig_end(&rig, &error));
    assert_string_equal(error.text, "the rig broke");
}

static void a_file_is_stepped_played_and_rewound(void **state)
{
    struct rig rig = {0};
    struct error error;

    rig_on_file(&rig, LIVE_PAUSED);
    assert_int_equal(wait_for_rows(&rig, 0), 0);
    for (uint64_t steps = 1; steps <= 2; steps++) {
        live_lock(rig.live);
        live_step(rig.live);
        live_unlock(rig.live);
        assert_int_equal(wait_for_rows(&rig, steps), steps);
    }

    int64_t start_ns = clock_now_ns();
    live_lock(rig.live);
    live_set_speed(rig.live, 360000);
    live_unlock(rig.live);
    assert_int_equal(wait_for_rows(&rig, 5), 4);
    assert_true(clock_now_ns() - start_ns >= 10 * NS_PER_MS);

    assert_true(live_rewind(rig.live, LIVE_AT_ONCE, &error));
    assert_int_equal(wait_for_rows(&rig, 0), 0);
    live_start(rig.live);
    assert_int_equal(wait_for_rows(&rig, 5), 4);
    assert_true(rig_end(&rig, &error));
}

static void closing_does_not_wait_for_a_file_s_next_row(void **state)
{
    struct rig rig = {0};
    struct error error;

    rig_on_file(&rig, 1);
    assert_int_equal(wait_for_rows(&rig, 1), 1);
    assert_true(rig_end(&rig, &error));
    assert_int_equal(rig.row_count, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_we_send_comes_before_its_reply_and_ends_the_hunt),
        cmocka_unit_test(a_passive_run_refuses_to_send),
        cmocka_unit_test(the_pipeline_has_the_line_that_the_port_really_took),
        cmocka_unit_test(a_port_that_cannot_come_back_ends_the_run_with_its_bytes_kept),
        cmocka_unit_test(a_file_is_stepped_played_and_rewound),
        cmocka_unit_test(closing_does_not_wait_for_a_file_s_next_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
