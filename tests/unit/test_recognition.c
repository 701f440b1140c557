/* Telling the instruments from each other, and from other makers' devices. */
#include <math.h>

#include "talk.h"
#include "tap485/base/alloc.h"
#include "unit.h"

enum { WORDS_MAX = 64 };

typedef void device_model(uint64_t *seed, uint16_t words[WORDS_MAX]);

static int between(uint64_t *seed, int least, int most)
{
    return least + (int)unit_random(seed, most - least + 1);
}

static void put_float(uint16_t *words, float real, bool low_first)
{
    uint32_t bits;

    memcpy(&bits, &real, sizeof(bits));
    words[low_first] = bits >> 16;
    words[!low_first] = bits & 0xffff;
}

/* Temperature, humidity and dew point. The constants are not those of the code under test. */
static void weather(uint64_t *seed, double air[3])
{
    air[0] = between(seed, -100, 450) / 10.0;
    air[1] = between(seed, 150, 950) / 10.0;
    double gamma = log(air[1] / 100) + 17.27 * air[0] / (237.7 + air[0]);

    air[2] = 237.7 * gamma / (17.27 - gamma);
}

static void ws5x(uint64_t *seed, uint16_t words[WORDS_MAX])
{
    double air[3];

    weather(seed, air);
    for (int i = 0; i < 3; i++)
        words[i] = (uint16_t)lround(air[i] * 10);
    words[3] = between(seed, 400, 2000);
    words[4] = between(seed, 300, 900);
    words[5] = between(seed, -50, 50);
    for (int i = 0; i < 4; i++) {
        words[6 + i] = between(seed, 4000, 20000);
        words[10 + i] = between(seed, 0, 2);
    }
    words[14] = between(seed, 0, 10);
}

static void x32(uint64_t *seed, uint16_t words[WORDS_MAX])
{
    static const uint16_t states[] = {0, 0, 1, 2, 3, 4, 0x10, 0x20, 0x40, 0x80};

    words[2] = 'V' << 8 | between(seed, '1', '9');
    words[3] = between(seed, '0', '9') << 8 | between(seed, '0', '9');
    for (int first = 4; first <= 7; first += 3) {
        words[first] = between(seed, 0, 1) ? between(seed, 10, 9999) : between(seed, -1999, -10);
        words[first + 1] = between(seed, 400, 2000);
        words[first + 2] = states[unit_random(seed, COUNT_OF(states))];
    }
    words[10] = between(seed, 0, 1) * 0x32;
}

static void ws10(uint64_t *seed, uint16_t words[WORDS_MAX])
{
    double air[3];

    weather(seed, air);
    for (size_t i = 0; i < 3; i++)
        put_float(words + 2 * i, (float)air[i], true);
    for (int i = 6; i <= 10; i++)
        words[i] = between(seed, 0, 2);
    words[11] = between(seed, 0, 65535);
}

static void dual_loop(uint64_t *seed, uint16_t words[WORDS_MAX])
{
    words[0] = 2;
    for (int first = 1; first <= 4; first += 3) {
        words[first] = between(seed, -1999, 9999);
        words[first + 1] = between(seed, 4000, 20000);
        words[first + 2] = between(seed, 0, 2);
    }
    words[7] = between(seed, 0, 0x1111) & 0x1111;
}

static const char *guess(const struct talk *talk)
{
    const char *name =
        devices_name(talk->devices, devices_station(talk->devices, talk->addr), NULL);

    return name ? name : "nothing";
}

/* `step` registers a request. */
static void poll(struct talk *talk, const uint16_t *words, unsigned first, unsigned last,
                 unsigned step)
{
    for (; first <= last; first += step)
        talk_read_words(talk, first, words + first, last - first < step ? last - first + 1 : step);
}

static void the_instruments_are_named_within_three_polls(void **state)
{
    static const struct {
        const char *name;
        device_model *model;
        unsigned first, last, step;
    } polls[] = {
        {"nhr-ws5x", ws5x, 0, 14, 50},      {"nhr-ws5x", ws5x, 0, 9, 50},
        {"nhr-ws5x", ws5x, 0, 31, 50},      {"nhr-ws5x", ws5x, 0, 14, 1},
        {"nhr-ws5x", ws5x, 0, 5, 50},       {"nhr-x32", x32, 2, 10, 24},
        {"nhr-x32", x32, 4, 10, 24},        {"nhr-x32", x32, 4, 9, 24},
        {"nhr-x32", x32, 2, 6, 24},         {"ohr-ws10", ws10, 0, 9, 24},
        {"ohr-ws10", ws10, 0, 12, 24},      {"ohr-ws10", ws10, 0, 5, 24},
        {"ohr-ws10", ws10, 0, 5, 2},        {"dual-loop", dual_loop, 0, 7, 24},
        {"dual-loop", dual_loop, 1, 7, 24}, {"dual-loop", dual_loop, 0, 3, 24},
    };
    uint64_t seed = 1;

    for (size_t i = 0; i < COUNT_OF(polls); i++) {
        int named = 0;

        for (int run = 0; run < 500; run++) {
            uint16_t words[WORDS_MAX] = {0};

            talk_name(*state, "auto");
            polls[i].model(&seed, words);
            for (int round = 0; round < 3; round++)
                poll(*state, words, polls[i].first, polls[i].last, polls[i].step);
            if (strcmp(guess(*state), "nothing") != 0) {
                assert_string_equal(guess(*state), polls[i].name);
                named++;
            }
        }
        /* A dew point of exactly 0 is no clue, and a short poll has none to spare. */
        if (named < (polls[i].last - polls[i].first > 5 ? 500 : 490))
            fail_msg("%s, %u-%u: %d of 500", polls[i].name, polls[i].first, polls[i].last, named);
    }
}

enum { STRANGER_KINDS = 16 };

static void stranger(uint64_t *seed, unsigned kind, uint16_t words[WORDS_MAX])
{
    static const int tops[] = {0, 1, 3, 10, 100, 255, 1000, 4095, 20000, 65535};

    for (size_t i = 0; i < WORDS_MAX; i++) {
        int sparse[] = {0, 0, 0xffff, between(seed, 0, 2500), between(seed, 0, 65535)};

        if (kind < COUNT_OF(tops))
            words[i] = between(seed, 0, tops[kind]);
        else if (kind == 10)
            words[i] = sparse[unit_random(seed, COUNT_OF(sparse))];
        else if (kind == 11)
            words[i] = between(seed, ' ', 'z') << 8 | between(seed, ' ', 'z');
        else if (i % 2 == 0)
            put_float(words + i, (float)between(seed, 0, kind < 14 ? 400 : 2000) / 4, kind % 2);
    }
}

/* Some hold still and some never do, for the two fool a guess in different ways. */
static void strangers_stay_unnamed(void **state)
{
    enum { RUNS = 32000, POLLS = 8 };
    uint64_t seed = 2;
    int named = 0;

    for (unsigned run = 0; run < RUNS; run++) {
        unsigned count = between(&seed, 1, run % 3 ? 16 : 60), first = run % 5 ? 0 : run / 5 % 5;
        uint16_t words[WORDS_MAX];
        bool still = between(&seed, 0, 1), fooled = false;

        talk_name(*state, "auto");
        for (int round = 0; round < POLLS; round++) {
            if (!round || !still)
                stranger(&seed, run % STRANGER_KINDS, words);
            talk_read_words(*state, first, words + first, count);
            fooled |= strcmp(guess(*state), "nothing") != 0;
        }
        named += fooled;
    }
    print_message("%d of %d strangers were named\n", named, RUNS);
    assert_in_range(named, 0, RUNS / 8000);
}

static void luck_does_not_add_up_over_a_long_watch(void **state)
{
    uint64_t seed = 3;
    uint16_t words[WORDS_MAX];

    for (unsigned kind = 0; kind < STRANGER_KINDS; kind++) {
        talk_name(*state, "auto");
        for (int round = 0; round < 5000; round++) {
            stranger(&seed, kind, words);
            talk_read_words(*state, 0, words, 6);
            assert_string_equal(guess(*state), "nothing");
        }
    }
}

static void other_makers_sensors_stay_unnamed(void **state)
{
    static const char *const polls[] = {
        "234 456",
        "234 456 110",
        "234 456 110 0 0 0 0 0 0 0 0 0 0 0 0",
        "234 456 0 650 0 0 0 0 0 0",
        "0 0x41bc 0 0x4234 0 0 0 0 0 0",
        "0x41bc 0 0x4234 0 0x4130 0 0 0 0 0",
        "2 0 0 0 0 0 0 0",
        "2 235 0 0 0 0 0 0",
        "0x4d6f 0x6465 0x6c20 0x3132 0 0 0 0 0 0 0",
    };

    for (size_t i = 0; i < COUNT_OF(polls); i++) {
        talk_name(*state, "auto");
        for (int round = 0; round < 10; round++)
            talk_read(*state, 0, polls[i]);
        assert_string_equal(guess(*state), "nothing");
    }
}

static const char dual_loop_poll[] = "2 1234 12000 0 567 8000 0 0";

static void a_guess_is_marked_and_gives_its_reason(void **state)
{
    struct talk *talk = *state;
    const char *reason;

    talk_read(talk, 0, dual_loop_poll);
    assert_true(talk->decoded.guessed);
    assert_string_equal(devices_name(talk->devices, devices_station(talk->devices, 1), &reason),
                        "dual-loop");
    assert_contains(reason, "instrument_type, loop1_value");

    talk_name(talk, "nhr-x32");
    talk_read(talk, 0, dual_loop_poll);
    assert_false(talk->decoded.guessed);
    assert_string_equal(devices_name(talk->devices, devices_station(talk->devices, 1), &reason),
                        "nhr-x32");
    assert_null(reason);

    talk_name(talk, "none");
    talk_read(talk, 0, dual_loop_poll);
    assert_null(talk->decoded.device);
}

static void a_contradiction_drops_the_guess(void **state)
{
    static const char *const contradictions[][2] = {
        {"03 0000 0001", "03 02 0003"},   {"03 0003 0001", "03 02 0009"},
        {"04 0000 0001", "04 02 0002"},   {"03 1000 0001", "03 02 0000"},
        {"06 0009 0001", "06 0009 0001"}, {"03 0000 0001", "83 06"},
    };

    for (size_t i = 0; i < COUNT_OF(contradictions); i++) {
        talk_name(*state, "auto");
        talk_read(*state, 0, dual_loop_poll);
        ask(*state, contradictions[i][0]);
        assert_string_equal(guess(*state), "dual-loop");
        answer(*state, contradictions[i][1]);
        assert_string_equal(guess(*state), "nothing");
        talk_read(*state, 0, dual_loop_poll);
        assert_string_equal(guess(*state), "nothing");
    }
}

static void a_swapped_device_is_recognised_anew(void **state)
{
    for (int round = 0; round < 1000; round++)
        talk_read(*state, 0, dual_loop_poll);
    talk_read(*state, 2, "0x5631 0x3032 250 1200 0 260 1300 0 0");
    assert_string_equal(guess(*state), "nhr-x32");
}

static void vendor_habits_are_evidence(void **state)
{
    ask(*state, "03 00c8 0001");
    assert_string_equal(answer(*state, "03 ffff 0001"), "refused: wrong start address");

    talk_name(*state, "auto");
    ask(*state, "30");
    assert_contains(answer(*state, "30 000c 00000001 64e40c49 64e40c49"), "data_records 1");

    talk_name(*state, "auto");
    for (int round = 0; round < 3; round++) {
        assert_string_equal(guess(*state), "nothing");
        ask(*state, "41 02");
        answer(*state, "41 0800 0801");
    }
    assert_string_equal(guess(*state), "ohr-ws10");
    ask(*state, "41 02");
    answer(*state, "41 02 0800");
    assert_string_equal(guess(*state), "nothing");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        talk_test(the_instruments_are_named_within_three_polls),
        talk_test(strangers_stay_unnamed),
        talk_test(luck_does_not_add_up_over_a_long_watch),
        talk_test(other_makers_sensors_stay_unnamed),
        talk_test(a_guess_is_marked_and_gives_its_reason),
        talk_test(a_contradiction_drops_the_guess),
        talk_test(a_swapped_device_is_recognised_anew),
        talk_test(vendor_habits_are_evidence),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
