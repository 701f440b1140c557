/*
 * What a row means. One `struct decoded` is used again for row after row: start from {0}, and end
 * with decoded_free. Its strings are printable UTF-8, and last until it is next filled.
 */
#ifndef TAP485_MODEL_DECODED_H
#define TAP485_MODEL_DECODED_H

#include "tap485/model/row.h"

enum table { TABLE_HOLDING, TABLE_INPUT, TABLE_COIL, TABLE_DISCRETE, TABLE_COUNT };

static inline bool table_holds_bits(enum table table)
{
    return table == TABLE_COIL || table == TABLE_DISCRETE;
}

enum { REG_NONE = -1 };

enum number_kind {
    NUMBER_NONE,  /* only `text` says anything: a string, over range, NaN */
    NUMBER_FIXED, /* fixed / 10^decimals, exactly */
    NUMBER_REAL,  /* `real`, finite, good to `decimals` significant digits */
};

struct profile_register;

/* A pointer that does not apply is NULL. */
struct value {
    int32_t reg; /* on the wire, or REG_NONE */
    enum table table;
    enum number_kind kind;
    uint8_t decimals;
    bool unscaled;
    bool guessed; /* its type is a guess, and it has no name */
    int64_t fixed;
    double real;
    const char *name;
    const char *unit;
    const char *text;
    const struct profile_register *definition; /* of a banked register, the copy for its bank */
    uint16_t offset, size;                     /* its bytes in the pdu */
};

struct record {
    char time[32];       /* ISO 8601, or "" */
    size_t first, count; /* in `values` */
};

/* For the detail pane: a stretch of the frame, as it was on the wire, and what it says. */
struct field {
    uint16_t offset, size;
    const char *name;
    const char *meaning;
};

struct decoded {
    const char *device; /* the profile's name, or NULL */
    bool guessed;
    const char *command; /* in a protocol of named commands: "IRD", "ACK" */
    const char *summary; /* "read 0-14", "write", "wrote 35"; "" when the values say it all */

    /* The registers or coils that it asks for, carries or confirms; `count` may be 0. */
    enum table table;
    uint32_t first, count;

    bool refused;
    int error_code;    /* negative when it has none */
    size_t error_size; /* of that code, at the end of the pdu */
    const char *error_text;

    struct value *values; /* the row's own come first, then those of its records */
    size_t own_count, value_count;
    struct record *records;
    size_t record_count;
    struct field *fields; /* only with DECODE_FIELDS; they cover the frame, in order */
    size_t field_count;

    struct decoded_store *store; /* where the arrays and strings live */
};

enum decode_depth { DECODE_VALUES, DECODE_FIELDS };

void decoded_free(struct decoded *decoded);

struct text;

/* "23.4", as JSON and CSV want it; nothing for NUMBER_NONE. */
void value_number(struct text *text, const struct value *value);

/* The number; 0 for NUMBER_NONE. */
double value_real(const struct value *value);

/* As a person reads it, without its name: "23.4 °C", "high", "207 (unscaled)", "230.1?". */
void value_reading(struct text *text, const struct value *value);

#endif
