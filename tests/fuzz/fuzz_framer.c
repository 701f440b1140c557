/*
 * Framing, pairing, timing, findings and the hunt for the rate. The input is a list of chunks, each
 * a control byte, a pause and a length, and then the bytes.
 */
#include "fuzz.h"
#include "tap485/base/checksum.h"
#include "tap485/base/cursor.h"

enum control {
    ADD_CRC = 1,
    FLAGGED = 2,
    ARBITRARY = 4,
    OTHER_STREAM = 8,
    SIDE_SHIFT = 4,
    KIND_SHIFT = 6
};

static struct chunk other_chunk(uint8_t control, uint8_t detail)
{
    static const uint32_t rates[] = {9600, 19200, 115200, 1200, 0, 50, 12000000, 38400};
    static const enum chunk_kind kinds[] = {CHUNK_LINE, CHUNK_TICK, CHUNK_LOST, CHUNK_CUT};
    struct chunk chunk = {
        .kind = kinds[control & 3], .line = LINE_8N1(rates[detail & 7]), .length = 1};

    chunk.line.parity = (detail >> 3 & 3) % 3;
    chunk.line.origin = (detail >> 5 & 3) % 3;
    chunk.line.data_bits -= detail >> 7;
    return chunk;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor input = cursor_over(data, size);
    struct harness harness;
    int64_t time_ns = NS_PER_S;

    harness_open(&harness);
    harness.diagnose = size % 4 == 0;
    while (cursor_left(&input) >= 3) {
        uint8_t control = cursor_u8(&input);
        int64_t pause = cursor_u8(&input);
        uint8_t detail = cursor_u8(&input);
        uint8_t bytes[UINT8_MAX + CRC_SIZE];
        uint8_t flags[UINT8_MAX + CRC_SIZE];
        struct chunk chunk = {.bytes = bytes, .arbitrary = control & ARBITRARY};
        struct line next;

        if (control >> KIND_SHIFT == 3) {
            chunk = other_chunk(control, detail);
        } else {
            chunk.length = detail < cursor_left(&input) ? detail : cursor_left(&input);
            memcpy(bytes, cursor_take(&input, chunk.length), chunk.length);
            if (control & ADD_CRC)
                chunk.length = crc16_append(bytes, chunk.length);
            for (size_t i = 0; i < chunk.length; i++)
                flags[i] = bytes[i] & 1 ? BYTE_ERROR : 0;
            chunk.flags = control & FLAGGED ? flags : NULL;
            chunk.side = control >> SIDE_SHIFT & 3;
        }
        time_ns = pause == 254 ? NS_PER_S : time_ns + pause * pause * pause * NS_PER_US;
        chunk.time_ns = pause == 255 && chunk.kind != CHUNK_TICK ? TIME_UNKNOWN : time_ns;
        chunk.stream = control & OTHER_STREAM ? 1 + (control >> KIND_SHIFT & 1) : 0;
        if (chunk.length)
            harness_feed(&harness, &chunk);
        if (detail % 16 == 0 && pipeline_line(harness.pipeline)->origin != LINE_GIVEN &&
            pipeline_autobaud(harness.pipeline, &next))
            harness_feed(&harness,
                         &(struct chunk){.kind = CHUNK_LINE, .time_ns = time_ns, .line = next});
    }
    harness_close(&harness);
    return 0;
}
