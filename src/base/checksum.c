#include "tap485/base/checksum.h"

enum { CRC_POLYNOMIAL = 0xa001, SLICES = 8 };

/* effect[k][b] is what byte b does to the CRC when k more bytes follow it. */
static uint16_t effect[SLICES][256];

/* The high bytes of effect[0] all differ, which is what lets a step be undone. */
static uint8_t index_by_high_byte[256];

__attribute__((constructor)) static void make_tables(void)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        unsigned crc = byte;

        for (unsigned slice = 0; slice < SLICES; slice++) {
            for (unsigned bit = 0; bit < 8; bit++)
                crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
            effect[slice][byte] = (uint16_t)crc;
        }
        index_by_high_byte[effect[0][byte] >> 8] = (uint8_t)byte;
    }
}

uint16_t crc16_step(uint16_t crc, uint8_t byte)
{
    return crc >> 8 ^ effect[0][(crc ^ byte) & 0xff];
}

uint16_t crc16_unstep(uint16_t crc, uint8_t byte)
{
    uint8_t index = index_by_high_byte[crc >> 8];

    return (uint16_t)((crc ^ effect[0][index]) << 8 | (index ^ byte));
}

/* Eight bytes at a time, since a stream of false headers asks for a long CRC at every one. */
uint16_t crc16(const uint8_t *bytes, size_t length)
{
    uint16_t crc = CRC_START;

    for (; length >= SLICES; bytes += SLICES, length -= SLICES)
        crc = effect[7][bytes[0] ^ (crc & 0xff)] ^ effect[6][bytes[1] ^ crc >> 8] ^
              effect[5][bytes[2]] ^ effect[4][bytes[3]] ^ effect[3][bytes[4]] ^
              effect[2][bytes[5]] ^ effect[1][bytes[6]] ^ effect[0][bytes[7]];
    while (length--)
        crc = crc16_step(crc, *bytes++);
    return crc;
}

size_t crc16_append(uint8_t *bytes, size_t length)
{
    uint16_t crc = crc16(bytes, length);

    bytes[length] = (uint8_t)crc;
    bytes[length + 1] = (uint8_t)(crc >> 8);
    return length + CRC_SIZE;
}

uint8_t lrc8(const uint8_t *bytes, size_t length)
{
    unsigned sum = 0;

    while (length--)
        sum += *bytes++;
    return (uint8_t)-sum;
}

int hex_digit(int c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 'a' - 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}
