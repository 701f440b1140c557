#include "unit.h"

#include <string.h>

#include "tap485/base/checksum.h"

size_t unit_bytes(uint8_t *bytes, const char *hex)
{
    size_t length = 0;

    while (*hex) {
        if (*hex == ' ') {
            hex++;
        } else if (strncmp(hex, "crc", 3) == 0) {
            length = crc16_append(bytes, length);
            hex += 3;
        } else {
            assert_true(hex_digit(hex[0]) >= 0 && hex_digit(hex[1]) >= 0);
            bytes[length++] = (uint8_t)(hex_digit(hex[0]) * 16 + hex_digit(hex[1]));
            hex += 2;
        }
    }
    return length;
}

uint32_t unit_random(uint64_t *seed, uint32_t limit)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((*seed >> 32) * limit >> 32);
}

void assert_contains(const char *string, const char *part)
{
    if (!string || !strstr(string, part))
        fail_msg("\"%s\" is not in \"%s\"", part, string ? string : "(null)");
}
