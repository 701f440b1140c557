/* What the fuzz targets share. Besides the sanitizers, they check what the headers promise. */
#ifndef TAP485_TESTS_FUZZ_H
#define TAP485_TESTS_FUZZ_H

#include "tap485/base/text.h"
#include "tap485/model/decoded.h"
#include "tap485/run/pipeline.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/* Nothing in it could drive a terminal. Line ends are allowed. */
void require_printable(const char *string);

/* A pipeline whose every row is decoded, printed in each format, recorded and read back. */
struct harness {
    struct devices *devices;
    struct pipeline *pipeline;
    struct decoded decoded;
    struct text text;
    size_t bytes_in, bytes_out;
    bool diagnose; /* the report has findings, which are slow to reach on garbage */
};

void harness_open(struct harness *harness);
void harness_feed(struct harness *harness, const struct chunk *chunk);

/* Ends the input, prints the report, and requires that every byte came out. */
void harness_close(struct harness *harness);

/* Runs a file through the reader, and through a harness unless that is NULL. */
void fuzz_read(const uint8_t *data, size_t size, const char *format, struct harness *harness);

/* Uses the registers of a profile, and frees it. If it is NULL, the error says why. */
struct profile;
void fuzz_profile(struct profile *profile, const struct error *error);
void fuzz_list(const uint8_t *data, size_t size);

#endif
