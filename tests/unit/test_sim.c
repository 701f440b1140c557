/*
 * The simulated bus: a healthy one is faithful behind every adapter, and each fault does its harm.
 */
#include "unit.h"

#include <string.h>

#include "tap485/base/alloc.h"
#include "tap485/base/checksum.h"
#include "tap485/base/text.h"
#include "tap485/sim/sim.h"

#define START_NS (INT64_C(1700000000) * NS_PER_S)

struct tally {
    struct text sent, heard;
    unsigned requests, replies, damaged, harmed_of_others, flagged, losses;
    int victim;
    int64_t last_read_ns, last_end_ns, least_gap_ns, busy_ns;
    size_t longest_read;
};

static void hear(void *context, const struct chunk *chunk)
{
    struct tally *tally = context;

    tally->losses += chunk->kind == CHUNK_LOST;
    if (chunk->kind != CHUNK_BYTES)
        return;
    assert_true(chunk->time_ns == TIME_UNKNOWN || chunk->time_ns >= tally->last_read_ns);
    tally->last_read_ns = chunk->time_ns;
    text_append(&tally->heard, chunk->bytes, chunk->length);
    for (size_t i = 0; chunk->flags && i < chunk->length; i++)
        tally->flagged += chunk->flags[i] != 0;
    if (chunk->length > tally->longest_read)
        tally->longest_read = chunk->length;
}

static void witness(void *context, const struct sim_frame *frame)
{
    struct tally *tally = context;
    int sender = frame->dir == DIR_REPLY ? frame->addr : SIM_MASTER;

    text_append(&tally->sent, frame->bytes, frame->length);
    tally->requests += frame->dir == DIR_REQUEST;
    tally->replies += frame->dir == DIR_REPLY;
    tally->damaged += frame->damaged;
    tally->harmed_of_others += frame->damaged && sender != tally->victim;
    tally->busy_ns += frame->end_ns - frame->start_ns;
    if (frame->start_ns - tally->last_end_ns < tally->least_gap_ns)
        tally->least_gap_ns = frame->start_ns - tally->last_end_ns;
    tally->last_end_ns = frame->end_ns;
}

static struct sim *start(struct tally *tally, struct sim_options options, const char *fault)
{
    struct error error;

    options.start_ns = START_NS;
    assert_true(sim_faults_parse(&options, &fault, fault != NULL, &error));
    struct sim *sim = sim_new(&options);
    *tally =
        (struct tally){.least_gap_ns = INT64_MAX, .victim = sim_settled(sim)->faults[0].victim};
    sim_witness(sim, witness, tally);
    return sim;
}

/* Frees what was sent and heard, and tells whether they were the same. */
static bool finish(struct sim *sim, struct tally *tally)
{
    bool same = tally->sent.length == tally->heard.length &&
                !memcmp(text_string(&tally->sent), text_string(&tally->heard), tally->sent.length);

    text_free(&tally->sent);
    text_free(&tally->heard);
    sim_free(sim);
    return same;
}

static bool run(struct tally *tally, struct sim_options options, const char *fault)
{
    struct sim *sim = start(tally, options, fault);

    sim_run_exchanges(sim, 100, hear, tally);
    return finish(sim, tally);
}

static void a_healthy_bus_is_heard_as_sent(void **state)
{
    static const uint32_t rates[] = {1200, 9600, 19200, 115200, 921600};

    for (unsigned seed = 0; seed < 75; seed++) {
        struct sim_options options = {.seed = seed,
                                      .instruments = seed % 7 == 0,
                                      .line = LINE_8N1(rates[seed / 5 % COUNT_OF(rates)]),
                                      .adapter = seed % SIM_ADAPTER_COUNT,
                                      .untimed = seed % 11 == 0};
        struct tally tally;

        options.line.parity = seed % 3;
        assert_true(run(&tally, options, NULL));
        assert_int_equal(tally.requests, 100);
        assert_int_equal(tally.replies, 100);
        assert_int_equal(tally.flagged, 0);
        assert_true(2 * tally.least_gap_ns >= 7 * line_char_ns(&options.line));
        assert_true(tally.least_gap_ns >= 1750 * NS_PER_US);
    }
}

static void adapters_cut_reads_their_own_way(void **state)
{
    static const size_t longest[] = {
        [SIM_EXACT] = 1, [SIM_16550] = 8, [SIM_FTDI] = 16, [SIM_PACKETS] = 32};

    for (enum sim_adapter adapter = 0; adapter < COUNT_OF(longest); adapter++) {
        struct tally tally;

        run(&tally, (struct sim_options){.instruments = true, .adapter = adapter}, NULL);
        assert_int_equal(tally.longest_read, longest[adapter]);
    }
}

static void the_chunks_do_not_depend_on_how_time_is_stepped(void **state)
{
    struct tally whole, stepped;
    struct sim *first = start(&whole, (struct sim_options){.seed = 5}, "two-masters");
    struct sim *second = start(&stepped, (struct sim_options){.seed = 5}, "two-masters");

    sim_run(first, START_NS + 10 * NS_PER_S, hear, &whole);
    for (int64_t ms = 0; ms <= 10000; ms += 4)
        sim_run(second, START_NS + ms * NS_PER_MS, hear, &stepped);
    assert_true(whole.damaged > 0);
    assert_int_equal(whole.heard.length, stepped.heard.length);
    assert_memory_equal(whole.heard.data, stepped.heard.data, whole.heard.length);
    finish(first, &whole);
    finish(second, &stepped);
}

static void every_variant_of_every_fault_strikes(void **state)
{
    for (enum finding_id id = 0; id < FINDING_ID_COUNT; id++) {
        for (const char *const *variant = sim_fault_kind(id)->variants; *variant; variant++) {
            struct text name = {0};
            struct tally tally;

            text_printf(&name, "%s:%s", finding_name(id), *variant);
            struct sim *sim = start(&tally, (struct sim_options){.seed = id}, name.data);
            sim_run_exchanges(sim, 100, hear, &tally);
            if (!sim_strikes(sim, 0))
                fail_msg("%s never struck", name.data);
            finish(sim, &tally);
            text_free(&name);
        }
    }
}

static void a_fault_of_one_sender_spares_the_others(void **state)
{
    static const char *const faults[] = {"cut-head:bits", "cut-head:byte@master",
                                         "cut-tail:bits@master", "cut-tail:byte@9",
                                         "duplicate-address"};

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct tally tally;

        assert_false(run(&tally, (struct sim_options){.seed = i, .devices = 3}, faults[i]));
        assert_true(tally.damaged > 0);
        assert_int_equal(tally.harmed_of_others, 0);
    }
}

static void a_cut_by_a_byte_loses_exactly_one(void **state)
{
    static const char *const faults[] = {"cut-head:byte", "cut-tail:byte"};

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct tally tally;
        struct sim *sim = start(&tally, (struct sim_options){.seed = 3}, faults[i]);

        sim_run_exchanges(sim, 100, hear, &tally);
        assert_int_equal(tally.sent.length - tally.heard.length, sim_strikes(sim, 0));
        finish(sim, &tally);
    }
}

static void faults_at_our_end_harm_no_frame_on_the_line(void **state)
{
    static const char *const faults[] = {"swapped-ab",      "swapped-ab:floating",
                                         "wrong-baud:fast", "wrong-baud:slow",
                                         "wrong-parity",    "no-bias",
                                         "overrun"};

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct tally tally;

        assert_false(run(&tally, (struct sim_options){.seed = i}, faults[i]));
        assert_int_equal(tally.replies, 100);
        assert_int_equal(tally.damaged, 0);
        assert_true(tally.flagged + tally.losses > 0);
    }
}

static void the_other_parity_shows_only_in_the_flags(void **state)
{
    struct tally tally;

    assert_true(run(&tally, (struct sim_options){0}, "wrong-parity:even-as-odd"));
    assert_true(tally.flagged > 1000);
    assert_true(
        run(&tally, (struct sim_options){.flags = SIM_FLAG_NOTHING}, "wrong-parity:even-as-odd"));
    assert_int_equal(tally.flagged, 0);
}

static void timing_faults_show_in_the_times(void **state)
{
    struct tally tally;

    assert_true(run(&tally, (struct sim_options){0}, "short-gap@master"));
    assert_true(tally.least_gap_ns < 3 * line_char_ns(&LINE_8N1(9600)));
    assert_true(run(&tally, (struct sim_options){.instruments = true}, "bus-load"));
    assert_true(tally.busy_ns > (tally.last_end_ns - START_NS) * 85 / 100);
}

static void a_fault_can_be_repaired(void **state)
{
    struct sim_options options = {
        .faults = {{.id = FINDING_NOISE, .strength = 1, .until_ns = 2 * NS_PER_S}},
        .fault_count = 1};
    struct tally tally;
    struct sim *sim = start(&tally, options, NULL);

    sim_run(sim, START_NS + 3 * NS_PER_S, hear, &tally);
    unsigned damaged = tally.damaged;
    sim_run_exchanges(sim, 50, hear, &tally);
    assert_true(damaged > 0);
    assert_int_equal(tally.damaged, damaged);
    finish(sim, &tally);
}

static void the_right_receiver_cures_a_wrong_rate(void **state)
{
    struct tally tally;
    struct sim *sim = start(&tally, (struct sim_options){0}, "wrong-baud");

    sim_run_exchanges(sim, 10, hear, &tally);
    sim_set_receiver(sim, &sim_settled(sim)->line);
    text_truncate(&tally.sent, 0);
    text_truncate(&tally.heard, 0);
    sim_run_exchanges(sim, 10, hear, &tally);
    assert_true(finish(sim, &tally));
}

static void our_requests_fit_between_the_polls(void **state)
{
    struct tally tally;
    struct sim *sim = start(&tally, (struct sim_options){.instruments = true, .load = 0.6}, NULL);
    uint8_t request[8];
    size_t length = unit_bytes(request, "04 03 0000 0001 crc");

    for (int64_t now_ns = START_NS; now_ns < START_NS + 20 * NS_PER_S; now_ns += 317 * NS_PER_MS) {
        sim_run(sim, now_ns, hear, &tally);
        sim_write(sim, now_ns, request, length);
    }
    sim_run_exchanges(sim, 1, hear, &tally);
    assert_int_equal(tally.requests, tally.replies);
    assert_true(tally.least_gap_ns > 3 * line_char_ns(&LINE_8N1(9600)));
    assert_int_equal(tally.sent.length - tally.heard.length, 64 * length);
    finish(sim, &tally);
}

static void a_wrong_fault_gets_the_choices(void **state)
{
    static const char *const cases[][2] = {{"rust", "cut-tail"},     {"noise:loud", "burst, bit"},
                                           {"noise@3", "whole bus"}, {"no-reply@master", "address"},
                                           {"noise=2", "up to 1"},   {"noise=", "up to 1"}};
    struct sim_fault fault;
    struct error error;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(sim_fault_parse(&fault, cases[i][0], &error));
        assert_contains(error.text, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_bus_is_heard_as_sent),
        cmocka_unit_test(adapters_cut_reads_their_own_way),
        cmocka_unit_test(the_chunks_do_not_depend_on_how_time_is_stepped),
        cmocka_unit_test(every_variant_of_every_fault_strikes),
        cmocka_unit_test(a_fault_of_one_sender_spares_the_others),
        cmocka_unit_test(a_cut_by_a_byte_loses_exactly_one),
        cmocka_unit_test(faults_at_our_end_harm_no_frame_on_the_line),
        cmocka_unit_test(the_other_parity_shows_only_in_the_flags),
        cmocka_unit_test(timing_faults_show_in_the_times),
        cmocka_unit_test(a_fault_can_be_repaired),
        cmocka_unit_test(the_right_receiver_cures_a_wrong_rate),
        cmocka_unit_test(our_requests_fit_between_the_polls),
        cmocka_unit_test(a_wrong_fault_gets_the_choices),
    };

    return cmocka_run_group_tests_name("sim", tests, NULL, NULL);
}
