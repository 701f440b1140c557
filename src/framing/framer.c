/*
 * `scan` moves along the window until a frame of a known layout starts there (match.c). What it has
 * passed over is then cut up by the default protocol, and the frame follows. Where a frame may
 * start but is not all there, the scan waits: for more bytes in a file, and on a live line until a
 * tick shows that a later frame is the true one, or that the rest is not coming.
 */
#include "tap485/framing/framer.h"

#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/framing/match.h"
#include "tap485/model/window.h"
#include "tap485/protocols/table.h"

enum {
    NOISE_BYTES = 512,  /* more junk in a row than damaged frames explain */
    STRAY_MEMORY = 200, /* frames */
    UNFRAMED_MAX = 2 * FRAME_MAX,
};

/*
 * Longer than an FTDI holds bytes back, and than a busy computer delays a read. Each is just under
 * its tick.
 */
static const int64_t settled_ns = (FRAMER_TICK_SOON_MS - 2) * NS_PER_MS;
static const int64_t abandoned_ns = (FRAMER_TICK_LAST_MS - 20) * NS_PER_MS;

struct framer {
    struct window window;
    size_t scan;
    struct match waiting; /* at `scan`, when that is short of the end */
    struct match_context context;
    const struct protocol *request_protocol; /* of the open one */
    size_t junk_run;                         /* bytes emitted as junk since the last frame */
    unsigned stray_life;                     /* frames until the last stray byte is forgotten */
    enum side side;

    uint16_t stream;
    const struct line *line;
    frame_sink *sink;
    void *sink_context;
};

struct framer *framer_new(uint16_t stream, const struct frame_timing *timing,
                          const struct line *line, frame_sink *sink, void *context)
{
    struct framer *framer = xcalloc(1, sizeof(*framer));

    *framer = (struct framer){.window.timing = timing,
                              .stream = stream,
                              .line = line,
                              .sink = sink,
                              .sink_context = context};
    return framer;
}

void framer_free(struct framer *framer)
{
    if (framer)
        window_free(&framer->window);
    free(framer);
}

static void emit(struct framer *framer, const struct protocol *protocol, size_t length)
{
    struct frame frame = {.protocol = protocol,
                          .side = framer->side,
                          .stream = framer->stream,
                          .line = *framer->line};

    window_take(&framer->window, length, &frame);
    if (framer->scan < framer->window.head)
        framer->scan = framer->window.head;
    framer->sink(framer->sink_context, &frame);
}

static void emit_junk(struct framer *framer, size_t length)
{
    const struct window *window = &framer->window;
    size_t end = window->head + length;

    if (window_skip_glitches(window, window->head, end, STRAYS_MAX) == end)
        framer->stray_life = STRAY_MEMORY;
    framer->junk_run += length;
    emit(framer, NULL, length);
}

static void emit_frame(struct framer *framer, const struct match *match)
{
    struct match_context *context = &framer->context;
    const uint8_t *bytes = framer->window.bytes + framer->window.head;
    size_t length = match->length;

    context->last = match->protocol;
    if (match->opens_request) {
        uint8_t scratch[FRAME_MAX];
        struct message request = match->protocol->parse(bytes, length, scratch);

        match->protocol->family->expect(&request, &context->expected);
        context->request_end = (uint16_t)(bytes[length - 2] | bytes[length - 1] << 8);
        framer->request_protocol = match->protocol;
    } else if (match->protocol != framer->request_protocol ||
               bytes[0] == context->expected.head[0]) {
        context->expected = (struct expected_reply){0};
    }
    framer->junk_run = 0;
    framer->stray_life -= framer->stray_life > 0;
    emit(framer, match->protocol, length);
}

static void emit_piece(struct framer *framer, struct piece piece)
{
    if (piece.junk)
        emit_junk(framer, piece.junk);
    if (piece.frame)
        emit_frame(framer, &(struct match){.protocol = DEFAULT_PROTOCOL, .length = piece.frame});
}

static struct unframed unframed_until(struct framer *framer, size_t limit, bool closed)
{
    framer->context.in_noise = framer->junk_run > NOISE_BYTES;
    framer->context.strays_seen = framer->stray_life > 0;
    framer->context.reply_lost = framer->junk_run > STRAYS_MAX;
    return (struct unframed){
        .window = &framer->window, .context = &framer->context, .limit = limit, .closed = closed};
}

/* Emits what the scan has passed over, but for the last `kept` bytes or fewer. */
static void emit_unframed(struct framer *framer, size_t limit, bool closed, size_t kept)
{
    while (framer->window.head + kept < limit) {
        struct unframed unframed = unframed_until(framer, limit, closed);

        emit_piece(framer, DEFAULT_PROTOCOL->cut(&unframed));
    }
}

static struct match match_at(struct framer *framer, size_t at)
{
    const struct window *window = &framer->window;
    struct match_context *context = &framer->context;
    size_t passed = at - window->head;
    size_t junk = framer->junk_run + passed;

    context->in_noise = junk > NOISE_BYTES;
    context->strays_seen = framer->stray_life > 0;
    context->reply_lost =
        context->expected.length && junk + 1 >= context->expected.length && junk > STRAYS_MAX;
    context->request_lost = junk > STRAYS_MAX + (size_t)context->expected.length &&
                            (context->expected.length || !context->expected.head_length);
    context->in_step =
        (junk <= STRAYS_MAX && window_skip_glitches(window, window->head, at, passed) == at) ||
        window_pause(window, at) >= (context->in_noise ? PAUSE_SURE : PAUSE_LINE);
    return match_frame(window->bytes + at, window->end - at, context);
}

static void accept_frame(struct framer *framer, size_t at, const struct match *match)
{
    emit_unframed(framer, at, true, 0);
    emit_frame(framer, match);
}

/* Scans on. It waits for an incomplete frame only from the position `wait_from` on. */
static void scan(struct framer *framer, size_t wait_from)
{
    while (framer->scan < framer->window.end) {
        struct match match = match_at(framer, framer->scan);

        if (match.wanted && framer->scan >= wait_from) {
            framer->waiting = match;
            return;
        }
        if (match.length)
            accept_frame(framer, framer->scan, &match);
        else if (++framer->scan - framer->window.head >= UNFRAMED_MAX)
            emit_unframed(framer, framer->scan, false, FRAME_MAX);
    }
}

void framer_cut(struct framer *framer)
{
    scan(framer, framer->window.end);
    emit_unframed(framer, framer->window.end, true, 0);
}

void framer_feed(struct framer *framer, const struct chunk *chunk)
{
    if (!chunk->length)
        return;
    if (chunk->side != framer->side)
        framer_cut(framer);
    framer->side = chunk->side;
    if (chunk->protocol)
        framer->context.last = chunk->protocol;
    framer->scan -= window_compact(&framer->window);
    window_append(&framer->window, chunk);
    scan(framer, 0);
}

/* How long ago a byte was read. With `now_ns` unknown, just long enough to have settled. */
static int64_t age_ns(const struct framer *framer, size_t at, int64_t now_ns)
{
    int64_t time_ns = window_read_at(&framer->window, at)->time_ns;

    return time_ns == TIME_UNKNOWN || now_ns == TIME_UNKNOWN ? settled_ns : now_ns - time_ns;
}

/* After a full packet, silence means only that the adapter is filling the next. */
static bool is_quiet(const struct framer *framer, int64_t now_ns)
{
    const struct window *window = &framer->window;
    const struct window_read *last = window_read_at(window, window->end - 1);
    int64_t needed_ns = settled_ns;

    if (last->end - last->start == window->packet_length && now_ns != TIME_UNKNOWN)
        needed_ns += (int64_t)window->packet_length * window->timing->char_ns;
    return age_ns(framer, window->end - 1, now_ns) >= needed_ns;
}

/*
 * A whole frame lies within one that is not yet whole. It is the next frame after one that was cut
 * short, or else register data that looks like a frame. More bytes follow data at once, but silence
 * follows a frame.
 */
static bool stands_alone(struct framer *framer, size_t start, size_t end, int64_t now_ns)
{
    const struct window *window = &framer->window;
    size_t next = window_skip_glitches(window, end, window->end, STRAYS_MAX);

    if (age_ns(framer, end - 1, now_ns) < settled_ns)
        return false;
    if (!framer->waiting.wants_reply ||
        (start > framer->scan && window_pause(window, start) != PAUSE_NONE))
        return true;
    if (end == window->end || (next == window->end && framer->stray_life))
        return is_quiet(framer, now_ns);
    return match_at(framer, end).length > 0;
}

static bool take_overdue_frame(struct framer *framer, int64_t now_ns)
{
    for (size_t at = framer->scan; at < framer->window.end; at++) {
        struct match match = match_at(framer, at);

        if (!match.length)
            continue;
        if (!stands_alone(framer, at, at + match.length, now_ns))
            return false;
        accept_frame(framer, at, &match);
        return true;
    }
    return false;
}

static bool take_unknown_frame(struct framer *framer, int64_t now_ns)
{
    const struct window *window = &framer->window;
    size_t waited = window->end - framer->scan;

    /* One byte short of the expected reply, the CRC holds if that byte will be 00. */
    if (waited && framer->waiting.wants_reply && framer->waiting.wanted == waited + 1)
        return false;
    struct unframed unframed = unframed_until(framer, window->end, is_quiet(framer, now_ns));

    for (size_t at = window->head; at < window->end;
         at = window_next_pause(window, at, window->end)) {
        struct piece piece = DEFAULT_PROTOCOL->find_unknown(&unframed, at);

        if (piece.frame) {
            emit_unframed(framer, at, true, 0);
            emit_piece(framer, piece);
            return true;
        }
    }
    return false;
}

static void settle(struct framer *framer, int64_t now_ns)
{
    while (framer->window.head < framer->window.end &&
           (take_overdue_frame(framer, now_ns) || take_unknown_frame(framer, now_ns)))
        scan(framer, 0);
}

void framer_yield(struct framer *framer)
{
    settle(framer, TIME_UNKNOWN);
}

/* On a line that is never silent, stops waiting for overdue frames and emits old junk. */
static void abandon_old(struct framer *framer, int64_t now_ns)
{
    const struct window *window = &framer->window;
    int64_t char_ns = line_char_ns(framer->line->baud ? framer->line : &LINE_8N1(1200));

    /* The expected reply may arrive slowly, as over a radio modem. */
    while (framer->scan < window->end && !framer->waiting.wants_reply &&
           age_ns(framer, framer->scan, now_ns) >
               abandoned_ns + (int64_t)(window->end - framer->scan) * char_ns * 3 / 2)
        scan(framer, framer->scan + 1);

    while (window->head < framer->scan) {
        size_t end = window_next_pause(window, window->head, framer->scan);

        if (age_ns(framer, end == framer->scan ? window->head : end - 1, now_ns) < abandoned_ns)
            break;
        emit_unframed(framer, end, end < framer->scan, 0);
    }
}

void framer_tick(struct framer *framer, int64_t now_ns)
{
    const struct window *window = &framer->window;

    if (window->head == window->end)
        return;
    if (age_ns(framer, window->end - 1, now_ns) >= abandoned_ns) {
        framer_cut(framer);
        return;
    }
    settle(framer, now_ns);
    abandon_old(framer, now_ns);
}
