#include "tap485/protocols/table.h"

#include <strings.h>

#define PROTOCOLS(X)  \
    X(modbus_rtu)     \
    X(modbus_ascii)   \
    X(vc26h_protocol) \
    X(modbus_tcp)

#define DECLARE(name) extern const struct protocol name;
#define ENTRY(name) &(name),

PROTOCOLS(DECLARE)

const struct protocol *const protocols[] = {PROTOCOLS(ENTRY) NULL};

const struct protocol *protocol_with_id(unsigned id)
{
    const struct protocol *const *protocol = protocols;

    while (*protocol && (*protocol)->id != id)
        protocol++;
    return *protocol;
}

const struct protocol *protocol_of_family(const struct protocol_family *family)
{
    const struct protocol *const *protocol = protocols;

    while (*protocol && (*protocol)->family != family)
        protocol++;
    return *protocol;
}

const struct protocol *protocol_of_model(const char *model)
{
    for (const struct protocol *const *each = protocols; *each; each++)
        if ((*each)->family->model && !strcasecmp((*each)->family->model, model))
            return *each;
    return NULL;
}

bool option_protocol(void *field, const char *value, struct error *error)
{
    const char *separator = "";

    for (const struct protocol *const *each = protocols; *each; each++) {
        if ((*each)->option && !strcasecmp((*each)->option, value)) {
            *(const struct protocol **)field = *each;
            return true;
        }
    }
    error_set(error, "'%s' is not one of ", value);
    for (const struct protocol *const *each = protocols; *each; each++) {
        if ((*each)->option) {
            error_set(error, "%s%s%s", error->text, separator, (*each)->option);
            separator = "|";
        }
    }
    return false;
}
