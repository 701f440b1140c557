/* The XML of a workbook. The input is zipped here, since a changed zip only fails its checksum. */
#include <stdlib.h>
#include <zip.h>

#include "fuzz.h"
#include "tap485/base/alloc.h"

static void add_part(zip_t *zip, const char *name, const void *bytes, size_t size)
{
    zip_int64_t index = zip_file_add(zip, name, zip_source_buffer(zip, bytes, size, 0), 0);

    REQUIRE(index >= 0 && zip_set_file_compression(zip, (zip_uint64_t)index, ZIP_CM_STORE, 0) == 0);
}

/* It serves as the workbook, its relationships and a sheet, so each meets the others' elements. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    zip_source_t *file = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *zip = zip_open_from_source(file, ZIP_TRUNCATE, NULL);
    size_t room = 3 * size + 1000;
    uint8_t *zipped = xcalloc(room, 1);

    zip_source_keep(file);
    add_part(zip, "xl/workbook.xml", data, size);
    add_part(zip, "xl/_rels/workbook.xml.rels", data, size);
    add_part(zip, "xl/s.xml", data, size);
    REQUIRE(zip_close(zip) == 0 && zip_source_open(file) == 0);
    fuzz_list(zipped, (size_t)zip_source_read(file, zipped, room));
    zip_source_close(file);
    zip_source_free(file);
    free(zipped);
    return 0;
}
