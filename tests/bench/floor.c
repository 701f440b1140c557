/* The least that any reader of a capture must do: take each record from libpcap and check a CRC. */
#include <pcap/pcap.h>
#include <stdint.h>
#include <stdio.h>

enum { TAG_HEADER = 4, MBAP_BEFORE_UNIT = 6 };

static uint16_t table[256];

static size_t skip_tags(const uint8_t *bytes, size_t length)
{
    size_t at = 0;

    for (unsigned type = 1; type && at + TAG_HEADER <= length;) {
        type = (unsigned)bytes[at] << 8 | bytes[at + 1];
        at += TAG_HEADER + ((((size_t)bytes[at + 2] << 8 | bytes[at + 3]) + 3) & ~(size_t)3);
    }
    return at + MBAP_BEFORE_UNIT;
}

int main(int argc, char **argv)
{
    char error[PCAP_ERRBUF_SIZE] = "give a capture";
    pcap_t *capture = argc == 2 ? pcap_open_offline(argv[1], error) : NULL;
    struct pcap_pkthdr *header;
    const uint8_t *bytes;
    unsigned long good = 0;

    if (!capture) {
        fprintf(stderr, "floor: %s\n", error);
        return 2;
    }
    for (unsigned byte = 0; byte < 256; byte++) {
        table[byte] = (uint16_t)byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xa001 : 0);
    }
    while (pcap_next_ex(capture, &header, &bytes) == 1) {
        uint16_t crc = 0xffff;

        for (size_t at = skip_tags(bytes, header->caplen); at < header->caplen; at++)
            crc = crc >> 8 ^ table[(crc ^ bytes[at]) & 0xff];
        good += crc == 0;
    }
    printf("%lu\n", good);
    pcap_close(capture);
    return 0;
}
