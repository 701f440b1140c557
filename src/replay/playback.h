/* What playing a capture and answering from one share. */
#ifndef TAP485_REPLAY_PLAYBACK_H
#define TAP485_REPLAY_PLAYBACK_H

#include "tap485/master/job_parts.h"
#include "tap485/replay/replay.h"

/* Hands each row of the files to `sink`, for as long as the job runs. */
bool playback_read(struct job *job, const struct replay *replay, row_sink *sink, void *context);

/* Gives the port the capture's settings, if they are known and the user gave none. */
void playback_adopt_line(struct job *job, const struct replay *replay, const struct line *line);

/* Sends at that time, or as soon after it as the silence between frames allows. */
bool playback_send(struct job *job, const struct replay *replay, int64_t time_ns,
                   const uint8_t *bytes, size_t length);

/* Frames an address and a pdu as #*, Modbus ASCII, or otherwise RTU. */
void playback_frame(struct text *frame, const struct protocol *protocol, int addr,
                    const uint8_t *pdu, size_t length);

#endif
