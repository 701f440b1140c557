/* A conversation with `struct devices`, row by row, with no framer or clock in between. */
#ifndef TAP485_TESTS_TALK_H
#define TAP485_TESTS_TALK_H

#include "tap485/base/text.h"
#include "tap485/device/devices.h"

struct said {
    struct row row;
    uint8_t bytes[FRAME_MAX];
};

struct talk {
    struct devices *devices;
    struct decoded decoded;
    struct text shown;
    struct said request, reply; /* the last of each */
    uint64_t rows;
    int addr;
};

/* cmocka's setup and teardown: the state is a talk with address 1. */
int talk_setup(void **state);
int talk_teardown(void **state);
#define talk_test(test) cmocka_unit_test_setup_teardown(test, talk_setup, talk_teardown)

/* Says what the device at the talk's address is. */
void talk_name(struct talk *talk, const char *what);

/* Has a row learnt. A pdu that starts with "#*" is such a line, without its CR LF. */
const struct row *talk_say(struct talk *talk, enum direction dir, const uint8_t *pdu,
                           size_t length);

/*
 * "summary, name reading, @time, name reading, refused: text". A nameless value shows its number.
 */
const char *talk_show(struct talk *talk, const struct row *row);

/* Both of those, for a pdu in hex or a #* line, in which "ACK" and "NAK" stand for their bytes. */
const char *ask(struct talk *talk, const char *pdu);
const char *answer(struct talk *talk, const char *pdu);

/* A whole exchange with the holding registers, whose words are given in decimal or 0x hex. */
const char *talk_read(struct talk *talk, unsigned first, const char *words);
const char *talk_write(struct talk *talk, unsigned first, const char *words);
void talk_read_words(struct talk *talk, unsigned first, const uint16_t *words, size_t count);

#endif
