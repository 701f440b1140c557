/* INI profiles, in any encoding. */
#include "fuzz.h"
#include "tap485/base/encoding.h"
#include "tap485/profile/profile.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text text = {0};
    struct error error = {""};

    REQUIRE(encoding_to_utf8(&text, data, size, &error));
    fuzz_profile(profile_from_ini(text_string(&text), "input", &error), &error);
    text_free(&text);
    return 0;
}
