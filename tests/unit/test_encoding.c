#include "unit.h"

#include "tap485/base/encoding.h"

#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

static void check(const uint8_t *bytes, size_t length, enum encoding encoding, const char *wanted)
{
    struct text text = {0};
    struct error error;

    assert_int_equal(encoding_detect(bytes, length), encoding);
    assert_true(encoding_to_utf8(&text, bytes, length, &error));
    assert_string_equal(text_string(&text), wanted);
    text_free(&text);
}

static void marks_decide_and_are_dropped(void **state)
{
    check(BYTES("\xef\xbb\xbf°C"), ENCODING_UTF8, "°C");
    check(BYTES("\xff\xfe\xb0\0C\0"), ENCODING_UTF16_LE, "°C");
    check(BYTES("\xfe\xff\0\xb0\0C"), ENCODING_UTF16_BE, "°C");
    check(BYTES(""), ENCODING_UTF8, "");
}

static void utf16_needs_no_mark(void **state)
{
    check(BYTES("\x29\x6e\xa6\x5e,\0a\0\n\0"), ENCODING_UTF16_LE, "温度,a\n");
    check(BYTES("\x6e\x29\x5e\xa6\0,\0a\0\n"), ENCODING_UTF16_BE, "温度,a\n");
}

static void code_pages_are_told_apart(void **state)
{
    check(BYTES("1,\xce\xc2\xb6\xc8,\xa1\xe6"), ENCODING_GBK, "1,温度,℃");
    check(BYTES("1,temp,\xa1\xe3\x43"), ENCODING_GBK, "1,temp,°C");
    check(BYTES("1,temp,\xb0\x43"), ENCODING_WINDOWS_1252, "1,temp,°C");
    check(BYTES("Gr\xf6\xdf\x65"), ENCODING_WINDOWS_1252, "Größe");
    check(BYTES("humidit\xe9"), ENCODING_WINDOWS_1252, "humidité");
}

static void broken_characters_are_replaced(void **state)
{
    check(BYTES("温度\xff,湿度"), ENCODING_UTF8, "温度\ufffd,湿度");
    check(BYTES("\xef\xbb\xbfx\xffy\xe6\xb8"), ENCODING_UTF8, "x\ufffdy\ufffd");
    check(BYTES("\xff\xfe\0\xdcx\0y"), ENCODING_UTF16_LE, "\ufffdx\ufffd");
}

static void half_a_character_waits_for_the_rest(void **state)
{
    struct error error;
    struct text text = {0};
    struct transcoder *transcoder = transcoder_open(ENCODING_UTF16_LE, &error);

    assert_int_equal(transcoder_feed(transcoder, &text, BYTES("x\0\x29")), 2);
    assert_int_equal(transcoder_feed(transcoder, &text, BYTES("\x29\x6e")), 2);
    assert_string_equal(text_string(&text), "x温");
    transcoder_close(transcoder);
    text_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_decide_and_are_dropped),
        cmocka_unit_test(utf16_needs_no_mark),
        cmocka_unit_test(code_pages_are_told_apart),
        cmocka_unit_test(broken_characters_are_replaced),
        cmocka_unit_test(half_a_character_waits_for_the_rest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
