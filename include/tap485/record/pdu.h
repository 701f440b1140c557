/*
 * A record of link type 252, Wireshark's exported PDU: tags, and then the payload. Ours carry the
 * whole `struct frame` in a private tag. tap485-formats(5) gives the layout.
 */
#ifndef TAP485_RECORD_PDU_H
#define TAP485_RECORD_PDU_H

#include "tap485/base/text.h"
#include "tap485/record/recorder.h"

enum pdu_kind {
    PDU_FRAME,     /* ours: all of `frame` is set */
    PDU_FOREIGN,   /* serial bytes without our tag: only its bytes, length and side are set */
    PDU_NEWER,     /* the same, since the tag is of a later version */
    PDU_DAMAGED,   /* the same, since the tag does not add up */
    PDU_UNRELATED, /* another protocol's, or no record at all */
};

/* Appends the record for a row. */
void pdu_write(struct text *record, const struct row *row);

/* Whether the record's row had ROW_AFTER_UNREAD. */
bool pdu_follows_unread(const uint8_t *record, size_t length);

/* A pause is a record of its own, without a payload. Reading is false for any other record. */
void pdu_write_pause(struct text *record, const struct pause *pause);
bool pdu_read_pause(const uint8_t *record, size_t length, struct pause *pause);

/* The frame borrows from the record and from `spans`. */
enum pdu_kind pdu_read(const uint8_t *record, size_t length, struct frame *frame,
                       struct span spans[FRAME_MAX]);

/* Gives a PDU_FRAME its measurements, if it has any. False if they cannot be read. */
bool pdu_read_signal(const uint8_t *record, size_t length, struct frame *frame,
                     struct signal *room);

#endif
