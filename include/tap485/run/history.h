/*
 * Every row so far, kept undecoded and packed, so that the screens can go back to any of them. Past
 * its share of memory it moves the oldest rows to an unlinked file, or else drops them.
 */
#ifndef TAP485_RUN_HISTORY_H
#define TAP485_RUN_HISTORY_H

#include "tap485/base/error.h"
#include "tap485/model/row.h"

struct history;

struct history_limits {
    size_t memory_bytes;
    uint64_t file_bytes;     /* 0: there is no file */
    const char *file_folder; /* borrowed */
};

struct history *history_new(const struct history_limits *limits);
void history_free(struct history *history);

/* Copies the row. Rows come in order, numbered from 1. */
void history_add(struct history *history, const struct row *row);

/* The rows that can be reached. While there are none, the first is 1 and the last 0. */
uint64_t history_first(const struct history *history);
uint64_t history_last(const struct history *history);

/* NULL if it is out of reach. The row lasts until the next call of this or of history_add. */
const struct row *history_row(struct history *history, uint64_t n);

/* Why the file was given up, or NULL. */
const char *history_trouble(const struct history *history);

#endif
