#include "tap485/base/percentile.h"

/* Hoare's selection. */
double percentile(double *values, size_t count, double share)
{
    if (!count)
        return NAN;
    ptrdiff_t wanted = (ptrdiff_t)(share * (double)(count - 1) + 0.5);

    for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
        double pivot = values[wanted];
        ptrdiff_t left = low;
        ptrdiff_t right = high;

        while (left <= right) {
            while (values[left] < pivot)
                left++;
            while (values[right] > pivot)
                right--;
            if (left <= right) {
                double held = values[left];

                values[left++] = values[right];
                values[right--] = held;
            }
        }
        low = right < wanted ? left : low;
        high = left > wanted ? right : high;
    }
    return values[wanted];
}
