/* Which device is at each address, and what must be remembered to decode its frames. */
#ifndef TAP485_DEVICE_DEVICES_H
#define TAP485_DEVICE_DEVICES_H

#include "tap485/base/error.h"
#include "tap485/model/decoded.h"

struct devices;
struct profile;
struct settings;
struct text;
struct vc26h_state;

/* Knows the built-in profiles, and reads no file. */
struct devices *devices_new(void);
void devices_free(struct devices *devices);

/* Appends the user's XDG config folder for tap485; nothing if there is no home. */
void devices_config_folder(struct text *folder);

/* Adds the profiles in that folder, and in its "profiles" folder. */
bool devices_load_config(struct devices *devices, struct error *error);

/* Says what a device is: a profile's name, an INI or CSV file, "none" for raw, or "auto". */
bool devices_assign(struct devices *devices, int addr, const char *what, struct error *error);

/* The name of the profile in use, or NULL. `reason` is NULL unless it is a guess. */
const char *devices_name(const struct devices *devices, int addr, const char **reason);

/* The profile in use, guessed or named, or NULL. Profiles last as long as `devices`. */
const struct profile *devices_profile(const struct devices *devices, int addr);

/* The profiles that can be named, built-in ones first; NULL past the last. */
const struct profile *devices_listed(const struct devices *devices, size_t index);

/* One of those by its name, or a file, which joins them. An unknown name gets the list. */
const struct profile *devices_find(struct devices *devices, const char *what, struct error *error);

/* The selectors, scales and units known now, for register.h. Good until the next devices_learn. */
const struct settings *devices_settings(const struct devices *devices, int addr);

void devices_vc26h(const struct devices *devices, struct vc26h_state *state);

/* Sees every row once, in order: recognises, remembers, and sets `row->context`. It is quick. */
void devices_learn(struct devices *devices, struct row *row);

/*
 * Decodes any row that devices_learn has seen, however long ago, with the scales and banks that
 * held then. If the device has been named since, the row is decoded by that name. Junk gives no
 * values.
 */
void devices_decode(const struct devices *devices, const struct row *row, enum decode_depth depth,
                    struct decoded *decoded);

#endif
