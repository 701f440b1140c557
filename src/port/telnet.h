/*
 * The client's side of Telnet (RFC 854) with the COM port option (RFC 2217). It does no I/O: what
 * is to be sent is appended to a text. Start each connection from {0}.
 */
#ifndef TAP485_PORT_TELNET_H
#define TAP485_PORT_TELNET_H

#include "tap485/base/text.h"
#include "tap485/model/line.h"

enum { TELNET_WILL = 251, TELNET_DONT = 254, TELNET_IAC = 255 };

struct telnet {
    bool agreed, refused; /* the server's answer to the COM port option */
    unsigned rates_answered;
    uint32_t baud;     /* in the last of those answers */
    unsigned overruns; /* that the server has reported */

    /* The rest is private to telnet.c. */
    enum { TELNET_DATA, TELNET_COMMAND, TELNET_OPTION, TELNET_SUB, TELNET_SUB_COMMAND } state;
    uint8_t verb;
    uint8_t sub[8];
    size_t sub_length;
    bool ours[256], theirs[256]; /* options that are on, or have been asked for */
};

/* Asks for the options that a serial line needs. */
void telnet_greet(struct telnet *telnet, struct text *out);

/*
 * Sets the line, with no flow control and RTS low. The server answers with the rate that it took.
 */
void telnet_set_line(const struct line *line, struct text *out);

/* Whether a command has begun, and its next byte is awaited. */
bool telnet_in_command(const struct telnet *telnet);

void telnet_escape(const uint8_t *bytes, size_t length, struct text *out);

/* Takes the commands out of `bytes`, in place, and returns the length of the data that is left. */
size_t telnet_receive(struct telnet *telnet, uint8_t *bytes, size_t length, struct text *out);

#endif
