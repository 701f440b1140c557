#include "unit.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/base/clock.h"
#include "tap485/base/thread.h"
#include "tap485/run/queue.h"

enum { NUMBERS_PER_PUT = 250, PUTS = 20000 }; /* 20 MB in all */

static bool put_numbers(struct queue *queue, uint32_t first)
{
    uint32_t numbers[NUMBERS_PER_PUT];

    for (uint32_t i = 0; i < NUMBERS_PER_PUT; i++)
        numbers[i] = first + i;
    const struct queue_part parts[] = {{numbers, 4}, {numbers + 1, sizeof(numbers) - 4}};
    return queue_put(queue, parts, 2);
}

/* Checks that the numbers come in order and in whole puts, and returns how many puts there were. */
static size_t take_all(struct queue *queue, size_t *largest_batch)
{
    struct text batch = {0};
    uint32_t next = 0, number;

    while (queue_take(queue, &batch, NO_DEADLINE)) {
        assert_int_equal(batch.length % (sizeof(number) * NUMBERS_PER_PUT), 0);
        for (size_t at = 0; at < batch.length; at += sizeof(number)) {
            memcpy(&number, batch.data + at, sizeof(number));
            if (number != next++)
                fail_msg("%u came in place of %u", number, next - 1);
        }
        if (batch.length > *largest_batch)
            *largest_batch = batch.length;
    }
    text_free(&batch);
    return next / NUMBERS_PER_PUT;
}

static void *put_all(void *queue)
{
    for (uint32_t i = 0; i < PUTS; i++)
        put_numbers(queue, i * NUMBERS_PER_PUT);
    queue_end(queue);
    return NULL;
}

static void a_backlog_waits_on_disk_in_order(void **state)
{
    struct queue *queue = queue_new();
    size_t largest = 0;

    put_all(queue);
    assert_int_equal(take_all(queue, &largest), PUTS);
    assert_in_range(largest, 1, 1100000);
    queue_free(queue);
}

static void a_read_error_loses_one_block_and_says_so(void **state)
{
    int broken = open("/dev/null", O_WRONLY | O_CLOEXEC), file = dup(broken);
    struct queue *queue = queue_new();
    struct text batch = {0};
    size_t taken = 0;

    close(file); /* the queue's file takes the lowest free descriptor */
    put_all(queue);
    int sound = dup(file);

    dup2(broken, file);
    assert_true(queue_take(queue, &batch, NO_DEADLINE) && queue_lost(queue) && !batch.length);
    dup2(sound, file);
    for (; queue_take(queue, &batch, NO_DEADLINE); taken += batch.length)
        assert_false(queue_lost(queue));
    assert_in_range(taken, 18900000, 19000000);
    close(sound);
    close(broken);
    text_free(&batch);
    queue_free(queue);
}

static void giver_and_taker_may_run_at_once(void **state)
{
    struct queue *queue = queue_new();
    pthread_t giver = thread_start("giver", put_all, queue);
    size_t largest = 0;

    assert_int_equal(take_all(queue, &largest), PUTS);
    pthread_join(giver, NULL);
    queue_free(queue);
}

static void without_a_disk_memory_is_bounded_and_puts_are_refused(void **state)
{
    struct queue *queue = queue_new();
    size_t largest = 0;
    uint32_t accepted = 0;

    setenv("TMPDIR", "/nonexistent", 1);
    while (accepted < PUTS && put_numbers(queue, accepted * NUMBERS_PER_PUT))
        accepted++;
    unsetenv("TMPDIR");
    queue_end(queue);
    assert_int_equal(take_all(queue, &largest), accepted);
    assert_in_range(largest, 8000000, 10000000);
    queue_free(queue);
}

static void a_deadline_gives_an_empty_batch_and_the_end_refuses_puts(void **state)
{
    struct queue *queue = queue_new();
    struct text batch = {0};

    assert_true(queue_take(queue, &batch, clock_now_ns() + NS_PER_MS));
    assert_int_equal(batch.length, 0);
    queue_end(queue);
    assert_false(put_numbers(queue, 0));
    assert_false(queue_take(queue, &batch, NO_DEADLINE));
    text_free(&batch);
    queue_free(queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_backlog_waits_on_disk_in_order),
        cmocka_unit_test(a_read_error_loses_one_block_and_says_so),
        cmocka_unit_test(giver_and_taker_may_run_at_once),
        cmocka_unit_test(without_a_disk_memory_is_bounded_and_puts_are_refused),
        cmocka_unit_test(a_deadline_gives_an_empty_batch_and_the_end_refuses_puts),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
