/* The console as the host of a job: nobody to ask, lines on standard output, the rest on error. */
#ifndef TAP485_CLI_SCRIPT_H
#define TAP485_CLI_SCRIPT_H

#include "run.h"
#include "tap485/master/job.h"

struct script {
    struct cli *cli;
    struct job_host host;
    int64_t progress_due_ns;
};

void script_init(struct script *script, struct cli *cli);

/* The exit status for a job that has ended so. */
enum status script_status(enum job_state state);

#endif
