/* Where a `struct decoded` keeps its arrays and strings from one row to the next. */
#ifndef TAP485_MODEL_STORE_H
#define TAP485_MODEL_STORE_H

#include "tap485/base/arena.h"
#include "tap485/model/decoding.h"

struct decoded_store {
    size_t value_capacity, record_capacity, field_capacity;
    struct text summary, scratch;
    struct arena strings;
};

/* Turns the pdu's fields and values into fields that cover the frame as it was on the wire. */
void fields_complete(struct decoding *decoding);

#endif
