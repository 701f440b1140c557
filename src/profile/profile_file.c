/* Loading a profile: reading the file, and telling INI from CSV. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "draft.h"
#include "tap485/base/encoding.h"

static struct profile *from_text(const char *utf8, const char *path, bool csv, struct error *error)
{
    struct draft draft = {.path = path};
    struct text printed = {0};
    struct profile *profile = NULL;

    if (csv ? draft_read_csv(&draft, utf8, error) : draft_read_ini(&draft, utf8, error))
        profile = draft_build(&draft, error);
    if (profile && csv)
        draft_print(&printed, &draft);
    if (profile)
        profile->source = arena_string(&profile->arena, csv ? text_string(&printed) : utf8);
    text_free(&printed);
    arena_free(&draft.arena);
    return profile;
}

struct profile *profile_from_ini(const char *utf8, const char *path, struct error *error)
{
    return from_text(utf8, path, false, error);
}

struct profile *profile_from_csv(const char *utf8, const char *path, struct error *error)
{
    return from_text(utf8, path, true, error);
}

void profile_free(struct profile *profile)
{
    if (profile)
        arena_free(&profile->arena);
    free(profile);
}

static bool read_file(const char *path, struct text *bytes, struct error *error)
{
    FILE *file = fopen(path, "rbe");
    char block[8192];
    size_t got;

    if (!file)
        return error_set(error, "cannot open %s: %s", path, strerror(errno));
    while (bytes->length <= PROFILE_SIZE_MAX && (got = fread(block, 1, sizeof(block), file)))
        text_append(bytes, block, got);
    int cause = ferror(file) ? errno : 0;

    fclose(file);
    if (cause)
        return error_set(error, "cannot read %s: %s", path, strerror(cause));
    return bytes->length <= PROFILE_SIZE_MAX ||
           error_set(error, "%s is over %d MB, which is too large for a profile", path,
                     PROFILE_SIZE_MAX >> 20);
}

/* A byte that fits no encoding may have tipped the guess of it, and so spoilt other lines too. */
static bool is_whole(const char *path, const char *utf8, struct error *error)
{
    const char *broken = strstr(utf8, "\ufffd");
    unsigned line = 1;

    for (const char *at = utf8; broken && at < broken; at++)
        line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    return !broken || error_set(error, "%s:%u: a character cannot be read (save the file as UTF-8)",
                                path, line);
}

static bool read_text(const char *path, struct text *utf8, struct error *error)
{
    struct text bytes = {0};
    bool read = read_file(path, &bytes, error) &&
                encoding_to_utf8(utf8, (const uint8_t *)text_string(&bytes), bytes.length, error);

    text_free(&bytes);
    /* Some editors leave NUL or Ctrl-Z after the last line. */
    while (utf8->length && strchr("\x1a", utf8->data[utf8->length - 1]))
        text_truncate(utf8, utf8->length - 1);
    if (read && strlen(text_string(utf8)) != utf8->length)
        return error_set(error, "%s is not text (if it is a workbook, save the sheet as CSV)",
                         path);
    return read && is_whole(path, text_string(utf8), error);
}

/* By its name; failing that, an INI file is one that starts with a section. */
static bool is_csv(const char *path, const char *utf8)
{
    const char *dot = strrchr(path, '.');

    if (dot && (strcasecmp(dot, ".ini") == 0 || strcasecmp(dot, ".csv") == 0))
        return strcasecmp(dot, ".csv") == 0;
    for (;; utf8 += strcspn(utf8, "\r\n")) {
        utf8 += strspn(utf8, " \t\r\n");
        if (*utf8 != ';' && *utf8 != '#')
            return *utf8 != '[';
    }
}

struct profile *profile_load(const char *path, struct error *error)
{
    struct text utf8 = {0};
    struct profile *profile = NULL;

    if (read_text(path, &utf8, error))
        profile = from_text(text_string(&utf8), path, is_csv(path, text_string(&utf8)), error);
    text_free(&utf8);
    return profile;
}
