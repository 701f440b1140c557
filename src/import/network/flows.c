#include "flows.h"

#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/framing/match.h"

enum {
    CONNECTIONS_MAX = 512, /* two streams each; the one longest idle is dropped first */
    MODBUS_PORT = 502,
    EARLY_MAX = 16,        /* segments that wait for one before them */
    WINDOW = 1 << 20,      /* a sequence number farther off than this belongs to a new connection */
    HELD_BYTES_MAX = 4096, /* kept of a connection that has yet to show what it carries */
    HELD_CHUNKS_MAX = 256,
    PROBE_MAX = 600,
};

struct early {
    uint32_t sequence;
    int64_t time_ns;
    size_t missing;
    struct text bytes;
};

/* One direction of a connection. */
struct half {
    bool started;
    uint32_t next; /* the sequence number that is expected next */
    struct early *early;
    size_t early_count, early_capacity;
};

struct connection {
    struct endpoint ends[2]; /* the client, then the server */
    char host[HOST_SIZE];    /* the server, as text */
    bool tcp;
    bool wanted;
    uint64_t last_used;
    struct half halves[2];
    struct backlog held;
    struct text probe; /* the bytes since the direction last changed */
    unsigned probe_direction;
};

struct flows {
    struct source *source;
    bool take_all;
    uint64_t clock;
    size_t count;
    struct connection connections[CONNECTIONS_MAX];
};

/* A direction of a connection, as the functions below pass it around. */
struct flow {
    struct flows *flows;
    struct connection *connection;
    unsigned index; /* 0 from the client */
    int64_t time_ns;
};

struct flows *flows_new(struct source *source, bool take_all)
{
    struct flows *flows = xcalloc(1, sizeof(*flows));

    flows->source = source;
    flows->take_all = take_all;
    return flows;
}

static void free_connection(struct connection *connection)
{
    for (struct half *half = connection->halves; half < connection->halves + 2; half++) {
        for (size_t i = 0; i < half->early_count; i++)
            text_free(&half->early[i].bytes);
        free(half->early);
    }
    backlog_free(&connection->held);
    text_free(&connection->probe);
}

void flows_free(struct flows *flows)
{
    for (size_t i = 0; flows && i < flows->count; i++)
        free_connection(&flows->connections[i]);
    free(flows);
}

static struct chunk flow_chunk(struct flow flow, enum chunk_kind kind)
{
    size_t place = (size_t)(flow.connection - flow.flows->connections);

    return (struct chunk){.kind = kind,
                          .time_ns = flow.time_ns,
                          .side = flow.index ? SIDE_RECEIVED : SIDE_SENT,
                          .host = flow.connection->host,
                          .stream = (uint16_t)(2 * place + flow.index)};
}

static void cut(struct flow flow)
{
    struct chunk chunk = flow_chunk(flow, CHUNK_CUT);

    if (flow.connection->wanted)
        source_emit(flow.flows->source, &chunk);
}

/*
 * Any large download holds a frame by accident, so frames must make up most of what one end sent.
 */
static bool shows_traffic(struct flow flow, const uint8_t *bytes, size_t length)
{
    struct text *probe = &flow.connection->probe;

    if (flow.index != flow.connection->probe_direction || probe->length + length > PROBE_MAX)
        text_truncate(probe, 0);
    flow.connection->probe_direction = flow.index;
    text_append(probe, bytes, length < PROBE_MAX ? length : PROBE_MAX);
    return match_is_frame(bytes, length) ||
           match_framed_bytes((const uint8_t *)probe->data, probe->length) * 2 > probe->length;
}

static void deliver(struct flow flow, const uint8_t *bytes, size_t length)
{
    struct connection *connection = flow.connection;
    struct source *source = flow.flows->source;
    struct backlog *held = &connection->held;
    struct chunk chunk = flow_chunk(flow, CHUNK_BYTES);

    chunk.bytes = bytes;
    chunk.length = length;
    if (!length)
        return;
    if (!connection->wanted && shows_traffic(flow, bytes, length)) {
        connection->wanted = true;
        for (struct chunk old; backlog_pop(held, &old); source->skipped--)
            source_emit(source, &old);
        backlog_free(held);
    }
    if (connection->wanted) {
        source_emit(source, &chunk);
        return;
    }
    if (held->count == HELD_CHUNKS_MAX || held->bytes.length + length > HELD_BYTES_MAX)
        backlog_free(held);
    if (length <= HELD_BYTES_MAX)
        backlog_push(held, &chunk);
    source->skipped++;
}

static int32_t ahead_of_next(const struct half *half, uint32_t sequence)
{
    return (int32_t)(sequence - half->next);
}

/* Takes what is new in a segment that starts at or before the byte that is expected next. */
static void advance(struct flow flow, uint32_t sequence, const uint8_t *bytes, size_t length,
                    size_t missing)
{
    struct half *half = &flow.connection->halves[flow.index];
    size_t known = half->next - sequence;

    if (known >= length + missing)
        return;
    if (known < length)
        deliver(flow, bytes + known, length - known);
    half->next = sequence + (uint32_t)(length + missing);
    if (missing && flow.connection->wanted) {
        source_warn(flow.flows->source,
                    "some packets were not saved whole (raise the snapshot length)");
        cut(flow);
    }
}

/* Delivers the early segments whose turn has come, and jumps any hole that ends by `give_up`. */
static void drain(struct flow flow, uint32_t give_up)
{
    struct half *half = &flow.connection->halves[flow.index];

    while (half->early_count) {
        struct early *first = half->early;

        for (size_t i = 1; i < half->early_count; i++)
            if (ahead_of_next(half, half->early[i].sequence) < ahead_of_next(half, first->sequence))
                first = &half->early[i];
        struct early early = *first;

        if (ahead_of_next(half, early.sequence) > 0) {
            if ((int32_t)(early.sequence - give_up) > 0 && half->early_count < EARLY_MAX)
                return;
            if (flow.connection->wanted)
                source_warn(flow.flows->source, "the capture lacks some TCP segments");
            flow.time_ns = early.time_ns;
            cut(flow);
            half->next = early.sequence;
        }
        if (early.time_ns > flow.time_ns)
            flow.time_ns = early.time_ns;
        *first = half->early[--half->early_count];
        advance(flow, early.sequence, (const uint8_t *)text_string(&early.bytes),
                early.bytes.length, early.missing);
        text_free(&early.bytes);
    }
}

static void flush(struct flow flow)
{
    drain(flow, flow.connection->halves[flow.index].next + 2 * WINDOW);
}

static void restart(struct flow flow, uint32_t next)
{
    struct half *half = &flow.connection->halves[flow.index];

    if (half->started) {
        flush(flow);
        cut(flow);
    }
    half->started = true;
    half->next = next;
}

static void add_tcp(struct flow flow, const struct segment *segment)
{
    struct half *half = &flow.connection->halves[flow.index];
    struct flow back = {flow.flows, flow.connection, !flow.index, flow.time_ns};
    bool syn = segment->flags & TCP_SYN;
    uint32_t sequence = segment->sequence + syn;
    int32_t ahead = ahead_of_next(half, sequence);

    /* What the other end has acknowledged will not be sent again. */
    if (segment->flags & TCP_ACK)
        drain(back, segment->acknowledged);
    if (syn ? !half->started || ahead
            : segment->length && (!half->started || ahead > WINDOW || ahead < -WINDOW))
        restart(flow, sequence);
    if (!segment->length || segment->flags & TCP_RST)
        return;
    if (ahead_of_next(half, sequence) > 0) {
        half->early =
            xgrow(half->early, &half->early_capacity, half->early_count + 1, sizeof(*half->early));
        struct early *early = &half->early[half->early_count++];

        *early = (struct early){sequence, flow.time_ns, segment->missing, {0}};
        text_append(&early->bytes, segment->bytes, segment->length);
    } else {
        advance(flow, sequence, segment->bytes, segment->length, segment->missing);
    }
    drain(flow, flow.connection->wanted ? half->next : half->next + 2 * WINDOW);
}

static bool same_end(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

/* Without the handshake, the server is the end with Modbus's port, or else the lower one. */
static bool is_from_client(const struct segment *segment)
{
    if (segment->flags & TCP_SYN)
        return !(segment->flags & TCP_ACK);
    if (segment->to.port == MODBUS_PORT || segment->from.port == MODBUS_PORT)
        return segment->to.port == MODBUS_PORT;
    return segment->to.port <= segment->from.port;
}

/* Other traffic ages faster, so that a busy network does not push ours out. */
static uint64_t staleness(const struct flows *flows, const struct connection *connection)
{
    return (flows->clock - connection->last_used) * (connection->wanted ? 1 : 16);
}

static struct connection *make_room(struct flows *flows, int64_t time_ns)
{
    struct connection *stalest = flows->connections;

    if (flows->count < CONNECTIONS_MAX)
        return &flows->connections[flows->count++];
    for (size_t i = 1; i < CONNECTIONS_MAX; i++)
        if (staleness(flows, &flows->connections[i]) > staleness(flows, stalest))
            stalest = &flows->connections[i];
    for (struct flow flow = {flows, stalest, 0, time_ns}; flow.index < 2; flow.index++) {
        flush(flow);
        cut(flow);
    }
    free_connection(stalest);
    return stalest;
}

static struct flow find_flow(struct flows *flows, const struct segment *segment, int64_t time_ns)
{
    for (size_t i = 0; i < flows->count; i++) {
        struct connection *known = &flows->connections[i];

        for (unsigned index = 0; index < 2 && known->tcp == segment->tcp; index++)
            if (same_end(&known->ends[index], &segment->from) &&
                same_end(&known->ends[!index], &segment->to))
                return (struct flow){flows, known, index, time_ns};
    }
    struct flow flow = {flows, make_room(flows, time_ns), !is_from_client(segment), time_ns};

    *flow.connection = (struct connection){.tcp = segment->tcp};
    flow.connection->ends[flow.index] = segment->from;
    flow.connection->ends[!flow.index] = segment->to;
    endpoint_name(&flow.connection->ends[1], flow.connection->host);
    flow.connection->wanted = flows->take_all || flow.connection->ends[1].port == MODBUS_PORT;
    return flow;
}

void flows_add(struct flows *flows, const struct segment *segment, int64_t time_ns)
{
    struct flow flow = find_flow(flows, segment, time_ns);

    flow.connection->last_used = ++flows->clock;
    if (segment->tcp)
        add_tcp(flow, segment);
    else
        deliver(flow, segment->bytes, segment->length);
}

void flows_finish(struct flows *flows)
{
    for (size_t i = 0; i < flows->count; i++)
        for (unsigned index = 0; index < 2; index++)
            flush((struct flow){flows, &flows->connections[i], index, TIME_UNKNOWN});
    if (!flows->source->has_traffic && flows->count)
        source_warn(flows->source, "--format network takes every connection, whatever it carries");
}
