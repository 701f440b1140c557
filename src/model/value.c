/* A value as text. */
#include <math.h>

#include "tap485/base/text.h"
#include "tap485/model/decoded.h"

enum { QUICK_DIGITS_MAX = 9 };

/* What "%.*g" gives, but several times quicker for the floats that instruments send. */
static void add_real(struct text *text, double real, unsigned digits)
{
    double size = fabs(real), power = 1, least = 1;
    unsigned decimals = 0;

    for (unsigned i = 1; i < digits; i++)
        least *= 10;
    if (digits > QUICK_DIGITS_MAX || size < 1e-4 || size >= least * 10) {
        text_printf(text, "%.*g", (int)digits, real + 0.0); /* adding 0 turns -0 into 0 */
        return;
    }
    for (; size * power < least; decimals++)
        power *= 10;
    int64_t number = llrint(real * power);

    for (; decimals && number % 10 == 0; decimals--)
        number /= 10;
    text_fixed(text, number, decimals);
}

void value_number(struct text *text, const struct value *value)
{
    if (value->kind == NUMBER_FIXED)
        text_fixed(text, value->fixed, value->decimals);
    else if (value->kind == NUMBER_REAL)
        add_real(text, value->real, value->decimals);
}

double value_real(const struct value *value)
{
    return value->kind == NUMBER_REAL ? value->real
                                      : (double)value->fixed / pow(10, value->decimals);
}

void value_reading(struct text *text, const struct value *value)
{
    if (value->text)
        text_add(text, value->text);
    else
        value_number(text, value);
    if (value->guessed)
        text_char(text, '?');
    if (value->text)
        return;
    if (value->unit) {
        text_char(text, ' ');
        text_add(text, value->unit);
    }
    if (value->unscaled)
        text_add(text, " (unscaled)");
}
