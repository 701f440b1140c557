/*
 * A parsed filter: filter_parse.c builds it from the terms in filter_terms.c, and filter.c runs it.
 */
#ifndef TAP485_OUTPUT_FILTER_TREE_H
#define TAP485_OUTPUT_FILTER_TREE_H

#include "tap485/base/text.h"
#include "tap485/output/filter.h"

/* What follows a term's name. */
enum operand {
    OPERAND_NONE,
    OPERAND_COUNT,    /* a comparison with whole numbers, ranges or a list of them */
    OPERAND_DURATION, /* the same in milliseconds, or with a unit */
    OPERAND_REAL,
    OPERAND_CHOICE, /* one of `choices` */
    OPERAND_PROTOCOL,
    OPERAND_TEXT,
    OPERAND_BYTES,
};

struct range {
    double low, high; /* both included */
};

struct node;

struct subject {
    const struct row *row;
    const struct decoded *decoded;
    struct text *scratch;
};

struct term {
    const char *names; /* with a space after each; the first is the usual one */
    enum operand operand;
    bool (*holds)(const struct node *node, const struct subject *subject);
    bool needs_decoding, needs_replies;
    unsigned detail;     /* for `holds`: a direction or marks */
    double most;         /* the largest operand that makes sense, or 0 */
    const char *choices; /* in the order of their enum, with a space after each */
    const char *example; /* NULL keeps it out of the help */
    const char *meaning;
};

enum node_kind { NODE_TERM, NODE_ALL, NODE_ANY };

struct node {
    enum node_kind kind;
    bool negated;
    struct node *first; /* child */
    struct node *next;  /* sibling */

    const struct term *term;
    struct range *ranges;
    size_t range_count, range_capacity;
    bool outside; /* != */
    struct text text;

    struct node *made_before; /* every node of a filter is on this list, to be freed */
};

struct filter {
    struct node *root; /* NULL keeps every row */
    struct node *last_made;
    bool needs_decoding, needs_replies;
    const char *bare_word; /* the first that was taken for text; its node owns it */
    struct text scratch;
};

/* Bare text, and a value compared by its name. */
extern const struct term filter_text_term, filter_named_value_term;

const struct term *filter_find_term(const char *word, size_t length);

/* The place of a word in such a list as `names`, or -1. */
int filter_word_index(const char *list, const char *word, size_t length);

#endif
