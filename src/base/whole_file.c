#include "tap485/base/whole_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_and_close(FILE *file, const char *target, const struct text *text)
{
    struct stat old;
    bool written = fwrite(text_string(text), 1, text->length, file) == text->length &&
                   fflush(file) == 0 && fsync(fileno(file)) == 0;
    int cause = errno;

    if (stat(target, &old) == 0)
        fchmod(fileno(file), old.st_mode & ACCESSPERMS);
    if (fclose(file) != 0)
        return false;
    errno = cause;
    return written;
}

bool whole_file_write(const char *path, const struct text *text, struct error *error)
{
    char *resolved = realpath(path, NULL); /* a link stays a link */
    const char *target = resolved ? resolved : path;
    struct text draft = {0};

    text_printf(&draft, "%s.%d.part", target, (int)getpid());
    FILE *file = fopen(draft.data, "wxe");
    bool written = file && write_and_close(file, target, text) && rename(draft.data, target) == 0;

    if (!written)
        error_set(error, "cannot write %s: %s", path, strerror(errno));
    if (!written && file)
        unlink(draft.data);
    text_free(&draft);
    free(resolved);
    return written;
}
