#include "tap485/protocols/table.h"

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
