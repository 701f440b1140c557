/* Measures one frame, from the edges and the voltages that its receiver still holds. */
#ifndef TAP485_WAVEFORM_MEASURE_H
#define TAP485_WAVEFORM_MEASURE_H

#include "receiver.h"

/* `sample_rate` is 0 if it is not known. */
void measure_frame(const struct receiver *receiver, const struct frame *frame, double sample_rate,
                   struct signal *signal);

#endif
