#include "garbage.h"

#include <string.h>

void sample_reset(struct sample *sample, const struct line *line)
{
    sample->line = *line;
    sample->length = 0;
}

static void drop_older_half(struct sample *sample)
{
    enum { HALF = SAMPLE_MAX / 2 };

    memcpy(sample->bytes, sample->bytes + HALF, HALF);
    memcpy(sample->flagged, sample->flagged + HALF, HALF * sizeof(bool));
    memcpy(sample->begins_burst, sample->begins_burst + HALF, HALF * sizeof(bool));
    memcpy(sample->read_ns, sample->read_ns + HALF, HALF * sizeof(int64_t));
    sample->length = HALF;
}

void sample_add(struct sample *sample, const uint8_t *bytes, const uint8_t *flags, size_t length,
                int64_t read_ns, bool begins_burst)
{
    for (size_t i = 0; i < length; i++) {
        if (sample->length == SAMPLE_MAX)
            drop_older_half(sample);
        size_t at = sample->length++;

        sample->bytes[at] = bytes[i];
        sample->flagged[at] = flags && flags[i];
        sample->begins_burst[at] = begins_burst && i == 0;
        sample->read_ns[at] = read_ns;
    }
}

static size_t count_true(const bool *items, size_t length)
{
    size_t count = 0;

    while (length--)
        count += items[length];
    return count;
}

size_t sample_count_flagged(const struct sample *sample)
{
    return count_true(sample->flagged, sample->length);
}

size_t sample_count_bursts(const struct sample *sample)
{
    return count_true(sample->begins_burst, sample->length);
}

size_t sample_burst_end(const struct sample *sample, size_t at)
{
    const bool *next = memchr(&sample->begins_burst[at] + 1, true, sample->length - at - 1);

    return next ? (size_t)(next - sample->begins_burst) : sample->length;
}
