/* Which column of a register list holds what. */
#include <ctype.h>
#include <string.h>

#include "map.h"
#include "tap485/profile/types.h"

/* Letters and digits only, in lower case. Where a sheet has two of a list, the earlier wins. */
static const char *const headings[COLUMN_COUNT] = {
    [COLUMN_ADDRESS] = "wireaddress|protocoladdress|pduaddress|address|addr|registeraddress|"
                       "regaddress|regaddr|modbusaddress|startaddress|addressdec|decaddress|"
                       "decimaladdress|plcaddress|adresse|registeradresse|寄存器地址|地址|register|"
                       "reg|modbusregister|registernumber|registerno|regno|startregister|寄存器|"
                       "dec|addresshex|hexaddress|hex|offset",
    [COLUMN_NAME] = "name|registername|parametername|variablename|signalname|pointname|tagname|"
                    "parameter|variable|signal|tag|point|datapoint|label|bezeichnung|nom|名称|"
                    "参数名称|参数名|数据名称|寄存器名称|变量名|参数|description|beschreibung|"
                    "meaning|描述|说明|register",
    [COLUMN_DESCRIPTION] = "description|beschreibung|描述|说明|comment|comments|note|notes|remark|"
                           "remarks|备注",
    [COLUMN_TABLE] = "table|registertype|regtype|objecttype|area|function|functioncode|fc|功能码|"
                     "寄存器类型",
    [COLUMN_TYPE] = "datatype|dataformat|datentyp|数据类型|数据格式|type|typ|format|类型",
    [COLUMN_WORDS] = "words|wordcount|registers|registercount|numberofregisters|length|len|size|"
                     "count|quantity|寄存器数|长度",
    [COLUMN_ORDER] = "wordorder|byteorder|endianness|endian|order|字节序",
    [COLUMN_ACCESS] = "access|rw|readwrite|accesstype|permission|zugriff|读写|访问权限|读写属性|"
                      "属性|权限",
    [COLUMN_SCALE] = "scale|scaling|scalefactor|scalingfactor|factor|multiplier|resolution|faktor|"
                     "skalierung|facteur|系数|倍率|比例|比例系数|缩放|分辨率",
    [COLUMN_DIVISOR] = "divisor|divider|divideby|teiler",
    [COLUMN_GAIN] = "gain|增益",
    [COLUMN_DECIMALS] = "decimals|decimalplaces|小数位|小数位数",
    [COLUMN_OFFSET] = "valueoffset|offset",
    [COLUMN_UNIT] = "unit|units|uom|engineeringunit|engineeringunits|einheit|unité|unite|单位",
    [COLUMN_MIN] = "min|minimum|minvalue|最小值",
    [COLUMN_MAX] = "max|maximum|maxvalue|最大值",
    [COLUMN_RANGE] = "range|valuerange|范围|数值范围|取值范围",
    [COLUMN_CODES] = "codes|enum|enumeration|states|options|values",
    [COLUMN_DANGER] = "danger",
};

/* "Address (hex)" gives "address". */
static void squeeze(const char *heading, char squeezed[WORD_SIZE])
{
    size_t length = 0;

    for (; *heading && !strchr("([", *heading) && length + 1 < WORD_SIZE; heading++)
        if ((unsigned char)*heading >= 0x80 || isalnum((unsigned char)*heading))
            squeezed[length++] =
                (char)(*heading >= 'A' && *heading <= 'Z' ? *heading | 0x20 : *heading);
    squeezed[length] = '\0';
}

/* Whether any of a list such as "wire|pdu" is somewhere in the heading. */
static bool mentions(const char *heading, const char *list)
{
    char part[WORD_SIZE];

    for (size_t length; (length = strcspn(list, "|")); list += length + (list[length] == '|')) {
        *(char *)mempcpy(part, list, length) = '\0';
        if (strcasestr(heading, part))
            return true;
    }
    return false;
}

/* In a column of "dec/hex", each cell must say which it is. */
static bool says_hex(const char *heading)
{
    return mentions(heading, "hex|十六|16进制") && !mentions(heading, "dec/|/dec|dec |十进制");
}

/* Lower is better, and 0 is no match. A decimal address goes before the same in hex. */
static int rank_of(const char *heading, enum column column)
{
    char squeezed[WORD_SIZE];

    squeeze(heading, squeezed);
    int place = name_among(squeezed, headings[column]);

    return place ? 2 * place + says_hex(heading) : 0;
}

static bool is_taken(const struct map *map, enum column before, int index)
{
    for (enum column column = 0; column < before; column++)
        if (map->columns[column] == index)
            return true;
    return false;
}

/* Returns a second column that fits as well as the chosen one, or -1. */
static int choose(struct map *map, const struct sheet_row *row, enum column column)
{
    int best = 0, rival = -1;

    map->columns[column] = -1;
    for (int index = 0; (size_t)index < row->count; index++) {
        int rank = is_taken(map, column, index) ? 0 : rank_of(row->cells[index], column);

        if (!rank || (best && rank > best))
            continue;
        rival = rank == best ? index : -1;
        if (rank != best)
            map->columns[column] = index;
        best = rank;
    }
    return rival;
}

static bool is_header(struct map *map, const struct sheet_row *row)
{
    choose(map, row, COLUMN_ADDRESS);
    if (map->columns[COLUMN_ADDRESS] >= 0)
        choose(map, row, COLUMN_NAME);
    return map->columns[COLUMN_ADDRESS] >= 0 && map->columns[COLUMN_NAME] >= 0;
}

/* What a column holds, by its first cell that tells; COLUMN_COUNT if none does. */
static enum column judge_by_cells(const struct map *map, int index)
{
    for (const struct sheet_row *row = map->header + 1; row < map->sheet->rows + map->sheet->count;
         row++) {
        const char *cell = sheet_cell(row, index);
        enum value_type type;
        enum table table;
        struct error no_table;

        if (value_type_find(cell, &type))
            return COLUMN_TYPE;
        if (access_named(cell))
            return COLUMN_ACCESS;
        if (table_parse(cell, &table, &no_table))
            return COLUMN_TABLE;
    }
    return COLUMN_COUNT;
}

/* "Type" stands over data types in one list, and over tables or access in the next. */
static void settle_types(struct map *map)
{
    int held[COLUMN_COUNT] = {0}; /* from 1 */
    char squeezed[WORD_SIZE];

    for (int index = 0; (size_t)index < map->header->count; index++) {
        squeeze(map->header->cells[index], squeezed);
        enum column found = name_among(squeezed, "type|typ|类型|registertype|regtype|寄存器类型")
                                ? judge_by_cells(map, index)
                                : COLUMN_COUNT;

        for (enum column column = 0; found != COLUMN_COUNT && column < COLUMN_COUNT; column++)
            if (map->columns[column] == index)
                map->columns[column] = -1;
        if (found != COLUMN_COUNT)
            held[found] = index + 1;
    }
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (map->columns[column] < 0)
            map->columns[column] = held[column] - 1;
}

bool map_find_header(struct map *map, struct error *error)
{
    enum { TITLE_ROWS_MAX = 200 };
    const struct sheet *sheet = map->sheet;

    for (size_t i = 0; i < sheet->count && i < TITLE_ROWS_MAX && !map->header; i++)
        if (is_header(map, &sheet->rows[i]))
            map->header = &sheet->rows[i];
    if (!map->header)
        return true;
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        int rival = choose(map, map->header, column);

        if (rival >= 0 && column != COLUMN_DESCRIPTION)
            return error_set(error, "columns %d and %d are both headed \"%s\": rename one",
                             map->columns[column] + 1, rival + 1, map->header->cells[rival]);
    }
    settle_types(map);
    const char *address = map->header->cells[map->columns[COLUMN_ADDRESS]];

    map->hex = says_hex(address);
    map->wire = mentions(address, "wire|protocol|pdu|offset|0-based|0 based|base 0");
    map->from_one = mentions(address, "1-based|1 based|base 1)|one-based");
    return true;
}
