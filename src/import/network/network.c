#include "network.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <pcap/dlt.h>
#include <stdio.h>
#include <string.h>

#include "tap485/base/alloc.h"
#include "tap485/base/cursor.h"

enum { NO_ETHERTYPE = -1, ETHERTYPE_IPV4 = 0x0800, ETHERTYPE_IPV6 = 0x86dd };

static const struct link_layer {
    int type;
    int ethertype_at;
    size_t header_size;
} links[] = {
    {DLT_EN10MB, 12, 14},        {DLT_LINUX_SLL, 14, 16},     {DLT_LINUX_SLL2, 0, 20},
    {DLT_NULL, NO_ETHERTYPE, 4}, {DLT_LOOP, NO_ETHERTYPE, 4}, {DLT_RAW, NO_ETHERTYPE, 0},
    {DLT_IPV4, NO_ETHERTYPE, 0}, {DLT_IPV6, NO_ETHERTYPE, 0},
};

static const struct link_layer *find_link(int type)
{
    for (size_t i = 0; i < COUNT_OF(links); i++)
        if (links[i].type == type)
            return &links[i];
    return NULL;
}

bool network_knows(int link_type)
{
    return find_link(link_type) != NULL;
}

static bool skip_link(const struct link_layer *link, struct cursor *cursor)
{
    struct cursor header = *cursor;

    if (!cursor_take(cursor, link->header_size) || link->ethertype_at == NO_ETHERTYPE)
        return !cursor->failed;
    cursor_take(&header, (size_t)link->ethertype_at);
    uint16_t type = cursor_u16(&header);

    while (type == 0x8100 || type == 0x88a8 || type == 0x9100) /* VLAN tags */
        type = (uint16_t)cursor_u32(cursor);
    return type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6;
}

static void take_addresses(struct cursor *cursor, size_t size, struct segment *segment)
{
    const uint8_t *both = cursor_take(cursor, 2 * size);

    if (both) {
        memcpy(segment->from.address, both, size);
        memcpy(segment->to.address, both + size, size);
    }
}

/* Drops Ethernet's padding. A length of 0 is left by a card that cuts the segments itself. */
static void end_at(struct cursor *cursor, size_t start, size_t length, struct segment *segment)
{
    if (length && start + length > cursor->length)
        segment->missing = start + length - cursor->length;
    else if (length && start + length >= cursor->at)
        cursor->length = start + length;
    else if (length)
        cursor->failed = true;
}

/* These two start after the first byte, and return the protocol inside, or -1. */

static int take_ipv4(struct cursor *cursor, size_t header_size, struct segment *segment)
{
    size_t start = cursor->at - 1;

    cursor_u8(cursor);
    size_t length = cursor_u16(cursor);
    uint32_t fragment_offset = cursor_u32(cursor) & 0x1fff;
    uint8_t protocol = (uint8_t)cursor_u16(cursor);

    cursor_u16(cursor);
    take_addresses(cursor, 4, segment);
    if (header_size < 20 || fragment_offset)
        return -1;
    cursor_take(cursor, header_size - 20);
    end_at(cursor, start, length, segment);
    return protocol;
}

static int take_ipv6(struct cursor *cursor, struct segment *segment)
{
    cursor_take(cursor, 3);
    size_t length = cursor_u16(cursor);
    uint8_t next = cursor_u8(cursor);

    cursor_u8(cursor);
    take_addresses(cursor, 16, segment);
    segment->from.ipv6 = segment->to.ipv6 = true;
    end_at(cursor, cursor->at, length, segment);
    while (!cursor->failed &&
           (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)) {
        next = cursor_u8(cursor);
        cursor_take(cursor, 6 + (size_t)cursor_u8(cursor) * 8);
    }
    return next;
}

static void take_tcp(struct cursor *cursor, struct segment *segment)
{
    segment->tcp = true;
    segment->sequence = cursor_u32(cursor);
    segment->acknowledged = cursor_u32(cursor);
    size_t header_size = (size_t)(cursor_u8(cursor) >> 4) * 4;

    segment->flags = cursor_u8(cursor);
    cursor->failed |= header_size < 20;
    cursor_take(cursor, header_size - 14);
}

bool network_parse(int link_type, const uint8_t *packet, size_t length, struct segment *segment)
{
    struct cursor cursor = cursor_over(packet, length);
    int protocol = -1;

    *segment = (struct segment){0};
    if (!skip_link(find_link(link_type), &cursor))
        return false;
    uint8_t first = cursor_u8(&cursor);

    if (first >> 4 == 4)
        protocol = take_ipv4(&cursor, (size_t)(first & 15) * 4, segment);
    else if (first >> 4 == 6)
        protocol = take_ipv6(&cursor, segment);
    segment->from.port = cursor_u16(&cursor);
    segment->to.port = cursor_u16(&cursor);
    if (protocol == IPPROTO_TCP)
        take_tcp(&cursor, segment);
    else if (protocol == IPPROTO_UDP)
        cursor_u32(&cursor);
    else
        return false;
    segment->length = cursor_left(&cursor);
    segment->bytes = cursor_take(&cursor, segment->length);
    return !cursor.failed;
}

void endpoint_name(const struct endpoint *endpoint, char name[HOST_SIZE])
{
    char address[INET6_ADDRSTRLEN];

    inet_ntop(endpoint->ipv6 ? AF_INET6 : AF_INET, endpoint->address, address, sizeof(address));
    snprintf(name, HOST_SIZE, endpoint->ipv6 ? "[%s]:%u" : "%s:%u", address, endpoint->port);
}
