#include "reading.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tap485/model/frame.h"
#include "unit.h"

static void note_time(struct text *text, int64_t time_ns)
{
    if (time_ns == TIME_UNKNOWN)
        return;
    text_fixed(text, time_ns, 9);
    while (text->data[text->length - 1] == '0' && text->data[text->length - 2] != '.')
        text_truncate(text, text->length - 1);
    text_char(text, ' ');
}

static void note_chunk(struct reading *reading, struct chunk chunk)
{
    static const char *const sides[] = {"", "> ", "< ", "=> "};
    struct text *text = &reading->chunks;
    char name[LINE_NAME_SIZE];

    if (chunk.stream)
        text_printf(text, "#%u ", chunk.stream);
    if (chunk.kind == CHUNK_FRAME) {
        chunk.bytes = chunk.frame->bytes;
        chunk.flags = chunk.frame->flags;
        chunk.length = chunk.frame->length;
    } else if (chunk.kind != CHUNK_BYTES) {
        text_printf(text, "%s;",
                    chunk.kind == CHUNK_LINE  ? line_name(&chunk.line, name)
                    : chunk.kind == CHUNK_CUT ? "cut"
                                              : "lost");
        return;
    }
    note_time(text, chunk.time_ns);
    text_add(text, sides[chunk.side]);
    for (size_t i = 0; i < chunk.length; i++)
        text_printf(text, "%02x%s", chunk.bytes[i], chunk.flags && chunk.flags[i] ? "!" : "");
    text_char(text, chunk.arbitrary ? '~' : ';');
    text_hex(&reading->bytes, chunk.bytes, chunk.length, 0);
}

struct reading reading_of_path(const char *path, const char *format)
{
    struct reading reading = {0};
    struct error error;
    struct reader *reader = reader_open(path, format, NULL, &error);
    enum read_status status = READ_FAILED;

    for (struct chunk chunk;
         reader && (status = reader_next(reader, &chunk, &error)) == READ_CHUNK;)
        note_chunk(&reading, chunk);
    reading.failed = status == READ_FAILED;
    text_add(&reading.notes, reading.failed ? error.text : reader_summary(reader));
    for (size_t i = 0; reader && reader_warning(reader, i); i++)
        text_printf(&reading.notes, "\nwarning: %s", reader_warning(reader, i));
    reader_close(reader);
    return reading;
}

struct reading reading_of(const void *file, size_t length, const char *format)
{
    int fd = memfd_create("reading", 0);
    char path[32];

    assert_int_equal(write(fd, file, length), length);
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    struct reading reading = reading_of_path(path, format);

    close(fd);
    return reading;
}

void reading_free(struct reading *reading)
{
    text_free(&reading->chunks);
    text_free(&reading->bytes);
    text_free(&reading->notes);
}

void assert_reads(const char *file, const char *chunks, const char *note)
{
    struct reading reading = reading_of(file, strlen(file), NULL);

    if (reading.failed || strcmp(text_string(&reading.chunks), chunks) != 0)
        fail_msg("\n%s\ngave %s\nnot  %s\n(%s)", file, text_string(&reading.chunks), chunks,
                 text_string(&reading.notes));
    if (note)
        assert_contains(text_string(&reading.notes), note);
    reading_free(&reading);
}

void assert_refused(const void *file, size_t length, const char *note)
{
    struct reading reading = reading_of(file, length, NULL);

    if (!reading.failed)
        fail_msg("\n%.*s\ngave %s", (int)length, (const char *)file, text_string(&reading.chunks));
    assert_contains(text_string(&reading.notes), note);
    reading_free(&reading);
}
