/*
 * The format that a file's extension implies. Checked before writing any file that the user names.
 */
#ifndef TAP485_BASE_FILE_NAME_H
#define TAP485_BASE_FILE_NAME_H

#include "tap485/base/error.h"

enum file_format {
    FILE_ANY, /* the extension is not known */
    FILE_TEXT,
    FILE_JSON,
    FILE_CSV,
    FILE_PCAP,
    FILE_HTML,
    FILE_INI,
    FILE_FOREIGN, /* a format that tap485 never writes */
};

enum file_format file_name_format(const char *path);

/*
 * Refuses a name that implies none of `formats`, which has the bit 1 << FILE_... for each. The
 * message says what is `offered` here, and how to get what the name asks for.
 */
bool file_name_check(const char *path, unsigned formats, const char *offered, struct error *error);

#endif
