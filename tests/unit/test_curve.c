/* A value's readings, kept for a chart. */
#include "tap485/base/clock.h"
#include "tap485/run/curve.h"
#include "unit.h"

static void a_long_curve_is_bounded_and_keeps_its_peaks(void **state)
{
    struct curve curve = {0};
    size_t lowest, highest;
    uint64_t seed = 1;

    for (uint64_t row = 1; row <= 5ULL * CURVE_POINTS_MAX; row++) {
        double value = row == 77 ? -5 : row == 1000001 ? 500 : (double)unit_random(&seed, 100);

        curve_add(&curve, row, (int64_t)row * NS_PER_MS, value);
        assert_true(curve.count <= CURVE_POINTS_MAX + 1);
    }
    curve_extremes(&curve, 0, curve.count, &lowest, &highest);
    assert_int_equal(curve.points[lowest].row, 77);
    assert_int_equal(curve.points[highest].row, 1000001);
    for (size_t i = 1; i < curve.count; i++)
        assert_in_range(curve.points[i].row - curve.points[i - 1].row, 1, 2 * curve.run_length);
    curve_free(&curve);
}

static void time_never_runs_backwards(void **state)
{
    struct curve curve = {0};

    curve_add(&curve, 2, 50, 1);
    curve_add(&curve, 4, 20, 2);
    curve_add(&curve, 6, TIME_UNKNOWN, 3);
    curve_add(&curve, 8, 60, 4);
    assert_int_equal(curve_find(&curve, 50), 0);
    assert_int_equal(curve_find(&curve, 51), 3);
    assert_int_equal(curve_find(&curve, 61), 4);
    curve_free(&curve);
}

static void rows_stand_in_for_unknown_times(void **state)
{
    struct curve curve = {0};

    curve_add(&curve, 2, TIME_UNKNOWN, 1);
    curve_add(&curve, 9, TIME_UNKNOWN, 1);
    assert_false(curve.timed);
    assert_int_equal(curve.points[1].x, 9);
    curve_free(&curve);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_curve_is_bounded_and_keeps_its_peaks),
        cmocka_unit_test(time_never_runs_backwards),
        cmocka_unit_test(rows_stand_in_for_unknown_times),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
