#include "tap485/framing/sniff.h"

#include "../import/ascii.h"
#include "tap485/base/checksum.h"
#include "tap485/base/cursor.h"
#include "tap485/model/frame.h"

enum { RTU_MIN = 4, RTU_MAX = 256, MBAP_SIZE = 6, TEXT_MAX = 520 };

/* Each of these gives the length of the frame that starts here, or 0. */

static size_t standard_rtu_length(const uint8_t *bytes, size_t left)
{
    struct cursor cursor = cursor_over(bytes, left);
    size_t lengths[2] = {8, 0};

    cursor_u8(&cursor);
    uint8_t fc = cursor_u8(&cursor);
    uint8_t third = cursor_u8(&cursor);

    if (fc >= 1 && fc <= 4)
        lengths[1] = 5U + third;
    else if ((fc == 15 || fc == 16) && cursor_take(&cursor, 3))
        lengths[1] = 9U + cursor_u8(&cursor);
    else if (fc > 0x80 && fc <= 0x90 && third >= 1 && third <= 11)
        lengths[0] = 5;
    else if (fc != 5 && fc != 6)
        return 0;
    for (size_t i = 0; i < 2; i++)
        if (lengths[i] && lengths[i] <= left && crc16(bytes, lengths[i]) == 0)
            return lengths[i];
    return 0;
}

static size_t any_rtu_length(const uint8_t *bytes, size_t left)
{
    uint16_t crc = CRC_START;

    if (left < RTU_MIN || bytes[1] == 0 || bytes[1] == 0xff)
        return 0;
    for (size_t i = 0; i < left && i < RTU_MAX; i++)
        if ((crc = crc16_step(crc, bytes[i])) == 0 && i + 1 >= RTU_MIN)
            return i + 1;
    return 0;
}

static size_t mbap_length(const uint8_t *bytes, size_t left)
{
    struct cursor cursor = cursor_over(bytes, left);

    cursor_u16(&cursor);
    uint16_t protocol = cursor_u16(&cursor);
    size_t length = cursor_u16(&cursor);

    cursor_u8(&cursor);
    uint8_t fc = cursor_u8(&cursor);
    uint8_t third = cursor_u8(&cursor);
    bool fits = length >= 3 && length < RTU_MAX && MBAP_SIZE + length <= left;

    if (cursor.failed || protocol || !fits)
        return 0;
    /* With no checksum to go by, the length must suit the function. */
    if (fc >= 1 && fc <= 6)
        fits = length == 6 || (fc <= 4 && length == 3U + third);
    else if (fc == 15 || fc == 16)
        fits = length == 6 || (cursor_take(&cursor, 3) && length == 7U + cursor_u8(&cursor));
    else if (fc == 23 || fc == 43)
        fits = MBAP_SIZE + length == left;
    else
        fits = fc > 0x80 && fc <= 0xab && length == 3 && third >= 1 && third <= 11;
    return fits ? MBAP_SIZE + length : 0;
}

static size_t text_length(const uint8_t *bytes, size_t left)
{
    const char *text = (const char *)bytes;
    size_t at = 1;
    uint8_t sum = 0;

    if (left >= 5 && text[0] == '#' && text[1] == '*') {
        for (at = 3; at + 2 < left && at < TEXT_MAX && text[at] != '\r';)
            at++;
    } else if (text[0] == ':') {
        for (; at + 3 < left && is_hex(text[at]) && is_hex(text[at + 1]); at += 2)
            sum = (uint8_t)(sum + hex_pair(text + at));
        if (at < 7 || sum)
            return 0;
    } else {
        return 0;
    }
    return at + 2 <= left && text[at] == '\r' && text[at + 1] == '\n' ? at + 2 : 0;
}

static size_t frame_length(const uint8_t *bytes, size_t left)
{
    size_t length = standard_rtu_length(bytes, left);

    if (!length)
        length = text_length(bytes, left);
    return length ? length : mbap_length(bytes, left);
}

bool sniff_is_frame(const uint8_t *bytes, size_t length)
{
    if (length < RTU_MIN || length > FRAME_MAX)
        return false;
    if (bytes[1] != 0 && (bytes[0] & bytes[1]) != 0xff && crc16(bytes, length) == 0)
        return true;
    return text_length(bytes, length) == length || mbap_length(bytes, length) == length;
}

/* At any length a CRC holds by chance too often: the end, or another frame, must bear it out. */
static size_t vendor_length(const uint8_t *bytes, size_t left)
{
    size_t length = any_rtu_length(bytes, left);

    if (!length || length == left)
        return length;
    bytes += length;
    left -= length;
    return frame_length(bytes, left) || any_rtu_length(bytes, left) ? length : 0;
}

size_t sniff_framed_bytes(const uint8_t *bytes, size_t length)
{
    size_t framed = 0;
    bool at_boundary = true;

    for (size_t at = 0; at < length;) {
        size_t size = frame_length(bytes + at, length - at);

        if (!size && at_boundary)
            size = vendor_length(bytes + at, length - at);
        at_boundary = size > 0;
        framed += size;
        at += size ? size : 1;
    }
    return framed;
}
