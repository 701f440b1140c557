/*
 * Nearly any bytes are valid in several code pages. So decode them in each, and see which gives the
 * characters that register lists in its language are mostly made of.
 */
#include <ctype.h>

#include "sheet.h"
#include "tap485/base/alloc.h"
#include "tap485/base/encoding.h"

enum { SAMPLE_MAX = 1 << 18 };

enum writing_system { SCRIPT_LATIN, SCRIPT_CYRILLIC, SCRIPT_ASIAN };

static const struct code_page {
    const char *name;
    enum writing_system script;
    const char *common;
} pages[] = {
    {"Windows-1252", SCRIPT_LATIN, "äöüßÄÖÜéèêàâçôîùûíóáúñãõòìåøæÉ"},
    {"GB18030", SCRIPT_ASIAN,
     "℃电压流功率温湿度地址名称数据类型单位寄存器状态设置值读写相有无总能量频时间输入出报警故障"
     "模式开关机号码系高低上下限保留参说明描述运行控制通道波特正反向因池充放最大小当前定风速水力"},
    {"CP949", SCRIPT_ASIAN,
     "℃전압류력온습도주소이름명칭단위상태설정값읽기쓰유무효량파수시간입출경보고장모드운지현재최대"
     "저하한제어통신속번호데터타형식레스역률비사용부동작가계터리배충방실내외평균선누적에너"},
    {"CP932", SCRIPT_ASIAN,
     "℃電圧流力温湿度名称単位状態設定値周波数時間入出警報異常運転停止現在積算有効無率ーアドレスタ"
     "データイプンルモトリセッコラムの"},
    {"BIG5", SCRIPT_ASIAN,
     "℃電壓流功率溫濕度地位址名稱數據資料類型單暫存器狀態設定值讀寫相有無總能量頻時間輸入出警報故"
     "障模式開關"},
    {"Windows-1251", SCRIPT_CYRILLIC,
     "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєАБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЫЬЭЮЯ№"},
    {"Windows-1250", SCRIPT_LATIN, "äöüßéíóáúýąćęłńśźżčěřšžůőűŚŁŻČŘŠŽ"},
};

static size_t character_length(const char *at)
{
    size_t length = 1;

    while ((at[length] & 0xc0) == 0x80)
        length++;
    return length;
}

/* A Latin letter with an accent stands beside plain ones, and a Cyrillic one does not. */
static bool is_usual(const struct code_page *page, const char *at, size_t length, char before)
{
    static const char signs[] = "°²³µ±×–";
    bool by_plain = isalpha((unsigned char)before) || isalpha((unsigned char)at[length]);

    if (page->script != SCRIPT_ASIAN && memmem(signs, strlen(signs), at, length))
        return !(before & 0x80);
    return memmem(page->common, strlen(page->common), at, length) &&
           (page->script == SCRIPT_ASIAN || by_plain == (page->script == SCRIPT_LATIN));
}

/* The share of the characters outside ASCII that are usual. */
static double usual_share(const struct code_page *page, const uint8_t *bytes, size_t length)
{
    struct text utf8 = {0};
    struct error error;
    size_t usual = 0, all = 0;
    char before = ' ';

    encoding_convert(&utf8, page->name, bytes, length, &error);
    for (const char *at = text_string(&utf8); *at; at += character_length(at)) {
        all += *at & 0x80 ? 1 : 0;
        usual += *at & 0x80 && is_usual(page, at, character_length(at), before);
        before = *at;
    }
    text_free(&utf8);
    double share = all ? (double)usual / (double)all : 0;

    /* Two thirds of the bytes of Chinese are Cyrillic letters by chance. */
    return page->script == SCRIPT_CYRILLIC && share < 0.85 ? 0 : share;
}

const char *code_page_guess(const uint8_t *bytes, size_t length)
{
    enum encoding encoding = encoding_detect(bytes, length);
    const struct code_page *best = &pages[encoding == ENCODING_GBK];

    if ((encoding != ENCODING_GBK && encoding != ENCODING_WINDOWS_1252) ||
        encoding_mark_length(bytes, length))
        return NULL;
    length = length < SAMPLE_MAX ? length : SAMPLE_MAX;
    double most = usual_share(best, bytes, length);

    for (const struct code_page *page = pages; page < pages + COUNT_OF(pages); page++) {
        double share = usual_share(page, bytes, length);

        if (share > most && share > 0.3) {
            most = share;
            best = page;
        }
    }
    return best->name;
}
