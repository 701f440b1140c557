/*
 * What a log's lines have shown of its layout. Lines with the same words and notation are a family.
 * Checksums vouch for a family, and then its damaged lines are believed too.
 */
#ifndef TAP485_CAPTURE_LOG_LAYOUT_H
#define TAP485_CAPTURE_LOG_LAYOUT_H

#include "scan.h"

struct layout;

/* The part of a candidate that is traffic. */
struct pick {
    const struct candidate *candidate;
    size_t offset, length; /* in the scan's store */
    uint32_t family;
    enum side side;
    bool firm_side; /* from a verb or an arrow */
    bool bare;      /* nothing on the line says what it is: it may continue the line before */
    bool folded;    /* its family's lines end at a fixed width */
};

struct layout *layout_new(void);
void layout_free(struct layout *layout);

/* Learn from every line of a batch, and conclude, before choosing from any. */
void layout_learn(struct layout *layout, const struct scan *scan);
void layout_conclude(struct layout *layout);

/*
 * The traffic in a line, in order; at most a request and its reply. `awaited` says that the line
 * before was a header, or held bytes that make no frame yet.
 */
size_t layout_choose(struct layout *layout, const struct scan *scan, bool awaited,
                     struct pick picks[2]);

enum side layout_side(const struct layout *layout, const struct context *context, bool *firm);

/* Whether any checksum has held, and whether numbers that looked like bytes were left out. */
bool layout_is_proven(const struct layout *layout);
bool layout_dropped_column(const struct layout *layout);

#endif
