/* Runs a fuzz target on the files named, without libFuzzer. */
#include <stdio.h>
#include <stdlib.h>

#include "fuzz.h"

int main(int argc, char **argv)
{
    static uint8_t block[1 << 16];

    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");

        REQUIRE(file);
        size_t size = fread(block, 1, sizeof(block), file);
        uint8_t *data = malloc(size + !size); /* of the exact size, so that ASan sees an overrun */

        fclose(file);
        REQUIRE(data);
        LLVMFuzzerTestOneInput(memcpy(data, block, size), size);
        free(data);
    }
    printf("%s: %d inputs passed\n", argv[0], argc - 1);
    return 0;
}
