/* A download of stored records: logs.c keeps them, and logs_ws5x.c pages through that model's. */
#ifndef TAP485_MASTER_JOBS_LOGS_H
#define TAP485_MASTER_JOBS_LOGS_H

#include <stdio.h>

#include "record_writer.h"
#include "tap485/master/job_parts.h"

struct download {
    struct job *job;
    struct record_writer writer;
    FILE *file; /* or NULL for the host's output */
    uint32_t from_s, to_s;
    uint64_t seen, kept, expected;
    char last_time[sizeof(((struct record *)0)->time)];
};

/* Takes the records of the job's last answer, from this one on. */
void download_take(struct download *download, size_t first);

/* Writes out what has been taken. */
bool download_flush(struct download *download);

bool download_ws5x(struct download *download);

#endif
