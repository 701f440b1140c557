#include "tap485/base/histogram.h"
#include "tap485/model/uart.h"
#include "tap485/output/output.h"
#include "unit.h"

static void expect_text(struct text *text, const char *string)
{
    assert_string_equal(text_string(text), string);
    text_free(text);
}

static void numbers_are_written_exactly(void **state)
{
    struct text text = {0};

    text_fixed(&text, -5, 2);
    expect_text(&text, "-0.05");
    text_fixed(&text, 100000, 1);
    expect_text(&text, "10000.0");
    text_int(&text, INT64_MIN);
    expect_text(&text, "-9223372036854775808");
    for (uint64_t seed = 1, i = 0; i < 2000; i++) {
        uint64_t number =
            (uint64_t)unit_random(&seed, UINT32_MAX) * unit_random(&seed, UINT32_MAX) >> i % 64;
        struct text plain = {0};

        text_printf(&plain, "%llu", (unsigned long long)number);
        text_uint(&text, number);
        expect_text(&text, plain.data);
        text_free(&plain);
    }
}

static void control_codes_do_not_survive(void **state)
{
    char string[] = "a\x1b[2J\xc2\x9b\xff °C \xe2\x82";
    struct text text = {0};

    string_make_printable(string);
    assert_string_equal(string, "a?[2J??? °C ?\?");
    text_escaped(&text, (const uint8_t *)"a\x1b\r\n\xff", 5);
    expect_text(&text, "a\\x1b\\r\\n\\xff");
    json_string(&text, "\"\\\x1b°");
    expect_text(&text, "\"\\\"\\\\\\u001b°\"");
}

static void cells_stay_text(void **state)
{
    static const char *const cases[][2] = {
        {"=1+1", "'=1+1"},    {"@x", "'@x"},   {"-on", "'-on"},
        {" +1", "' +1"},      {"007", "'007"}, {"1-5", "'1-5"},
        {"%RH", "%RH"},       {"%", "%"},      {"a,\"b\"", "\"a,\"\"b\"\"\""},
        {"4-20mA", "4-20mA"},
    };
    struct text text = {0};

    for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
        csv_cell(&text, cases[i][0]);
        expect_text(&text, cases[i][1]);
    }
}

static void line_settings_are_read_in_any_spelling(void **state)
{
    struct line line = LINE_8N1(0);
    char name[LINE_NAME_SIZE];
    struct error error;

    assert_true(line_parse(&line, "19200,7e2", &error));
    assert_string_equal(line_name(&line, name), "19200 7E2");
    assert_int_equal(line_char_bits(&line), 11);
    assert_false(line_parse(&line, "9600 9N1", &error));
    assert_false(line_parse(&line, "", &error));
    assert_int_equal(line.baud, 19200);
}

static void percentiles_are_good_to_three_percent(void **state)
{
    static struct histogram histogram;

    assert_true(histogram_percentile(&histogram, 50) == TIME_UNKNOWN);
    histogram_add(&histogram, 7 * NS_PER_MS);
    assert_int_equal(histogram_percentile(&histogram, 99), 7 * NS_PER_MS);
    for (int64_t ms = 1; ms < 1000; ms++)
        histogram_add(&histogram, ms * NS_PER_MS);
    assert_in_range(histogram_percentile(&histogram, 50), 485 * NS_PER_MS, 515 * NS_PER_MS);
    assert_in_range(histogram_percentile(&histogram, 99), 960 * NS_PER_MS, 999 * NS_PER_MS);
}

/* 0x55 alternates with every bit, so at twice the rate each bit is heard twice. */
static void a_uart_hears_what_the_bits_say(void **state)
{
    struct wave wave = {0};
    struct uart_char chars[4];

    uart_send(&wave, &LINE_8N1(9600), 0, (const uint8_t[]){0x55}, 1);
    assert_int_equal(uart_receive(&wave, &LINE_8N1(9600), chars, 4), 1);
    assert_int_equal(chars[0].byte, 0x55);
    assert_int_equal(chars[0].flags, 0);
    assert_int_equal(uart_receive(&wave, &LINE_8N1(19200), chars, 4), 2);
    assert_int_equal(chars[0].byte, 0x66);
    assert_int_equal(chars[0].flags, BYTE_ERROR);
    wave_free(&wave);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_written_exactly),
        cmocka_unit_test(control_codes_do_not_survive),
        cmocka_unit_test(cells_stay_text),
        cmocka_unit_test(line_settings_are_read_in_any_spelling),
        cmocka_unit_test(percentiles_are_good_to_three_percent),
        cmocka_unit_test(a_uart_hears_what_the_bits_say),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
