/* Serial servers: tcp:// carries the bytes as they are, and rfc2217:// also sets the line. */
#include "kinds.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tap485/alloc.h"
#include "tap485/thread.h"
#include "telnet.h"

#define CONNECT_PATIENCE_NS (3 * NS_PER_S)
#define GREETING_PATIENCE_NS (500 * NS_PER_MS)

struct net {
    struct port port;
    char host[NI_MAXHOST], service[8];

    /* Only with rfc2217://. */
    struct telnet telnet;
    pthread_mutex_t mutex; /* for the two below, as `read` and `configure` may overlap */
    struct line line;      /* what the server is believed to run at */
    unsigned rates_asked;
};

bool net_is_url(const char *name)
{
    size_t scheme = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789");

    return scheme && strncmp(name + scheme, "://", 3) == 0;
}

static bool parse_url(struct net *net, const char *url, struct error *error)
{
    const char *host = strstr(url, "://") + 3, *colon = strrchr(host, ':');
    size_t length = colon ? (size_t)(colon - host) : 0;
    char *end = NULL;
    long number = colon ? strtol(colon + 1, &end, 10) : 0;

    if (length > 2 && host[0] == '[' && host[length - 1] == ']') {
        host++;
        length -= 2;
    }
    if (!net->port.ops || !length || length >= sizeof(net->host) || number < 1 ||
        number > UINT16_MAX || (*end && strcmp(end, "/") != 0))
        return error_set(error, "cannot open %s: write tcp://HOST:PORT or rfc2217://HOST:PORT",
                         url);
    memcpy(net->host, host, length);
    snprintf(net->service, sizeof(net->service), "%u", (uint16_t)number);
    return true;
}

/* ---- The connection ---- */

/* A server that loses power says nothing; probes find that out in about half a minute. */
static void tune_socket(int fd)
{
    static const struct {
        int level, name, value;
    } options[] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},   {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, 10}, {IPPROTO_TCP, TCP_KEEPINTVL, 5},
        {IPPROTO_TCP, TCP_KEEPCNT, 4},   {IPPROTO_TCP, TCP_USER_TIMEOUT, 30000},
    };

    for (size_t i = 0; i < COUNT_OF(options); i++)
        setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

/* Returns 0, or the cause of the failure. */
static int connect_to(struct net *net, const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct pollfd connected = {.fd = fd, .events = POLLOUT};
    int cause = ETIMEDOUT;

    if (fd < 0)
        return errno;
    if (connect(fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
        cause = errno;
    else if (poll_until(&connected, 1, clock_now_ns() + CONNECT_PATIENCE_NS) > 0)
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof(cause)});
    if (cause) {
        close(fd);
        return cause;
    }
    tune_socket(fd);
    net->port.fd = fd;
    return 0;
}

static void disconnect(struct port *port)
{
    if (port->fd >= 0)
        close(port->fd);
    port->fd = -1;
}

static bool tcp_reopen(struct port *port, struct error *error)
{
    struct net *net = (struct net *)port;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *addresses;

    disconnect(port);
    int cause = getaddrinfo(net->host, net->service, &hints, &addresses);
    if (cause)
        return error_set(error, "cannot open %s: %s (check the host's name)", port->name,
                         gai_strerror(cause));
    for (const struct addrinfo *each = addresses; each && port->fd < 0; each = each->ai_next)
        cause = connect_to(net, each);
    freeaddrinfo(addresses);
    return port->fd >= 0 ||
           error_set(error, "cannot open %s: %s (check the address, and that the server is on)",
                     port->name, strerror(cause));
}

/* The count of bytes, which may be 0; negative if the connection has gone. */
static ssize_t receive(struct port *port, uint8_t *bytes, size_t size, struct error *error)
{
    ssize_t count = recv(port->fd, bytes, size, 0);

    if (count > 0 || (count < 0 && errno == EAGAIN))
        return count > 0 ? count : 0;
    error_set(error, "lost the connection to %s (%s)", port->name,
              count ? strerror(errno) : "closed by the server");
    return -1;
}

static bool tcp_read(struct port *port, chunk_sink *sink, void *context, struct error *error)
{
    uint8_t bytes[PORT_READ_SIZE];
    ssize_t count = receive(port, bytes, sizeof(bytes), error);

    if (count > 0)
        port_deliver(bytes, (size_t)count, sink, context);
    return count >= 0;
}

static void net_close(struct port *port)
{
    disconnect(port);
    pthread_mutex_destroy(&((struct net *)port)->mutex);
    free(port);
}

/* ---- RFC 2217 ---- */

/* Frees the text. */
static bool send_text(struct port *port, struct text *out, struct error *error)
{
    bool ok = port_write_all(port, (const uint8_t *)out->data, out->length, error);

    text_free(out);
    return ok;
}

static bool rfc2217_write(struct port *port, const uint8_t *bytes, size_t length,
                          struct error *error)
{
    struct text out = {0};

    telnet_escape(bytes, length, &out);
    return send_text(port, &out, error);
}

static bool rfc2217_configure(struct port *port, const struct line *line, struct error *error)
{
    struct net *net = (struct net *)port;
    struct text out = {0};

    pthread_mutex_lock(&net->mutex);
    net->line = *line;
    net->rates_asked++;
    pthread_mutex_unlock(&net->mutex);
    port->line = *line;
    telnet_set_line(line, &out);
    return send_text(port, &out, error);
}

/* Once the server has answered every change, its last word on the rate is the truth. */
static void correct_rate(struct net *net, chunk_sink *sink, void *context)
{
    const struct telnet *telnet = &net->telnet;

    pthread_mutex_lock(&net->mutex);
    bool differs = telnet->rates_answered == net->rates_asked && telnet->baud != net->line.baud &&
                   telnet->baud >= LINE_BAUD_MIN && telnet->baud <= LINE_BAUD_MAX;
    if (differs)
        net->line.baud = telnet->baud;
    struct chunk chunk = {.kind = CHUNK_LINE, .time_ns = clock_now_ns(), .line = net->line};
    pthread_mutex_unlock(&net->mutex);
    if (differs)
        sink(context, &chunk);
}

static bool rfc2217_read(struct port *port, chunk_sink *sink, void *context, struct error *error)
{
    struct net *net = (struct net *)port;
    uint8_t bytes[PORT_READ_SIZE];
    struct text out = {0};

    ssize_t count = receive(port, bytes, sizeof(bytes), error);
    if (count < 0)
        return false;
    size_t length = telnet_receive(&net->telnet, bytes, (size_t)count, &out);
    correct_rate(net, sink, context);
    if (net->telnet.overruns)
        sink(context, &(struct chunk){.kind = CHUNK_LOST,
                                      .time_ns = clock_now_ns(),
                                      .length = net->telnet.overruns});
    net->telnet.overruns = 0;
    port_deliver(bytes, length, sink, context);
    return send_text(port, &out, error);
}

/*
 * A plain TCP server would put our greeting on its bus, so the server may speak first, and one
 * that begins with data hears nothing. Reading by bytes leaves what follows the agreement unread.
 */
static bool agree_on_rfc2217(struct net *net, struct error *error)
{
    struct port *port = &net->port;
    struct telnet *telnet = &net->telnet;
    struct pollfd spoken = {.fd = port->fd, .events = POLLIN};
    int64_t deadline_ns = clock_now_ns() + CONNECT_PATIENCE_NS;
    struct text out = {0};
    uint8_t byte = TELNET_IAC;

    if (poll_until(&spoken, 1, clock_now_ns() + GREETING_PATIENCE_NS) > 0)
        recv(port->fd, &byte, 1, MSG_PEEK);
    telnet->refused = byte != TELNET_IAC;
    if (!telnet->refused)
        telnet_greet(telnet, &out);
    while (send_text(port, &out, error)) {
        if (telnet->agreed)
            return true;
        if (telnet->refused || clock_now_ns() > deadline_ns ||
            poll_until(&spoken, 1, deadline_ns) <= 0)
            return error_set(error,
                             "cannot open %s: the server does not speak RFC 2217 (turn that on "
                             "there, or use tcp://)",
                             port->name);
        ssize_t count = receive(port, &byte, 1, error);
        if (count < 0)
            return false;
        telnet_receive(telnet, &byte, (size_t)count, &out);
    }
    return false;
}

static bool rfc2217_reopen(struct port *port, struct error *error)
{
    struct net *net = (struct net *)port;
    struct line line = port->line;

    net->telnet = (struct telnet){0};
    net->rates_asked = 0;
    if (tcp_reopen(port, error) && agree_on_rfc2217(net, error) &&
        rfc2217_configure(port, &line, error))
        return true;
    disconnect(port);
    return false;
}

struct port *net_open(const char *url, const struct port_options *options, struct error *error)
{
    static const struct port_ops tcp = {
        .read = tcp_read, .write = port_write_all, .reopen = tcp_reopen, .close = net_close};
    static const struct port_ops rfc2217 = {.read = rfc2217_read,
                                            .write = rfc2217_write,
                                            .configure = rfc2217_configure,
                                            .reopen = rfc2217_reopen,
                                            .close = net_close};
    struct net *net = xcalloc(1, sizeof(*net));
    struct port *port = &net->port;

    *port = (struct port){.name = url, .fd = -1, .line = options->line};
    port->ops = strstr(url, "tcp://") == url       ? &tcp
                : strstr(url, "rfc2217://") == url ? &rfc2217
                                                   : NULL;
    pthread_mutex_init(&net->mutex, NULL);

    bool ok = parse_url(net, url, error);
    if (ok && options->direction != PORT_AUTOMATIC)
        ok = error_set(error, "%s switches direction by itself (leave out --rts and --rs485)", url);
    if (!ok || !port->ops || !port->ops->reopen(port, error)) {
        net_close(port);
        return NULL;
    }
    return port;
}
