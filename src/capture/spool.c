#include "spool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/alloc.h"
#include "tap485/clock.h"

enum {
    SNAPSHOT_LENGTH = 65535,
    FILE_HEADER_SIZE = 24,
    RECORD_HEADER_SIZE = 16,
    BLOCK = 1 << 16,
    PENDING_MAX = 4 << 20, /* what waits in memory for room on the disk */
};

struct spool {
    char *name;
    int fd;
    bool regular;
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    struct text pending;
    size_t flush_at;
    uint64_t written;
    uint64_t dropped;
    int cause; /* the errno of the last failure */
};

static ssize_t collect(void *cookie, const char *bytes, size_t length)
{
    text_append(cookie, bytes, length);
    return (ssize_t)length;
}

static void free_spool(struct spool *spool)
{
    if (spool->dumper)
        pcap_dump_close(spool->dumper);
    if (spool->pcap)
        pcap_close(spool->pcap);
    if (spool->fd >= 0)
        close(spool->fd);
    text_free(&spool->pending);
    free(spool->name);
    free(spool);
}

static bool fail(struct spool *spool, int cause, struct error *error)
{
    bool full = cause == ENOSPC || cause == EDQUOT;

    spool->cause = cause;
    error_set(error, "cannot write %s: %s%s", spool->name, strerror(cause),
              full ? " (free some space; the file so far is whole)" : "");
    if (spool->dropped)
        error_set(error, "%s; %" PRIu64 " frames are not in it", error->text, spool->dropped);
    errno = cause;
    return false;
}

static bool is_input(const struct inputs *inputs, const struct stat *file)
{
    for (size_t i = 0; i < inputs->count; i++)
        if (inputs->files[i].st_dev == file->st_dev && inputs->files[i].st_ino == file->st_ino)
            return S_ISREG(file->st_mode) || S_ISFIFO(file->st_mode);
    return false;
}

/* It is emptied only once it is known not to be the input, by whatever name or link. */
static bool open_file(struct spool *spool, const char *path, const struct inputs *inputs,
                      struct error *error)
{
    bool standard = strcmp(path, "-") == 0;
    struct stat status;

    spool->name = xstrdup(standard ? "standard output" : path);
    spool->fd = standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                         : open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY, 0666);
    if (spool->fd < 0 || fstat(spool->fd, &status) != 0)
        return fail(spool, errno, error);
    if (is_input(inputs, &status))
        return error_set(error, "cannot write %s: it is the file being read (give -w another name)",
                         spool->name);
    if (isatty(spool->fd))
        return error_set(error,
                         "cannot write %s: it is a terminal or a serial port (give -w a file)",
                         spool->name);
    spool->regular = S_ISREG(status.st_mode);
    if (spool->regular && !standard && ftruncate(spool->fd, 0) != 0)
        return fail(spool, errno, error);
    return true;
}

static bool open_dumper(struct spool *spool, int link_type, struct error *error)
{
    spool->pcap = pcap_open_dead_with_tstamp_precision(link_type, SNAPSHOT_LENGTH,
                                                       PCAP_TSTAMP_PRECISION_NANO);
    FILE *stream =
        spool->pcap ? fopencookie(&spool->pending, "w", (cookie_io_functions_t){.write = collect})
                    : NULL;

    if (stream) {
        setvbuf(stream, NULL, _IONBF, 0);
        spool->dumper = pcap_dump_fopen(spool->pcap, stream);
    }
    return spool->dumper || fail(spool, ENOMEM, error);
}

struct spool *spool_open(const char *path, int link_type, const struct inputs *inputs,
                         struct error *error)
{
    struct spool *spool = xcalloc(1, sizeof(*spool));

    if (open_file(spool, path, inputs, error) && open_dumper(spool, link_type, error) &&
        spool_flush(spool, false, error))
        return spool;
    free_spool(spool);
    return NULL;
}

/* How much of the first `length` pending bytes is whole records. */
static size_t whole_length(const struct spool *spool, size_t length)
{
    size_t whole = 0;

    while (spool->written && whole + RECORD_HEADER_SIZE <= length) {
        uint32_t size;

        memcpy(&size, spool->pending.data + whole + 8, sizeof(size)); /* after the time */
        if (whole + RECORD_HEADER_SIZE + size > length)
            break;
        whole += RECORD_HEADER_SIZE + size;
    }
    return whole;
}

/* Returns how many of the bytes that were written stay so. */
static size_t take_back_part(struct spool *spool, size_t done)
{
    size_t whole = whole_length(spool, done);
    off_t end = lseek(spool->fd, (off_t)whole - (off_t)done, SEEK_CUR);

    if (end >= 0 && ftruncate(spool->fd, end) == 0)
        return whole;
    spool->regular = false; /* so it goes on as a pipe does, from the middle of the record */
    lseek(spool->fd, 0, SEEK_END);
    return done;
}

bool spool_flush(struct spool *spool, bool to_disk, struct error *error)
{
    struct text *pending = &spool->pending;
    size_t done = 0;
    int cause = 0;

    while (done < pending->length && !cause) {
        ssize_t count = write(spool->fd, pending->data + done, pending->length - done);

        if (count > 0)
            done += (size_t)count;
        else if (count < 0 && errno == EAGAIN)
            poll(&(struct pollfd){.fd = spool->fd, .events = POLLOUT}, 1, -1);
        else if (count == 0 || errno != EINTR)
            cause = count ? errno : ENOSPC;
    }
    if (cause && done && spool->regular)
        done = take_back_part(spool, done);
    if (done) {
        memmove(pending->data, pending->data + done, pending->length - done);
        text_truncate(pending, pending->length - done);
        spool->written += done;
    }
    spool->flush_at = pending->length + BLOCK;
    if (to_disk && spool->regular && fdatasync(spool->fd) != 0 && !cause && errno != EINVAL)
        cause = errno;
    return !cause || fail(spool, cause, error);
}

bool spool_add(struct spool *spool, int64_t time_ns, const void *record, size_t length,
               struct error *error)
{
    struct pcap_pkthdr header = {
        .ts = {.tv_sec = time_ns / NS_PER_S, .tv_usec = time_ns % NS_PER_S},
        .caplen = (bpf_u_int32)length,
        .len = (bpf_u_int32)length,
    };

    if (spool->pending.length >= PENDING_MAX && !spool_flush(spool, false, error) &&
        spool->pending.length >= PENDING_MAX) {
        spool->dropped++;
        return fail(spool, spool->cause, error);
    }
    pcap_dump((u_char *)spool->dumper, &header, record);
    return spool->pending.length < spool->flush_at || spool_flush(spool, false, error);
}

uint64_t spool_size_with(const struct spool *spool, size_t length)
{
    uint64_t size = spool->written + spool->pending.length;

    return size > FILE_HEADER_SIZE ? size + RECORD_HEADER_SIZE + length : 0;
}

bool spool_close(struct spool *spool, struct error *error)
{
    bool flushed = spool_flush(spool, true, error);

    if (flushed && spool->dropped)
        flushed = fail(spool, spool->cause, error);
    free_spool(spool);
    return flushed;
}
