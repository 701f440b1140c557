/* A number for each station of a serial bus, for code that keeps its tables by address. */
#ifndef TAP485_DEVICE_SLOTS_H
#define TAP485_DEVICE_SLOTS_H

#include "tap485/device/devices.h"
#include "tap485/protocols/vc26h/vc26h.h"

enum { ADDR_VC26H = 256, ADDR_COUNT = 257 };

static inline int station_slot(const struct station *station)
{
    return !station ? ADDR_NONE : station->addr == ADDR_NONE ? ADDR_VC26H : station->addr;
}

static inline const struct station *slot_station(const struct devices *devices, int slot)
{
    if (slot == ADDR_VC26H)
        return stations_get(devices_stations(devices), NULL, &vc26h_family, ADDR_NONE);
    return slot == ADDR_NONE ? NULL : devices_station(devices, slot);
}

#endif
