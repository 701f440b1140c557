/* Where a value lies, and how its words are read. */
#ifndef TAP485_PROFILE_SHAPE_H
#define TAP485_PROFILE_SHAPE_H

#include "tap485/profile/register.h"

struct shape {
    enum table table;
    uint16_t number, words;
    enum value_type type;
    enum word_order order;
};

static inline struct shape shape_of(const struct profile_register *reg)
{
    return (struct shape){reg->table, reg->number, reg->words, reg->type, reg->order};
}

/* One unsigned word, as it is on the wire. */
static inline bool shape_is_plain(const struct shape *shape)
{
    return shape->type == TYPE_U16 && shape->order == ORDER_ABCD;
}

#endif
