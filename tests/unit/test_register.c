/* From typed text to words and back, and how a profile says that a device is to be addressed. */
#include "talk.h"
#include "tap485/base/alloc.h"
#include "tap485/device/devices.h"
#include "tap485/profile/profile.h"
#include "unit.h"

static const struct profile_register *named(struct talk *talk, const char *name)
{
    struct error error;
    const struct profile_register *reg = profile_named(
        devices_profile(talk->devices, devices_station(talk->devices, talk->addr)), name, &error);

    if (!reg)
        fail_msg("%s", error.text);
    return reg;
}

/* The words in hex and any warning, or the message. It lasts until the next call. */
static const char *typed_into(struct talk *talk, const struct profile_register *reg,
                              const char *typed)
{
    struct register_words entry;
    struct error error;

    text_truncate(&talk->shown, 0);
    if (!register_parse(reg,
                        devices_settings(talk->devices, devices_station(talk->devices, talk->addr)),
                        typed, 0x12345678, &entry, &error)) {
        text_add(&talk->shown, error.text);
        return text_string(&talk->shown);
    }
    for (size_t i = 0; i < entry.count; i++)
        text_printf(&talk->shown, "%04x", entry.words[i]);
    text_add(&talk->shown, entry.warning);
    return text_string(&talk->shown);
}

#define assert_typed(name, typed, words) \
    assert_string_equal(typed_into(*state, named(*state, name), typed), words)
#define assert_told(name, typed, part) \
    assert_contains(typed_into(*state, named(*state, name), typed), part)

static void plain_types_in_each_order(void **state)
{
    static const struct {
        enum value_type type;
        enum word_order order;
        const char *typed, *words;
    } cases[] = {
        {TYPE_U16, ORDER_ABCD, "65535", "ffff"},
        {TYPE_S16, ORDER_BADC, "-2", "feff"},
        {TYPE_HEX, ORDER_ABCD, "0x00ea", "00ea"},
        {TYPE_U32, ORDER_ABCD, "16909060", "01020304"},
        {TYPE_U32, ORDER_CDAB, "16909060", "03040102"},
        {TYPE_U32, ORDER_BADC, "16909060", "02010403"},
        {TYPE_U32, ORDER_DCBA, "16909060", "04030201"},
        {TYPE_S32, ORDER_CDAB, "-2147483648", "00008000"},
        {TYPE_F32, ORDER_CDAB, "0.356", "45a23eb6"},
        {TYPE_S64, ORDER_CDAB, "-2", "fffeffffffffffff"},
        {TYPE_F64, ORDER_ABCD, "1.5", "3ff8000000000000"},
        {TYPE_TEXT, ORDER_BADC, "abc", "62610063"},
    };
    struct talk *talk = *state;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct profile_register reg =
            register_plain(TABLE_HOLDING, 0, cases[i].type, cases[i].order);
        struct register_words entry;
        struct error error;
        struct value value;
        char room[VALUE_TEXT_SIZE];

        assert_string_equal(typed_into(talk, &reg, cases[i].typed), cases[i].words);
        assert_true(register_parse(&reg, NULL, cases[i].typed, 0, &entry, &error));
        reg.words = entry.count;
        register_value(&reg, NULL, entry.words, &value, room);
        text_truncate(&talk->shown, 0);
        value_reading(&talk->shown, &value);
        assert_string_equal(text_string(&talk->shown), cases[i].typed);
    }
}

static void what_a_type_cannot_hold_is_refused(void **state)
{
    struct profile_register word = register_plain(TABLE_HOLDING, 0, TYPE_U16, ORDER_ABCD);
    struct profile_register real = register_plain(TABLE_HOLDING, 0, TYPE_F32, ORDER_ABCD);
    struct profile_register coil = register_plain(TABLE_COIL, 0, TYPE_U16, ORDER_ABCD);

    assert_contains(typed_into(*state, &word, "65536"), "takes 0 to 65535");
    assert_contains(typed_into(*state, &word, "-1"), "out of range");
    assert_contains(typed_into(*state, &word, "1.5"), "steps of 1");
    assert_contains(typed_into(*state, &word, "0x10000"), "16 bits");
    assert_contains(typed_into(*state, &word, ""), "not a value");
    assert_contains(typed_into(*state, &word, "1,5"), "too fine");
    assert_contains(typed_into(*state, &real, "nan"), "not a value");
    assert_contains(typed_into(*state, &real, "1e39"), "out of range");
    assert_string_equal(typed_into(*state, &coil, "on"), "0001");
    assert_contains(typed_into(*state, &coil, "2"), "takes 0 to 1");
    assert_contains(typed_into(*state, &coil, "0x2"), "out of range");
}

static void values_are_typed_in_engineering_units(void **state)
{
    talk_name(*state, "nhr-ws5x");
    assert_told("alarm1_limit", "26.5", "first read alarm1_source");
    assert_typed("alarm1_limit", "0x0109", "0109");
    talk_read(*state, 32, "1");
    assert_typed("alarm1_limit", "-26.5", "fef7");
    assert_typed("alarm1_limit", "26.5 °C", "0109");
    assert_typed("alarm1_limit", "26.5C", "0109");
    assert_told("alarm1_limit", "26.5 %RH", "takes -3276.8 to 3276.7 °C");
    assert_told("alarm1_limit", "26.55", "steps of 0.1");
    assert_typed("log_interval", "359940", "00057e04");
    assert_told("log_interval", "359941", "takes 0 to 359940 s");
    assert_typed("output1_zero_factor", "1.5", "05dc");
    assert_told("output1_zero_factor", "0.499", "takes 0.500 to 1.500");
}

static void codes_and_times_are_typed_as_they_are_shown(void **state)
{
    talk_name(*state, "nhr-ws5x");
    assert_typed("baud", "9600", "0004");
    assert_typed("baud", "4", "0004");
    assert_told("baud", "9", "takes 1=1200, 2=2400");
    assert_typed("alarm1_source", "Dew_Point", "0003");
    assert_typed("factory_reset", "reset", "bbbb");
    assert_told("factory_reset", "1", "out of range");
    assert_told("screen_signals", "0x1274", "screen3 to 7");
    assert_typed("clock", "now", "12345678");
    assert_typed("clock", "2023-08-22 09:15:53", "64e40c49");
    assert_typed("clock", "2023-08-22T01:15:53Z", "64e40c49");
    assert_told("clock", "2023-02-30", "not a value");
    assert_told("clock", "1969-01-01", "out of range");
}

static void a_doubted_range_only_warns(void **state)
{
    talk_name(*state, "nhr-x32");
    talk_read(*state, 35, "1");
    assert_typed("OUH1", "99.9", "03e7");
    assert_told("OUH1", "100", "03e8100 is outside the documented range");
    assert_told("ch1_display_high", "1000", "out of range");
    assert_typed("ch1_input", "pt100", "000e");
    assert_typed("ch1_input", "48", "0030");
    assert_told("ch2_input", "17", "out of range");
    assert_null(register_danger(named(*state, "password"), (uint16_t[]){132}));
    assert_non_null(register_danger(named(*state, "password"), (uint16_t[]){1024}));
}

static void a_bank_has_registers_of_its_own(void **state)
{
    talk_name(*state, "ohr-ws10");
    const struct profile_register *copy = named(*state, "range_high.humidity");

    assert_int_equal(copy->selector->number, 55);
    assert_int_equal(copy->bank, 1);
    assert_null(register_needs(copy, NULL));
    assert_typed("range_high.humidity", "100", "00640000");
    assert_typed("range_high.temperature", "100", "03e80000");
    assert_told("range_high", "100", "first read range_bank");
    talk_write(*state, 55, "1");
    assert_typed("range_high", "100", "00640000");
}

static void requests_keep_to_the_dialect(void **state)
{
    struct talk *talk = *state;
    struct error error;
    const struct profile *ws5x = devices_find(talk->devices, "nhr-ws5x", &error);
    const struct profile *x32 = devices_find(talk->devices, "NHR_X32", &error);
    const struct profile *ws10 = devices_find(talk->devices, "ohr-ws10", &error);

    assert_int_equal(profile_read_span(ws5x, TABLE_HOLDING, 0, 132), 50);
    assert_int_equal(profile_read_span(ws5x, TABLE_HOLDING, 20, 112), 49);
    assert_int_equal(profile_read_span(ws5x, TABLE_HOLDING, 69, 63), 4);
    assert_int_equal(profile_read_span(x32, TABLE_HOLDING, 2, 50), 9);
    assert_int_equal(profile_read_span(x32, TABLE_HOLDING, 11, 5), 0);
    assert_int_equal(profile_read_span(x32, TABLE_HOLDING, 34, 18), 18);
    assert_int_equal(profile_write_function(ws5x, TABLE_HOLDING, 1), 6);
    assert_int_equal(profile_write_function(x32, TABLE_HOLDING, 1), 16);
    assert_int_equal(profile_read_function(x32, TABLE_INPUT), FC_NONE);
    assert_int_equal(x32->password_value, 132);
    assert_int_equal(ws10->slow_ms[0x41], 300);
    assert_non_null(vendor_danger(ws10, 0x42));

    assert_null(profile_named(ws5x, "temprature", &error));
    assert_contains(error.text, "the nearest: temperature");
    assert_null(profile_named(x32, "dp", &error));
    assert_contains(error.text, "such as ch1_decimals");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        talk_test(plain_types_in_each_order),
        talk_test(what_a_type_cannot_hold_is_refused),
        talk_test(values_are_typed_in_engineering_units),
        talk_test(codes_and_times_are_typed_as_they_are_shown),
        talk_test(a_doubted_range_only_warns),
        talk_test(a_bank_has_registers_of_its_own),
        talk_test(requests_keep_to_the_dialect),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
