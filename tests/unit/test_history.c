/*
 * The history gives back exactly the rows that it was given, and the sieve finds its way in them.
 */
#include "unit.h"

#include <stdlib.h>
#include <string.h>

#include "../../src/ui/filter_index.h"
#include "tap485/protocols/modbus/modbus.h"

enum { ROWS = 6000, SPANS_MAX = 4 };

struct made {
    struct row row;
    uint8_t bytes[FRAME_MAX], flags[FRAME_MAX];
    struct span spans[SPANS_MAX];
};

/* The same number always gives the same row, so that none needs keeping. */
static const struct row *make_row(struct made *made, uint64_t n)
{
    uint64_t seed = n;
    size_t length = SPANS_MAX + unit_random(&seed, n % 50 ? 30 : FRAME_MAX - SPANS_MAX + 1);
    size_t span_count = 1 + unit_random(&seed, SPANS_MAX);
    int64_t time_ns = n % 7 ? 1700000000 * NS_PER_S + (int64_t)n * 9000017 : TIME_UNKNOWN;

    for (size_t i = 0; i < length; i++) {
        made->bytes[i] = (uint8_t)unit_random(&seed, 256);
        made->flags[i] = (uint8_t)unit_random(&seed, 4);
    }
    for (size_t i = 0; i < span_count; i++)
        made->spans[i] = (struct span){time_ns, (uint16_t)(i ? 1 : length - span_count + 1),
                                       (uint16_t)unit_random(&seed, 65536)};
    made->row = (struct row){
        .n = n,
        .frame = {.bytes = made->bytes,
                  .flags = n % 3 ? NULL : made->flags,
                  .length = length,
                  .spans = made->spans,
                  .span_count = span_count,
                  .protocol = n % 5 ? &modbus_rtu : NULL,
                  .line = LINE_8N1(9600)},
        .start_ns = time_ns,
        .end_ns = time_ns,
        .latency_ns = n % 2 ? TIME_UNKNOWN : unit_random(&seed, 1000000000),
        .addr = n % 701 == 0 || n % 1000 < 3 ? 9 : 1,
        .request = n % 2 ? 0 : n - 1,
        .context = unit_random(&seed, UINT32_MAX),
    };
    return &made->row;
}

static void add_rows(struct history *history, uint64_t count)
{
    struct made made;

    while (count--)
        history_add(history, make_row(&made, history_last(history) + 1));
}

static void assert_row_is_kept(struct history *history, uint64_t n)
{
    struct made made;
    const struct row *given = make_row(&made, n);
    const struct row *kept = history_row(history, n);

    assert_non_null(kept);
    assert_int_equal(kept->n, n);
    assert_int_equal(kept->start_ns, given->start_ns);
    assert_int_equal(kept->latency_ns, given->latency_ns);
    assert_int_equal(kept->request, given->request);
    assert_int_equal(kept->context, given->context);
    assert_int_equal(kept->frame.line.baud, 9600);
    assert_int_equal(kept->frame.length, given->frame.length);
    assert_memory_equal(kept->frame.bytes, made.bytes, given->frame.length);
    assert_int_equal(!kept->frame.flags, !given->frame.flags);
    if (given->frame.flags)
        assert_memory_equal(kept->frame.flags, made.flags, given->frame.length);
    assert_int_equal(kept->frame.span_count, given->frame.span_count);
    for (size_t i = 0; i < given->frame.span_count; i++) {
        assert_int_equal(kept->frame.spans[i].time_ns, made.spans[i].time_ns);
        assert_int_equal(kept->frame.spans[i].length, made.spans[i].length);
        assert_int_equal(kept->frame.spans[i].rest, made.spans[i].rest);
    }
    assert_ptr_equal(kept->pdu, row_ok(given) ? kept->frame.bytes + 1 : NULL);
}

/* Fills a history, checks all that it can reach, and returns it. */
static struct history *fill(size_t memory_bytes, uint64_t file_bytes, const char *folder)
{
    struct history *history =
        history_new(&(struct history_limits){memory_bytes, file_bytes, folder});
    uint64_t seed = 1;

    assert_null(history_row(history, 1));
    add_rows(history, ROWS);
    uint64_t first = history_first(history);

    assert_int_equal(history_last(history), ROWS);
    for (uint64_t n = first; n <= ROWS; n++)
        assert_row_is_kept(history, n);
    for (int i = 0; i < 200; i++)
        assert_row_is_kept(history, first + unit_random(&seed, (uint32_t)(ROWS - first + 1)));
    assert_null(history_row(history, first - 1));
    assert_null(history_row(history, ROWS + 1));
    return history;
}

static void every_row_comes_back_from_memory_or_the_spool(void **state)
{
    static const size_t memories[] = {SIZE_MAX, 100000, 0};

    for (size_t i = 0; i < 3; i++) {
        struct history *history = fill(memories[i], UINT64_MAX, "/tmp");

        assert_int_equal(history_first(history), 1);
        assert_null(history_trouble(history));
        history_free(history);
    }
}

static void without_a_spool_old_rows_leave(void **state)
{
    struct history *history = fill(100000, 0, NULL);

    assert_in_range(history_first(history), ROWS - 2500, ROWS - 500);
    assert_null(history_trouble(history));
    history_free(history);
}

static void a_spool_that_fails_is_given_up_and_says_why(void **state)
{
    struct history *history = fill(100000, UINT64_MAX, "/nonexistent");

    assert_contains(history_trouble(history), "/nonexistent: No such file");
    history_free(history);

    history = fill(100000, 100000, "/tmp");
    assert_contains(history_trouble(history), "too large");
    assert_in_range(history_first(history), ROWS - 2500, ROWS - 500);
    history_free(history);
}

static void assert_sieve_is_right(const struct filter_index *filter_index, struct history *history)
{
    uint64_t before = 0;
    uint64_t passed = 0;

    for (uint64_t n = history_first(history); n <= history_last(history); n++) {
        assert_int_equal(filter_index_before(filter_index, n), before);
        if (filter_index->filter && history_row(history, n)->addr != 9)
            continue;
        assert_int_equal(filter_index_after(filter_index, before), n);
        before = n;
        passed++;
    }
    assert_int_equal(filter_index_after(filter_index, before), 0);
    assert_int_equal(filter_index_before(filter_index, UINT64_MAX), before);
    assert_int_equal(filter_index->passed, passed);
}

static void the_sieve_keeps_step_as_rows_come_and_leave(void **state)
{
    struct history *history = history_new(&(struct history_limits){.memory_bytes = 100000});
    struct filter_index sieves[2] = {{0}};
    struct error error;
    size_t column;
    uint64_t seed = 2;

    filter_index_set(&sieves[1], filter_parse("addr 9", &column, &error), "addr 9");
    for (int round = 0; round < 30; round++) {
        add_rows(history, unit_random(&seed, round % 10 == 9 ? 5000 : 500));
        for (struct filter_index *filter_index = sieves; filter_index < sieves + 2;
             filter_index++) {
            while (filter_index_work(filter_index, history, NULL, history_last(history), 100))
                continue;
            assert_sieve_is_right(filter_index, history);
        }
    }
    assert_true(history_first(history) > 1);
    filter_index_free(&sieves[1]);
    history_free(history);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_row_comes_back_from_memory_or_the_spool),
        cmocka_unit_test(without_a_spool_old_rows_leave),
        cmocka_unit_test(a_spool_that_fails_is_given_up_and_says_why),
        cmocka_unit_test(the_sieve_keeps_step_as_rows_come_and_leave),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
