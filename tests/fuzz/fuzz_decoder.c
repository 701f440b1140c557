/*
 * The decoders, vendor functions and recognition, on frames whose checksums hold. The input is a
 * byte that names a profile for address 1, and then frames, each after its length.
 */
#include "fuzz.h"
#include "tap485/base/checksum.h"
#include "tap485/base/cursor.h"
#include "tap485/device/devices.h"
#include "tap485/profile/profile.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor input = cursor_over(data, size);
    struct harness harness;
    struct error error;

    harness_open(&harness);
    const struct profile *profile = devices_listed(harness.devices, cursor_u8(&input) % 8);

    REQUIRE(devices_assign(harness.devices, devices_station(harness.devices, 1),
                           profile ? profile->name : "auto", &error));
    for (int64_t time_ns = 0; cursor_left(&input) > 2; time_ns += 50 * NS_PER_MS) {
        uint8_t bytes[FRAME_MAX];
        size_t length = 2 + cursor_u16(&input) % (FRAME_MAX - 3);

        length = length < cursor_left(&input) ? length : cursor_left(&input);
        memcpy(bytes, cursor_take(&input, length), length);
        if (bytes[0] == '#') {
            bytes[length++] = '\r';
            bytes[length++] = '\n';
        } else {
            length = crc16_append(bytes, length);
        }
        harness_feed(&harness,
                     &(struct chunk){.time_ns = time_ns, .bytes = bytes, .length = length});
        harness_feed(&harness,
                     &(struct chunk){.kind = CHUNK_TICK, .time_ns = time_ns + 30 * NS_PER_MS});
    }
    harness_close(&harness);
    return 0;
}
