/* Recognising a file, its encoding, and every text format. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const forced[] = {"log", "hex", "dump", "saleae", "sigrok"};

    fuzz_read(data, size, NULL, NULL);
    if (size % 16 < sizeof(forced) / sizeof(*forced))
        fuzz_read(data, size, forced[size % 16], NULL);
    return 0;
}
