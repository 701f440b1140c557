/* The ways to view the words of a device that has no profile. */
#include "../screens.h"

static const struct word_view {
    enum value_type type;
    enum word_order order;
} word_views[] = {
    {TYPE_U16, ORDER_ABCD}, {TYPE_S16, ORDER_ABCD}, {TYPE_HEX, ORDER_ABCD}, {TYPE_TEXT, ORDER_ABCD},
    {TYPE_F32, ORDER_ABCD}, {TYPE_F32, ORDER_CDAB}, {TYPE_F32, ORDER_BADC}, {TYPE_F32, ORDER_DCBA},
    {TYPE_U32, ORDER_ABCD}, {TYPE_U32, ORDER_CDAB}, {TYPE_U32, ORDER_BADC}, {TYPE_U32, ORDER_DCBA},
    {TYPE_S32, ORDER_ABCD}, {TYPE_S32, ORDER_CDAB}, {TYPE_S32, ORDER_BADC}, {TYPE_S32, ORDER_DCBA},
};

void word_view_name(struct text *text, enum value_type type, enum word_order order)
{
    static const char *const names[TYPE_COUNT] = {
        [TYPE_U16] = "unsigned", [TYPE_S16] = "signed", [TYPE_HEX] = "hex",   [TYPE_TEXT] = "text",
        [TYPE_U32] = "uint32",   [TYPE_S32] = "int32",  [TYPE_F32] = "float", [TYPE_BIT] = "bit",
    };

    text_add(text, names[type]);
    if (type >= TYPE_U32 && type != TYPE_BIT)
        text_printf(text, " %s", word_order_name(order));
}

static bool try_view(const struct ui *ui, struct text *text, size_t index,
                     const struct word_view *view)
{
    char room[VALUE_TEXT_SIZE];
    struct value value;

    if (!registers_try_view(ui->registers, ui->station, index, view->type, view->order, &value,
                            room))
        return false;
    if (value.text)
        text_add(text, value.text);
    else
        value_number(text, &value);
    return true;
}

/* The likely ones: every view of one word, and floats and integers with their bytes unswapped. */
void word_views_summary(struct ui *ui, struct text *text, size_t index)
{
    for (const struct word_view *view = word_views; view < word_views + COUNT_OF(word_views);
         view++) {
        size_t start = text->length;

        if (view->order > ORDER_CDAB || view->type == TYPE_S32)
            continue;
        text_add(text, start ? ",  " : "");
        word_view_name(text, view->type, view->order);
        text_char(text, ' ');
        if (!try_view(ui, text, index, view))
            text_truncate(text, start);
    }
}

static void choose_for_one(struct ui *ui, size_t choice, const char *label)
{
    size_t index;
    const struct reading *reading = registers_selected(ui, &index);

    (void)label;
    if (reading && reading_is_plain(reading))
        registers_set_view(ui->registers, ui->station, index, word_views[choice].type,
                           word_views[choice].order);
}

/* Pairs of words are lined up with the selected one. */
static void choose_for_all(struct ui *ui, size_t choice, const char *label)
{
    const struct word_view *view = &word_views[choice];
    const struct reading *selected = registers_selected(ui, NULL);

    (void)label;
    for (size_t i = 0; selected && i < registers_count(ui->registers, ui->station); i++) {
        const struct reading *reading = registers_at(ui->registers, ui->station, i);
        bool second = view->type >= TYPE_U32 && (reading->reg - selected->reg) % 2;

        if (reading_is_plain(reading))
            registers_set_view(ui->registers, ui->station, i, second ? TYPE_U16 : view->type,
                               second ? ORDER_ABCD : view->order);
    }
}

static void ask(struct ui *ui, picker_choose *choose, const char *what)
{
    size_t index;
    const struct reading *reading = registers_selected(ui, &index);

    if (!reading || !reading_is_plain(reading)) {
        ui_say(ui, STYLE_PLAIN,
               "Only words that no profile explains have views. To see a known "
               "device raw, press a and choose none.");
        return;
    }
    picker_open(&ui->picker, choose, "View %s %d as", what, reading->reg);
    for (const struct word_view *view = word_views; view < word_views + COUNT_OF(word_views);
         view++) {
        struct text name = {0};
        struct text value = {0};

        word_view_name(&name, view->type, view->order);
        picker_add(&ui->picker, name.data,
                   try_view(ui, &value, index, view) ? text_string(&value) : "needs the next word",
                   view->type == reading->type && view->order == reading->order);
        text_free(&name);
        text_free(&value);
    }
}

void word_views_ask_one(struct ui *ui)
{
    ask(ui, choose_for_one, "register");
}

void word_views_ask_all(struct ui *ui)
{
    ask(ui, choose_for_all, "all words, in step with");
}
