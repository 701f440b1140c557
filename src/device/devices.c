/* The loaded profiles, and which of them is at each station. */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "state.h"
#include "tap485/base/alloc.h"
#include "tap485/base/words.h"
#include "tap485/protocols/table.h"

enum { PROFILES_MAX = 1000, CHANGES_MAX = 2000 };

static void note_scaling_registers(struct devices *devices, const struct profile *profile)
{
    for (const struct profile_register *reg = profile->registers;
         reg < profile->registers + profile->register_count; reg++) {
        if (!reg->scales_others)
            continue;
        devices->scaling_registers[reg->table][reg->number / 8] |= (uint8_t)(1U << reg->number % 8);
        if (reg->number < devices->scaling_first)
            devices->scaling_first = reg->number;
        if (reg->number >= devices->scaling_end)
            devices->scaling_end = reg->number + 1U;
    }
}

/* The place of the profile with this name; if there is none, the count. */
static size_t place_of(const struct devices *devices, const char *name)
{
    size_t place = 0;

    while (place < devices->profile_count &&
           name_compare(devices->profiles[place]->name, name) != 0)
        place++;
    return place;
}

/* It takes the place of one with the same name, which lets a user correct a built-in profile. */
static void add_profile(struct devices *devices, struct profile *profile)
{
    size_t place = place_of(devices, profile->name);

    if (place < devices->profile_count) {
        devices->replaced = xgrow(devices->replaced, &devices->replaced_capacity,
                                  devices->replaced_count + 1, sizeof(struct profile *));
        devices->replaced[devices->replaced_count++] = devices->profiles[place];
    } else {
        devices->profiles = xgrow(devices->profiles, &devices->profile_capacity,
                                  ++devices->profile_count, sizeof(struct profile *));
    }
    devices->profiles[place] = profile;
    for (; profile; profile = profile->other_numbering)
        note_scaling_registers(devices, profile);
}

struct devices *devices_new(void)
{
    struct devices *devices = xcalloc(1, sizeof(*devices));

    devices->scaling_first = UINT16_MAX;
    devices->stations = stations_new();
    for (const unsigned char *const *text = builtin_profiles; *text; text++) {
        struct error error;
        struct profile *profile = profile_from_ini((const char *)*text, "built in", &error);

        if (!profile) { /* a fault of the build, which no input can bring about */
            fprintf(stderr, "tap485: %s\n", error.text);
            abort();
        }
        profile->path = NULL;
        add_profile(devices, profile);
    }
    return devices;
}

static void free_profiles(struct profile **profiles, size_t count)
{
    for (size_t i = 0; i < count; i++)
        profile_free(profiles[i]);
    free(profiles);
}

void devices_free(struct devices *devices)
{
    if (!devices)
        return;
    for (const struct station *station = devices_first(devices); station; station = station->next) {
        struct device *device = devices_at(devices, station);

        if (device)
            recognition_free(&device->recognition);
        free(device);
    }
    stations_free(devices->stations);
    free_profiles(devices->profiles, devices->profile_count);
    free_profiles(devices->replaced, devices->replaced_count);
    free(devices->remembered);
    snapshots_free(&devices->snapshots);
    text_free(&devices->summaries);
    free(devices);
}

static const struct profile *add_file(struct devices *devices, const char *path,
                                      struct error *error)
{
    if (devices->profile_count + devices->replaced_count >= PROFILES_MAX) {
        error_set(error, "cannot load %s: %d profiles are loaded already", path, PROFILES_MAX);
        return NULL;
    }
    struct profile *profile = profile_load(path, devices->columns, error);

    if (profile)
        add_profile(devices, profile);
    return profile;
}

static int is_profile_file(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');

    return entry->d_name[0] != '.' && dot && name_among(dot, ".ini|.csv|.xlsx");
}

static bool load_folder(struct devices *devices, const char *folder, struct error *error)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_profile_file, alphasort);
    bool loaded = true;

    /* Under sudo or in a container the home folder may be out of reach, which is no fault. */
    if (count < 0 && errno != ENOENT && errno != ENOTDIR && access(folder, F_OK) == 0)
        return error_set(error, "cannot read %s: %s", folder, strerror(errno));
    for (int i = 0; i < count; i++) {
        struct text path = {0};

        text_printf(&path, "%s/%s", folder, entries[i]->d_name);
        loaded = loaded && add_file(devices, text_string(&path), error);
        text_free(&path);
        free(entries[i]);
    }
    free(entries);
    return loaded;
}

void devices_config_folder(struct text *folder)
{
    const char *config = getenv("XDG_CONFIG_HOME"), *home = getenv("HOME");

    if (config && *config == '/')
        text_printf(folder, "%s/tap485", config);
    else if (home && *home)
        text_printf(folder, "%s/.config/tap485", home);
}

bool devices_load_config(struct devices *devices, struct error *error)
{
    struct text folder = {0};
    bool loaded = true;

    devices_config_folder(&folder);
    if (folder.length) {
        loaded = load_folder(devices, text_string(&folder), error);
        text_add(&folder, "/profiles");
        loaded = loaded && load_folder(devices, text_string(&folder), error) &&
                 remembered_load(devices, error);
    }
    text_free(&folder);
    return loaded;
}

const struct profile *devices_listed(const struct devices *devices, size_t index)
{
    return index < devices->profile_count ? devices->profiles[index] : NULL;
}

void devices_set_columns(struct devices *devices, const char *columns)
{
    devices->columns = columns;
}

void devices_on_notice(struct devices *devices, void (*tell)(void *context, const char *lines),
                       void *context)
{
    devices->tell = tell;
    devices->tell_context = context;
}

void devices_tell(const struct devices *devices, const char *format, ...)
{
    struct text lines = {0};
    va_list arguments;

    va_start(arguments, format);
    text_vprintf(&lines, format, arguments);
    va_end(arguments);
    if (devices->tell)
        devices->tell(devices->tell_context, text_string(&lines));
    text_free(&lines);
}

/* A list may be named for several devices, but its summary is told once. */
static const struct profile *summarised(struct devices *devices, const struct profile *profile)
{
    struct text lines = {0};

    if (!profile || !profile->summary)
        return profile;
    text_printf(&lines, "%s: %s", profile->path, profile->summary);
    if (!strstr(text_string(&devices->summaries), text_string(&lines))) {
        text_add(&devices->summaries, text_string(&lines));
        devices_tell(devices, "%s", text_string(&lines));
    }
    text_free(&lines);
    return profile;
}

const struct profile *devices_find(struct devices *devices, const char *what, struct error *error)
{
    const struct profile *profile = devices_listed(devices, place_of(devices, what));
    struct text names = {0};

    if (profile && profile->summary && devices->columns)
        return summarised(devices, add_file(devices, profile->path, error));
    if (profile)
        return summarised(devices, profile);
    if (strpbrk(what, "/.") || access(what, F_OK) == 0)
        return summarised(devices, add_file(devices, what, error));
    for (size_t i = 0; i < devices->profile_count; i++)
        text_printf(&names, "%s, ", devices->profiles[i]->name);
    error_set(error, "there is no profile named \"%s\" (use %sor an INI, CSV or .xlsx file)", what,
              text_string(&names));
    text_free(&names);
    return NULL;
}

struct stations *devices_stations(const struct devices *devices)
{
    return devices->stations;
}

const struct station *devices_first(const struct devices *devices)
{
    return stations_first(devices->stations);
}

const struct station *devices_station(const struct devices *devices, int addr)
{
    return stations_get(devices->stations, NULL, &modbus_family, addr);
}

static void use_profile(struct device *device, const struct profile *profile)
{
    device->profile = profile;
    device->renumbering = (struct renumbering){
        .list = profile && profile->other_numbering ? profile : NULL, .chosen = profile};
}

struct device *devices_touch(struct devices *devices, const struct station *station)
{
    struct device *device = devices->at[station->index];

    if (device)
        return device;
    device = devices->at[station->index] = xcalloc(1, sizeof(*device));
    recognition_start(&device->recognition, devices->profiles, devices->profile_count);

    const struct device *any_host =
        devices_at(devices, stations_get(devices->stations, NULL, station->family, station->addr));

    if (any_host && any_host->named) {
        use_profile(device,
                    any_host->renumbering.list ? any_host->renumbering.list : any_host->profile);
        device->named = true;
    }
    return device;
}

bool devices_assign(struct devices *devices, const struct station *station, const char *what,
                    struct error *error)
{
    const struct profile *profile = NULL;

    if (!name_among(what, "none|auto")) {
        if (station->family != &modbus_family)
            return error_set(error, "only a Modbus device can have a profile");
        for (const struct protocol *const *protocol = protocols; *protocol; protocol++) {
            const struct protocol_family *family = (*protocol)->family;

            if (family->model && name_compare(what, family->model) == 0)
                return error_set(error, "the %s has no address, and its %s lines need no naming",
                                 family->model, family->name);
        }
        profile = devices_find(devices, what, error);
        if (!profile)
            return false;
    }
    struct device *device = devices_touch(devices, station);

    use_profile(device, profile);
    device->named = name_compare(what, "auto") != 0;
    device->remembered = false;
    recognition_start(&device->recognition, devices->profiles, devices->profile_count);
    return true;
}

bool devices_adopt(struct devices *devices, const struct station *station, struct profile *profile,
                   struct error *error)
{
    if (devices->profile_count + devices->replaced_count >= PROFILES_MAX + CHANGES_MAX) {
        profile_free(profile);
        return error_set(error, "one run takes %d changes to profiles: save, and start again",
                         CHANGES_MAX);
    }
    struct device *device = devices_touch(devices, station);

    add_profile(devices, profile);
    use_profile(device, profile);
    device->named = true;
    return true;
}

const struct profile *devices_profile(const struct devices *devices, const struct station *station)
{
    const struct device *device = devices_at(devices, station);

    return device ? device->profile : NULL;
}

const char *devices_name(const struct devices *devices, const struct station *station,
                         const char **reason)
{
    const struct device *device = devices_at(devices, station);
    const char *name = NULL, *why = NULL;

    if (device && device->profile) {
        name = device->profile->name;
        why = device->named ? NULL
              : device->remembered
                  ? "it was saved for a device that answered the same read at this address"
                  : text_string(&device->recognition.reason);
    } else if (device && device->is_model && !device->named) {
        name = station->family->model;
        why = station->family->model_reason;
    }
    if (reason)
        *reason = why;
    return name;
}

const struct settings *devices_settings(const struct devices *devices,
                                        const struct station *station)
{
    const struct device *device = devices_at(devices, station);

    return device ? &device->settings : NULL;
}

uint32_t devices_state(const struct devices *devices, const struct station *station)
{
    const struct device *device = devices_at(devices, station);

    return device ? device->state : 0;
}
