/* Register lists in CSV, in any encoding. */
#include "fuzz.h"
#include "tap485/profile/profile.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_profile(data, size, profile_from_csv);
    return 0;
}
