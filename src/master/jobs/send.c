/* Sending one command: a #* line built from readable words, or a frame given in hex. */
#include <strings.h>

#include "plan.h"
#include "tap485/base/checksum.h"
#include "tap485/device/devices.h"
#include "tap485/device/slots.h"
#include "tap485/protocols/modbus/layout.h"
#include "tap485/protocols/vc26h/vc26h.h"

enum { LINE_OVERHEAD = 4, RECORD_REPLY_SIZE = 98, MODBUS_FRAME_MAX = 256 };

static struct vc26h_state calibrator_state(struct job *job)
{
    struct vc26h_state state;

    live_lock(job->transaction->live);
    state = vc26h_state_unpack(devices_state(job->devices, slot_station(job->devices, ADDR_VC26H)));
    live_unlock(job->transaction->live);
    return state;
}

static bool build_line(struct job *job, const char *const *words, size_t count,
                       struct request *request)
{
    struct vc26h_state state = calibrator_state(job);
    uint8_t line[VC26H_LINE_MAX];
    struct error error;

    /* OVS sets all its values at once, so those that were left out are read first. */
    if (vc26h_leaves_out_values(&state, count, words)) {
        struct request query = request_line((const uint8_t *)"#*ORD\r\n", LINE_OVERHEAD + 3);

        if (!job_request(job, &query, TRY_READ))
            return error_prefix(&job->message, "cannot read the values that were left out: ");
        state.set_values = &job->answer.row;
    }
    size_t length = vc26h_build(&state, count, words, line, &error);

    if (!length)
        return job_end(job, JOB_FAILED, "%s", error.text);
    *request = request_line(line, length);
    if (vc26h_command_of(line + 2, length - LINE_OVERHEAD)->gives == VC26H_RECORD)
        request->reply_length = RECORD_REPLY_SIZE;
    return true;
}

/* A NAK gives no reason, but the wrong state is the usual one. */
static bool expect_line(struct job *job, const struct request *request, enum outcome outcome)
{
    const struct vc26h_command *command =
        vc26h_command_of(request->bytes + 2, request->length - LINE_OVERHEAD);

    if (outcome != REFUSED || !command)
        return job_expect(job, request, outcome);
    if (command->needs != VC26H_UNKNOWN && calibrator_state(job).mode != command->needs)
        return job_end(job, JOB_DENIED,
                       "the vc26h refused %s with a NAK (has it had ONL, and then %s?)",
                       command->name, command->needs == VC26H_RECORDS ? "MES" : "IOS");
    return job_end(job, JOB_DENIED,
                   "the vc26h refused %s with a NAK (does that suit the function that is set?)",
                   command->name);
}

bool job_command(struct job *job, const char *const *words, size_t count, enum effort effort)
{
    struct request request = {0};

    return build_line(job, words, count, &request) &&
           expect_line(job, &request, job_try(job, &request, effort));
}

/* A value's shape and unit follow from the range, which IRS or ORS tells. */
static bool learn_range(struct job *job, const struct vc26h_command *command)
{
    const char *query = command->side == VC26H_INPUT ? "IRS" : "ORS";
    struct vc26h_channel known = calibrator_state(job).sides[command->side];
    struct request request = {0};

    if (command->takes == VC26H_NUMBERS)
        return (known.range >= 0 && job->repeating) || job_command(job, &query, 1, TRY_READ);
    if (command->gives != VC26H_NUMBERS || known.range >= 0 || job->order->raw || job->repeating)
        return true;
    return build_line(job, &query, 1, &request) && job_try(job, &request, TRY_ONCE) != ABORTED;
}

/* ---- Hex ---- */

/* Pairs of digits, with any 0x, spaces, commas or colons between them. */
static bool add_hex(struct job *job, struct request *request, const char *hex)
{
    for (const char *at = hex; *(at += strspn(at, " ,:\t"));) {
        at += strncasecmp(at, "0x", 2) ? 0 : 2;
        if (hex_digit(at[0]) < 0 || hex_digit(at[1]) < 0)
            return job_end(
                job, JOB_FAILED,
                "'%s' is not hex (give two digits for each byte, as in 01 03 00 00 00 01)", hex);
        if (request->length == MODBUS_FRAME_MAX)
            return job_end(job, JOB_FAILED, "a frame has at most %d bytes", MODBUS_FRAME_MAX);
        request_add(request, (uint32_t)(hex_digit(at[0]) << 4 | hex_digit(at[1])), 1);
        at += 2;
    }
    return true;
}

/* A second CRC would be 00 00, and no device would answer. */
static bool has_crc(const struct request *request)
{
    return request->length >= RTU_MIN && crc16(request->bytes, request->length) == 0 &&
           !layout_of(request->bytes + 1, request->length - 1).request;
}

static bool mutes_device(const struct request *request)
{
    return layout_is_unanswered(request->bytes + 1, request->length - RTU_OVERHEAD);
}

static bool build_hex(struct job *job, struct request *request)
{
    const struct order *order = job->order;
    struct request given = {0};
    bool ok = add_hex(job, &given, order->hex);

    for (size_t i = 0; ok && i < order->word_count; i++)
        ok = add_hex(job, &given, order->words[i]);
    if (!ok)
        return false;
    if (given.length >= LINE_OVERHEAD && !memcmp(given.bytes, "#*", 2) &&
        given.bytes[given.length - 1] == '\n') {
        *request = request_line(given.bytes, given.length);
        return true;
    }
    if (given.length < (order->no_crc ? RTU_MIN : 2))
        return job_end(job, JOB_FAILED, "a frame has at least an address, a function and a CRC");

    struct expected_reply due;
    *request = request_begin(job, given.bytes[0], given.bytes[1]);
    memcpy(request->bytes, given.bytes, given.length);
    request->length = given.length;
    if (!order->no_crc && !has_crc(request))
        request_finish(request);
    else if (!order->no_crc && !job->repeating)
        job_warn(job, "these bytes end in their CRC already, so none is added");
    layout_expect(request->bytes[0], request->bytes + 1, request->length - RTU_OVERHEAD, &due);
    request->reply_length = due.length ? due.length : request->reply_length;
    request->any_layout = true;
    request->broadcast |= mutes_device(request);
    return true;
}

/* The registers or coils that a raw frame would write. False if it is no standard write. */
static bool find_written(const struct request *request, enum table *table, uint32_t *first,
                         uint32_t *count)
{
    struct cursor data = cursor_over(request->bytes + 2, request->length - 2 - CRC_SIZE);
    int fc = request->fc;
    bool several =
        fc == MODBUS_WRITE_COILS || fc == MODBUS_WRITE_REGISTERS || fc == MODBUS_READ_WRITE;

    if (fc == MODBUS_READ_WRITE)
        cursor_take(&data, 4);
    *table = fc == MODBUS_WRITE_COIL || fc == MODBUS_WRITE_COILS ? TABLE_COIL : TABLE_HOLDING;
    *first = cursor_u16(&data);
    *count = several                                                 ? cursor_u16(&data)
             : fc == MODBUS_WRITE_REGISTER && cursor_left(&data) > 2 ? 2
                                                                     : 1;
    return several || fc == MODBUS_WRITE_COIL || fc == MODBUS_WRITE_REGISTER ||
           fc == MODBUS_MASK_WRITE;
}

static void weigh_function(struct question *question, const struct profile *profile, int fc)
{
    const char *danger = vendor_danger(profile, fc);

    if (danger)
        question_danger(question, "function 0x%02x on the %s is dangerous: it %s", (unsigned)fc,
                        profile->name, danger);
}

/* A function that is dangerous on any known model counts as such on a device with no name. */
static bool weigh_frame(struct job *job, struct request *request, struct question *question)
{
    const struct profile *profile, *listed;
    enum table table;
    uint32_t first, count;
    bool writes = find_written(request, &table, &first, &count);

    if (writes && !plan_look_for_danger(job, request->addr, table, first, count, NULL))
        return false;
    live_lock(job->transaction->live);
    profile = devices_profile(job->devices, slot_station(job->devices, request->addr));
    if (profile)
        weigh_function(question, profile, request->fc);
    for (size_t i = 0; !profile && (listed = devices_listed(job->devices, i)); i++)
        weigh_function(question, listed, request->fc);
    live_unlock(job->transaction->live);

    if (profile)
        request->slow_ns = profile->slow_ms[request->fc] * NS_PER_MS;
    if (profile && writes) {
        const struct profile_register *read_only =
            plan_dangers(question, profile, table, first, count, NULL);

        if (read_only)
            question_danger(question, "%s is read-only on the %s", read_only->name, profile->name);
    }
    if (mutes_device(request))
        question_danger(question, "function 8, sub-function 4 is dangerous: the device then "
                                  "answers nothing until it is restarted");
    if (request->addr == 0)
        question_danger(question, "a broadcast goes to every device on the bus");
    return true;
}

/* ---- The job ---- */

static bool confirm(struct job *job, struct request *request)
{
    struct question question = {0};

    if (request->addr == ADDR_VC26H) {
        const char *danger = vc26h_danger(request->bytes + 2, request->length - LINE_OVERHEAD);

        question_title(&question, "Send %.3s to the vc26h?", (const char *)request->bytes + 2);
        if (danger)
            question_danger(&question, "%.3s is dangerous: it %s", (const char *)request->bytes + 2,
                            danger);
    } else {
        question_title(&question, "Send function %d to device %d?", request->fc, request->addr);
        if (!weigh_frame(job, request, &question))
            return false;
    }
    question_bytes(&question, request);
    return job->repeating || (question.kind != QUESTION_TYPED && !layout_is_write(request->fc)) ||
           job_confirm(job, &question);
}

bool job_send(struct job *job)
{
    const struct order *order = job->order;
    const struct vc26h_command *command = order->hex ? NULL : vc26h_command_named(order->words[0]);
    bool query = command && command->gives != VC26H_NOTHING;
    struct text answer = {0};
    struct request request = {0};

    if (order->verb == VERB_POLL && command && !query)
        return job_end(job, JOB_FAILED, "only a query can be polled, such as IRD");
    if (command && command->takes == VC26H_NUMBERS && !learn_range(job, command))
        return false;
    if (order->hex ? !build_hex(job, &request)
                   : !build_line(job, order->words, order->word_count, &request))
        return false;
    if (!confirm(job, &request) || (query && !learn_range(job, command)))
        return false;

    request.shown = true;
    enum outcome outcome = job_try(job, &request, query ? TRY_READ : TRY_WRITE);
    if (outcome == SILENT && request.addr == ADDR_VC26H && !memcmp(request.bytes, "#*RST", 5))
        return job_end(job, JOB_DONE,
                       "RST got no ACK, but some calibrators switch off without one");
    if (outcome == REFUSED && job->answer.in_progress &&
        (layout_is_write(request.fc) || !layout_is_standard(request.fc)))
        return job_end(job, JOB_DONE, "accepted, and still in progress (exception 5)");
    if (!(request.addr == ADDR_VC26H ? expect_line : job_expect)(job, &request, outcome))
        return false;
    if (request.broadcast && mutes_device(&request))
        job_warn(job,
                 "this request has no reply. To end listen-only mode, send --hex %02x 08 0001 0000 "
                 "(also not answered), or switch the device off and on",
                 (unsigned)request.addr);
    if (request.broadcast && request.addr)
        return job_end(job, JOB_DONE, "sent");
    if (request.broadcast)
        return job_end(job, JOB_DONE, "sent; no device confirms a broadcast");
    if (job->answer.unsure)
        job_warn(job,
                 "the request came back once: that is its confirmation, unless the adapter echoes");
    job_describe(job, &answer);
    job_end(job, JOB_DONE, "%s: %s", command ? command->name : "answer", text_string(&answer));
    text_free(&answer);
    return true;
}
