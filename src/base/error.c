#include "tap485/error.h"

#include <stdio.h>

#include "tap485/text.h"

bool error_set(struct error *error, const char *format, ...)
{
    struct error fresh; /* an argument may be the old message */
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(fresh.text, sizeof(fresh.text), format, arguments);
    va_end(arguments);
    string_make_printable(fresh.text);
    *error = fresh;
    return false;
}

bool error_prefix(struct error *error, const char *format, ...)
{
    struct error place;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(place.text, sizeof(place.text), format, arguments);
    va_end(arguments);
    return error_set(error, "%s%s", place.text, error->text);
}
