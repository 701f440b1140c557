/* Our tag, the other serial link types and network captures, and the pipeline behind them. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct harness harness;

    harness_open(&harness);
    fuzz_read(data, size, "pcap", &harness);
    harness_close(&harness);
    return 0;
}
