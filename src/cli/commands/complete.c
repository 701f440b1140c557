/*
 * The scripts in dist/completions/ only pass on the words typed so far; all the knowledge is here.
 */
#include "../commands.h"

#include "tap485/base/alloc.h"
#include "tap485/import/reader.h"

static void offer_choices(struct text *text, const char *choices)
{
    for (; *choices; choices++)
        text_char(text, (char)(*choices == '|' ? '\n' : *choices));
    text_char(text, '\n');
}

static void offer_files(struct text *text)
{
    offer_choices(text, ":files");
}

static void offer_rates(struct text *text)
{
    offer_choices(text, "auto");
    for (size_t i = 0; i < LINE_COMMON_RATES; i++)
        text_printf(text, "%u\n", usual_rates[i]);
}

static void offer_faults(struct text *text)
{
    for (enum finding_id id = 0; id < FINDING_ID_COUNT; id++)
        offer_choices(text, finding_name(id));
}

static void offer_formats(struct text *text)
{
    const char *name, *about;

    for (size_t i = 0; reader_format(i, &name, &about); i++)
        offer_choices(text, name);
}

static void offer_value(struct text *text, const char *argument)
{
    static const struct {
        const char *argument;
        void (*offer)(struct text *text);
    } kinds[] = {{"FILE", offer_files},    {"PATH", offer_files}, {"PORT", offer_files},
                 {"LINK", offer_files},    {"RATE", offer_rates}, {"ID", offer_faults},
                 {"FORMAT", offer_formats}};

    if (strchr(argument, '|'))
        offer_choices(text, argument);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (!strcmp(argument, kinds[i].argument))
            kinds[i].offer(text);
}

static bool names_option(const char *word, const struct option_spec *spec)
{
    return word[0] == '-' && (word[1] == '-' ? !strcmp(word + 2, spec->name)
                                             : spec->letter && word[1] == spec->letter && !word[2]);
}

void complete_words(struct text *text, char *const *words, size_t count)
{
    const struct command *command = count > 1 ? command_find(words[0]) : NULL;
    struct command_options options;

    command_options(command ? command : command_at(0), &options);
    for (size_t i = 0; count > 1 && i < options.count; i++) {
        if (options.items[i]->argument && names_option(words[count - 2], options.items[i])) {
            offer_value(text, options.items[i]->argument);
            return;
        }
    }
    if (count && words[count - 1][0] == '-') {
        for (size_t i = 0; i < options.count; i++)
            text_printf(text, "--%s\n", options.items[i]->name);
        offer_choices(text, "--help");
        return;
    }
    for (size_t i = 0; count <= 1 && (command = command_at(i)); i++)
        if (!command->hidden)
            offer_choices(text, command->name);
    offer_files(text);
}
