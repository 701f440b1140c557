/* Every cause. Where two score the same, the earlier one wins. */
#include "../cause.h"

const struct cause *const causes[] = {
    /* What a waveform shows. They come before those that they replace. */
    &cause_no_termination,
    &cause_extra_termination,
    &cause_weak_signal,
    &cause_common_mode,
    &cause_low_idle,
    &cause_rate_offset,
    &cause_slow_edges,

    /* How we listen. */
    &cause_silent,
    &cause_overrun,
    &cause_swapped_ab,
    &cause_wrong_baud,
    &cause_wrong_parity,
    &cause_other_protocol,

    /* The wiring. */
    &cause_no_bias,
    &cause_echo,
    &cause_cut_head,
    &cause_cut_tail,
    &cause_holds_line,
    &cause_noise,
    &cause_distortion,
    &cause_duplicate_address,
    &cause_two_masters,

    /* The devices. */
    &cause_no_reply,
    &cause_intermittent,
    &cause_one_way,
    &cause_wrong_framing,
    &cause_late_reply,
    &cause_clock_error,
    &cause_crc_swapped,
    &cause_bad_checksum,
    &cause_out_of_step,
    &cause_exceptions,
    &cause_malformed,

    /* Timing. */
    &cause_short_gap,
    &cause_gap_in_frame,
    &cause_bus_load,

    &cause_unexplained,
    NULL,
};
