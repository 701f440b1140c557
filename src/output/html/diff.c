/* Two recordings on one page, such as before and after a repair: what differs, then each of them.
 */
#include "tap485/output/diff.h"

#include "../report_words.h"
#include "charts.h"
#include "tap485/output/html.h"

static void add_changes(struct text *text, const struct change_list *list, const char *heading)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct change *change = &list->items[i];

        if (!i || (!heading && change[-1].kind != change->kind)) {
            text_add(text, i ? "</ul>\n" : "");
            html_element(text, "h2", heading ? heading : diff_heading(change->kind));
            text_add(text, "<ul>\n");
        }
        html_element(text, "li", change->text);
        text_char(text, '\n');
    }
    text_add(text, list->count ? "</ul>\n" : "");
}

static void add_recording(struct text *text, const char *side, const char *source,
                          const struct pipeline *pipeline)
{
    struct text words = {0};

    text_printf(&words, "%s: ", source);
    report_traffic(&words, pipeline);
    html_entry(text, side, words.data);
    text_free(&words);
}

static void add_history(struct text *text, const char *side, const char *source,
                        const struct pipeline *pipeline)
{
    struct text chart = {0};

    chart_history(&chart, pipeline);
    if (chart.length) {
        text_printf(text, "<p class=verdict>%s: ", side);
        html_text(text, source);
        text_printf(text, "</p>\n%s", chart.data);
    }
    text_free(&chart);
}

void diff_html(struct text *text, const struct diff *diff, const char *note)
{
    struct text words = {0};

    html_begin(text, "RS-485 bus comparison", note);
    text_add(text, "<dl>\n");
    add_recording(text, "A", diff->sources[0], diff->pipelines[0]);
    add_recording(text, "B", diff->sources[1], diff->pipelines[1]);
    text_add(text, "</dl>\n");
    text_add(&words, "Result: ");
    diff_result(&words, diff);
    html_element(text, "p class=verdict", words.data);
    text_free(&words);

    add_changes(text, &diff->comparison.changes, NULL);
    add_changes(text, &diff->comparison.unsure, "Not sure");
    add_history(text, "A", diff->sources[0], diff->pipelines[0]);
    add_history(text, "B", diff->sources[1], diff->pipelines[1]);
    html_end(text);
}
