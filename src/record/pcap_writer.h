/*
 * Writes one capture file or pipe. libpcap writes the records into memory, and they go on from
 * there, so that a failed write can be taken back to the last whole record and tried again.
 */
#ifndef TAP485_RECORD_PCAP_WRITER_H
#define TAP485_RECORD_PCAP_WRITER_H

#include <sys/stat.h>

#include "tap485/base/error.h"
#include "tap485/base/text.h"

struct pcap_writer;

/* Files that must not be written. */
struct inputs {
    struct stat *files;
    size_t count, capacity;
};

/* "-" is standard output. A failed write leaves its cause in errno too. */
struct pcap_writer *pcap_writer_open(const char *path, int link_type, const struct inputs *inputs,
                                     struct error *error);

/* Flushes to disk and frees, whatever the result. */
bool pcap_writer_close(struct pcap_writer *writer, struct error *error);

bool pcap_writer_add(struct pcap_writer *writer, int64_t time_ns, const void *record, size_t length,
                     struct error *error);
bool pcap_writer_flush(struct pcap_writer *writer, bool to_disk, struct error *error);

/* What the file's size would be with one more record of that length; 0 while it has none. */
uint64_t pcap_writer_size_with(const struct pcap_writer *writer, size_t length);

#endif
