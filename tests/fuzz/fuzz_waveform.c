/* The readers of waveforms, and all that is measured and diagnosed behind them. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct harness harness;

    harness_open(&harness);
    harness.diagnose = true;
    fuzz_read(data, size, NULL, &harness);
    harness_close(&harness);
    return 0;
}
