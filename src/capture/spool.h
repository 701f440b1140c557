/*
 * One capture file or pipe on its way out. libpcap writes the records into memory, and they go on
 * from there, so that a failed write can be taken back to the last whole record and tried again.
 */
#ifndef TAP485_CAPTURE_SPOOL_H
#define TAP485_CAPTURE_SPOOL_H

#include <sys/stat.h>

#include "tap485/error.h"
#include "tap485/text.h"

struct spool;

/* Files that must not be written. */
struct inputs {
    struct stat files[2];
    size_t count;
};

/* "-" is standard output. A failed write leaves its cause in errno too. */
struct spool *spool_open(const char *path, int link_type, const struct inputs *inputs,
                         struct error *error);

/* Flushes to disk and frees, whatever the result. */
bool spool_close(struct spool *spool, struct error *error);

bool spool_add(struct spool *spool, int64_t time_ns, const void *record, size_t length,
               struct error *error);
bool spool_flush(struct spool *spool, bool to_disk, struct error *error);

/* What the file's size would be with one more record of that length; 0 while it has none. */
uint64_t spool_size_with(const struct spool *spool, size_t length);

#endif
