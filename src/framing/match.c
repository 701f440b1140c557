#include "tap485/framing/match.h"

#include "tap485/protocols/table.h"

enum { UNKNOWN_FRAME_MAX = 256 };

static struct match ask(const struct protocol *protocol, const uint8_t *bytes, size_t have,
                        const struct match_context *context)
{
    struct match match = protocol->match(bytes, have, context);

    match.protocol = protocol;
    return match;
}

/* Prefers a complete frame to one of another protocol that has not fully arrived. */
struct match match_frame(const uint8_t *bytes, size_t have, const struct match_context *context)
{
    const struct protocol *first = context->in_step ? context->last : NULL;
    struct match waiting = {0};

    if (have < 2)
        return (struct match){.wanted = FRAME_MIN};
    if (first) {
        waiting = ask(first, bytes, have, context);
        if (waiting.length || (waiting.wanted && first->pipelined))
            return waiting;
    }
    for (const struct protocol *const *protocol = protocols; *protocol; protocol++) {
        if (*protocol == first)
            continue;
        struct match match = ask(*protocol, bytes, have, context);

        if (match.length && !(match.weak && waiting.wanted))
            return match;
        if (!waiting.wanted)
            waiting = match;
    }
    return waiting;
}

bool frame_is_valid(const struct frame *frame)
{
    return frame->protocol && frame->length >= FRAME_MIN &&
           frame->protocol->is_valid(frame->bytes, frame->length);
}

/* The length of a frame that is very unlikely to appear in random bytes; or 0. */
static size_t sure_length(const uint8_t *bytes, size_t have)
{
    static const struct match_context anywhere = {.in_step = true, .in_noise = true};
    size_t length = 0;

    for (const struct protocol *const *each = protocols; *each && have >= FRAME_MIN && !length;
         each++)
        length = (*each)->match(bytes, have, &anywhere).length;
    return length;
}

bool match_is_frame(const uint8_t *bytes, size_t length)
{
    return length >= FRAME_MIN && length <= FRAME_MAX &&
           (DEFAULT_PROTOCOL->is_valid(bytes, length) || sure_length(bytes, length) == length);
}

/* The first length at which the checksum holds, whatever the layout; or 0. */
static size_t checked_length(const uint8_t *bytes, size_t have)
{
    for (size_t length = FRAME_MIN; length <= have && length <= UNKNOWN_FRAME_MAX; length++)
        if (DEFAULT_PROTOCOL->is_valid(bytes, length))
            return length;
    return 0;
}

/* At some length a checksum matches by accident, so the end or another frame must follow. */
static size_t unknown_length(const uint8_t *bytes, size_t have)
{
    size_t length = checked_length(bytes, have);
    size_t left = have - length;

    if (!length || !left || sure_length(bytes + length, left))
        return length;
    return checked_length(bytes + length, left) ? length : 0;
}

size_t match_framed_bytes(const uint8_t *bytes, size_t length)
{
    size_t framed = 0;
    bool after_frame = true;

    for (size_t at = 0; at < length;) {
        size_t size = sure_length(bytes + at, length - at);

        if (!size && after_frame)
            size = unknown_length(bytes + at, length - at);
        after_frame = size > 0;
        framed += size;
        at += size ? size : 1;
    }
    return framed;
}
