/* The filter language. What parses is run on a row. */
#include <stdlib.h>

#include "fuzz.h"
#include "tap485/output/filter.h"
#include "tap485/protocols/modbus/modbus.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t bytes[] = {0x01, 0x03, 0x02, 0x00, 0xea, 0x39, 0xcb};
    struct value value = {.kind = NUMBER_FIXED, .fixed = 234, .decimals = 1, .name = "temperature"};
    struct decoded decoded = {
        .summary = "", .count = 1, .values = &value, .own_count = 1, .value_count = 1};
    struct row row = {.frame = {.bytes = bytes, .length = sizeof(bytes), .protocol = &modbus_rtu},
                      .station = &(struct station){.addr = 1, .name = "1"},
                      .addr = 1,
                      .fc = 3};
    char *expression = strndup((const char *)data, size);
    struct error error;
    size_t column;
    struct filter *filter = filter_parse(expression, &column, &error);

    row_find_pdu(&row, NULL);
    if (filter) {
        filter_match(filter, &row, filter_needs_decoding(filter) ? &decoded : NULL);
    } else {
        REQUIRE(column <= strlen(expression));
        require_printable(error.text);
    }
    filter_free(filter);
    free(expression);
    return 0;
}
