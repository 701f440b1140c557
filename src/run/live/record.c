/* The thread that writes the capture, so that a slow disk or a full pipe holds up nothing else. */
#include "engine.h"

#include <errno.h>

#include "tap485/base/alloc.h"
#include "tap485/model/protocol.h"
#include "tap485/record/recorder.h"

#define SYNC_PERIOD_NS (3 * NS_PER_S)

/* A nearly full disk takes a row now and then; it has to take them all for a while. */
#define RECOVERY_NS (2 * NS_PER_S)

struct capture_writer {
    struct live *live;
    int64_t sync_ns;   /* when what has been written is due on the disk */
    int64_t failed_ns; /* the last failure, or TIME_UNKNOWN once it has passed */
    bool pipe_closed;  /* the pipe's reader has left */

    /* A batch is not aligned, so a row's spans are copied out of it. */
    struct span spans[FRAME_MAX];
    uint8_t pdu[FRAME_MAX];
};

/* The byte that goes before each entry of the queue. */
enum queue_entry { ENTRY_ROW, ENTRY_PAUSE };

static void put_entry(struct live *live, const struct queue_part *parts, size_t count)
{
    bool overflowed = live->overflowing;

    if (!live->status.recording)
        return;
    live->overflowing = !queue_put(live->rows, parts, count);
    if (live->overflowing && !overflowed) {
        struct error error;

        error_set(&error, "the capture lacks rows: it is written too slowly, and the backlog has "
                          "no more room (in $TMPDIR or /var/tmp)");
        live_fail(live, &error);
        live_tell(live, true, "%s", error.text);
    }
}

void live_record(struct live *live, const struct row *row)
{
    const struct frame *frame = &row->frame;
    const struct queue_part parts[] = {
        {&(uint8_t){ENTRY_ROW}, 1},
        {row, sizeof(*row)},
        {frame->spans, frame->span_count * sizeof(*frame->spans)},
        {frame->bytes, frame->length},
        {frame->flags, frame->flags ? frame->length : 0},
    };

    put_entry(live, parts, COUNT_OF(parts));
}

void record_pause(struct live *live, const struct pause *pause)
{
    const struct queue_part parts[] = {{&(uint8_t){ENTRY_PAUSE}, 1}, {pause, sizeof(*pause)}};

    put_entry(live, parts, COUNT_OF(parts));
}

static bool next_row(struct capture_writer *writer, struct cursor *batch, struct row *row)
{
    const uint8_t *head = cursor_take(batch, sizeof(*row));

    if (!head)
        return false;
    memcpy(row, head, sizeof(*row));

    struct frame *frame = &row->frame;
    size_t spans_size = frame->span_count * sizeof(*frame->spans);
    const uint8_t *spans = cursor_take(batch, spans_size);
    if (!spans)
        return false;
    frame->spans = memcpy(writer->spans, spans, spans_size);
    frame->bytes = cursor_take(batch, frame->length);
    if (frame->flags)
        frame->flags = cursor_take(batch, frame->length);
    row_find_pdu(row, writer->pdu);
    return true;
}

static bool write_entry(struct capture_writer *writer, struct cursor *batch, struct error *error)
{
    struct recorder *recorder = writer->live->options.recorder;
    struct pause pause;
    struct row row;

    if (cursor_u8(batch) == ENTRY_ROW)
        return !next_row(writer, batch, &row) || recorder_write(recorder, &row, error);
    const uint8_t *bytes = cursor_take(batch, sizeof(pause));

    return !bytes || recorder_write_pause(recorder, memcpy(&pause, bytes, sizeof(pause)), error);
}

static void note_failure(struct capture_writer *writer, struct error *error)
{
    struct live *live = writer->live;

    writer->pipe_closed |= errno == EPIPE;
    writer->failed_ns = clock_now_ns();
    live_lock(live);
    if (writer->pipe_closed) {
        live_end(live);
    } else if (!live->status.recording_fails) {
        live->status.recording_fails = true;
        live_tell(live, true, "NOT RECORDING: %s", error->text);
        error_prefix(error, "the capture lacks rows: ");
        live_fail(live, error);
    }
    live_unlock(live);
}

static void note_success(struct capture_writer *writer)
{
    struct live *live = writer->live;

    if (writer->failed_ns == TIME_UNKNOWN || clock_now_ns() - writer->failed_ns < RECOVERY_NS)
        return;
    writer->failed_ns = TIME_UNKNOWN;
    live_lock(live);
    live->status.recording_fails = false;
    live_tell(live, false, "recording to %s again", live->options.recording);
    live_unlock(live);
}

/* Each batch goes to the kernel at once, where it outlasts the program. */
static void write_batch(struct capture_writer *writer, const struct text *batch)
{
    struct recorder *recorder = writer->live->options.recorder;
    struct cursor cursor = batch_cursor(batch);
    struct error error;
    bool ok = true;

    live_check_backlog(writer->live, writer->live->rows, "the capture lacks rows");
    while (!writer->pipe_closed && cursor_left(&cursor)) {
        if (!write_entry(writer, &cursor, &error)) {
            note_failure(writer, &error);
            ok = false;
        }
    }

    int64_t now_ns = clock_now_ns();
    bool to_disk = now_ns >= writer->sync_ns;
    if (to_disk || writer->sync_ns == NO_DEADLINE)
        writer->sync_ns = to_disk ? NO_DEADLINE : now_ns + SYNC_PERIOD_NS;
    if (!recorder_flush(recorder, to_disk, &error))
        note_failure(writer, &error);
    else if (ok && batch->length)
        note_success(writer);
}

void *record_thread(void *context)
{
    struct live *live = context;
    struct capture_writer writer = {
        .live = live, .sync_ns = NO_DEADLINE, .failed_ns = TIME_UNKNOWN};
    struct text batch = {0};
    struct error error;

    /* The first batch is empty, and sends the file's header: Wireshark waits for it. */
    do
        write_batch(&writer, &batch);
    while (queue_take(live->rows, &batch, writer.sync_ns));
    if (!recorder_close(live->options.recorder, &error))
        note_failure(&writer, &error);
    text_free(&batch);

    live_lock(live);
    live->recorded = true;
    live_wake(live);
    live_unlock(live);
    return NULL;
}
