/* The simulated bus behind a port: what a client writes goes on the line, and it reads the rest. */
#include <string.h>
#include <sys/param.h>

#include "tap485/base/alloc.h"
#include "tap485/base/text.h"
#include "tap485/base/thread.h"
#include "tap485/protocols/table.h"
#include "tap485/sim/instruments.h"
#include "tap485/sim/sim.h"

/* A pty has no character times, so a request ends when it is whole, or after this silence. */
enum { SILENCE_MS = 50, BINARY_MAX = 260, REQUEST_MAX = 513, REQUEST_MIN = 4 };

struct server {
    struct sim *sim;
    uint8_t request[REQUEST_MAX];
    size_t length;
    int64_t request_ns; /* when its last byte came */
    struct text output;
    const struct protocol *protocol;

    /* An adapter is taken to echo until a reply of ours does not come back at once. */
    bool echoes;
    struct text echo; /* what has yet to come back */
    int64_t sent_ns;
};

static bool is_whole(const struct server *server, const uint8_t *bytes, size_t length)
{
    return length >= REQUEST_MIN &&
           (instruments_is_line(bytes, length) || server->protocol->is_valid(bytes, length));
}

static void pass_on(struct server *server, size_t length)
{
    text_truncate(&server->echo, 0);
    sim_write(server->sim, clock_now_ns(), server->request, length);
    server->length -= length;
    memmove(server->request, server->request + length, server->length);
}

/* What has not become one request may be several that ran together, or junk and then one. */
static void pass_on_rest(struct server *server)
{
    while (server->length) {
        size_t length = 1;

        while (length < server->length && !is_whole(server, server->request, length) &&
               !is_whole(server, server->request + length, server->length - length))
            length++;
        pass_on(server, length);
    }
}

/* Our reply to a write would pass for the same write again, and be answered without end. */
static void drop_echo(struct server *server)
{
    size_t length = server->length;

    if (!server->echo.length)
        return;
    server->echoes = server->request_ns - server->sent_ns < SILENCE_MS * NS_PER_MS &&
                     server->request[length - 1] == (uint8_t)server->echo.data[length - 1];
    if (server->echoes && length == server->echo.length)
        server->length = 0;
    if (!server->echoes || !server->length)
        text_truncate(&server->echo, 0);
}

static void hear_client(void *context, const struct chunk *chunk)
{
    struct server *server = context;
    const struct sim_options *options = sim_settled(server->sim);

    if (chunk->kind == CHUNK_LINE && !options->lenient) {
        struct line line = options->receiver;

        line.baud = chunk->line.baud;
        sim_set_receiver(server->sim, &line);
    }
    for (size_t i = 0; chunk->kind == CHUNK_BYTES && i < chunk->length; i++) {
        if (server->length == (server->protocol->pdu_in_hex ? REQUEST_MAX : BINARY_MAX))
            pass_on(server, server->length);
        server->request[server->length++] = chunk->bytes[i];
        server->request_ns = chunk->time_ns;
        drop_echo(server);
    }
    if (is_whole(server, server->request, server->length))
        pass_on(server, server->length);
}

static void hear_bus(void *context, const struct chunk *chunk)
{
    struct server *server = context;

    if (chunk->kind == CHUNK_BYTES)
        text_append(&server->output, chunk->bytes, chunk->length);
}

static bool send_output(struct server *server, struct port *link, struct error *error)
{
    struct text *output = &server->output;
    bool ok = link->ops->write(link, (const uint8_t *)output->data, output->length, error);

    text_truncate(&server->echo, 0);
    if (server->echoes && !server->length)
        text_append(&server->echo, output->data, output->length);
    server->sent_ns = clock_now_ns();
    text_truncate(output, 0);
    return ok;
}

bool sim_serve(const struct sim_options *options, struct port *link, bool on_wire, int stop_fd,
               struct error *error)
{
    struct pollfd fds[] = {{.fd = stop_fd, .events = POLLIN}, {.fd = link->fd, .events = POLLIN}};
    struct sim_options from_now = *options;
    bool ok = true;

    from_now.start_ns = clock_now_ns();
    struct server server = {.sim = sim_new(&from_now),
                            .protocol = options->protocol ? options->protocol : DEFAULT_PROTOCOL,
                            .echoes = on_wire};
    while (ok && !fds[0].revents) {
        int64_t silent_ns = server.request_ns + SILENCE_MS * NS_PER_MS;

        if (server.length && clock_now_ns() >= silent_ns)
            pass_on_rest(&server);
        int64_t next_ns = sim_run(server.sim, clock_now_ns(), hear_bus, &server);
        for (int64_t ran_ns = clock_now_ns();
             on_wire && server.output.length && next_ns < ran_ns + NS_PER_MS;) {
            ran_ns = next_ns;
            next_ns = sim_run(server.sim, ran_ns, hear_bus, &server);
        }
        ok = !server.output.length || send_output(&server, link, error);

        poll_until(fds, COUNT_OF(fds), server.length ? MIN(next_ns, silent_ns) : next_ns);
        ok = ok && (!fds[1].revents || link->ops->read(link, hear_client, &server, error));
    }
    text_free(&server.output);
    text_free(&server.echo);
    sim_free(server.sim);
    return ok;
}
