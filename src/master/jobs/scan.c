/* Finding the devices on a bus, and if need be its rate and parity. It only reads. */
#include <stdio.h>
#include <strings.h>

#include "tap485/base/alloc.h"
#include "tap485/device/slots.h"
#include "tap485/master/job_parts.h"

#define STRAGGLERS_NS (700 * NS_PER_MS)

enum { RATES_MAX = 32, FC_IDENTIFY = 43, MEI_DEVICE_ID = 14, ID_BASIC = 1, ID_HEADER_SIZE = 7 };

struct scan {
    bool wanted[ADDR_COUNT], garbled[ADDR_COUNT], introduced[ADDR_COUNT];
    size_t wanted_count;
    struct line lines[3 * RATES_MAX];
    size_t line_count;
    uint64_t asked;
    bool gateway; /* one has answered for a device that is not there */
};

static bool choose_addresses(struct job *job, struct scan *scan)
{
    const char *list = job->order->addresses ? job->order->addresses : "1-255,vc26h";

    for (const char *at = list;; at++) {
        uint32_t first = ADDR_VC26H, last = ADDR_VC26H;

        if (!strncasecmp(at, "vc26h", strlen("vc26h")))
            at += strlen("vc26h");
        else if ((at = order_number(at, UINT8_MAX, &first)) && *at == '-')
            at = order_number(at + 1, UINT8_MAX, &last);
        else
            last = first;
        if (!at || (*at && *at != ',') || !first || last < first)
            return job_end(job, JOB_FAILED,
                           "'%s' is not a list of addresses from 1 to 255, such as 1-10,17,vc26h",
                           list);
        for (uint32_t addr = first; addr <= last; addr++) {
            scan->wanted_count += !scan->wanted[addr];
            scan->wanted[addr] = true;
        }
        if (!*at)
            return true;
    }
}

/* The settings in use, and then the likeliest first: every rate with no parity before any with. */
static bool choose_lines(struct job *job, struct scan *scan)
{
    const struct order *order = job->order;
    const char *list = order->rates ? order->rates : "9600,19200,4800,38400,115200,2400,57600,1200";
    struct line now;

    live_lock(job->transaction->live);
    now = *pipeline_line(live_pipeline(job->transaction->live));
    live_unlock(job->transaction->live);
    now.origin = LINE_GIVEN;
    scan->lines[scan->line_count++] = now;

    for (enum parity parity = PARITY_NONE; (order->sweep || order->rates) && parity <= PARITY_ODD;
         parity++) {
        for (const char *at = list; at; at = *at ? at + 1 : NULL) {
            struct line line = LINE_8N1(0);

            at = order_number(at, LINE_BAUD_MAX, &line.baud);
            if (!at || (*at && *at != ',') || line.baud < LINE_BAUD_MIN ||
                scan->line_count == COUNT_OF(scan->lines))
                return job_end(job, JOB_FAILED,
                               "'%s' is not a list of up to %d rates, such as 9600,19200", list,
                               RATES_MAX - 1);
            line.parity = parity;
            if (!line_equal(&line, &now))
                scan->lines[scan->line_count++] = line;
        }
    }
    return true;
}

static bool has_answered(struct job *job, const struct scan *scan, int addr)
{
    live_lock(job->transaction->live);
    bool answered = scan->wanted[addr] && job->transaction->answers[addr];
    live_unlock(job->transaction->live);
    return answered;
}

/* Appends the addresses that have answered, and returns how many there are. */
static size_t list_found(struct job *job, const struct scan *scan, struct text *text)
{
    size_t count = 0;

    for (int addr = 1; addr < ADDR_COUNT; addr++)
        if (has_answered(job, scan, addr))
            text_printf(text, addr == ADDR_VC26H ? "%svc26h" : "%s%d", count++ ? ", " : "", addr);
    return count;
}

/* The maker, product and version that function 43 gives, if the device has it. */
static void ask_identity(struct job *job, int addr, struct text *identity)
{
    struct request request = request_begin(job, addr, FC_IDENTIFY);

    request_add(&request, MEI_DEVICE_ID << 16 | ID_BASIC << 8, 3);
    request_finish(&request);
    if (job_try(job, &request, TRY_PROBE) != ANSWERED)
        return;

    struct cursor objects = cursor_over(job->answer.row.pdu, job->answer.row.pdu_length);
    cursor_take(&objects, ID_HEADER_SIZE);
    while (!objects.failed && cursor_left(&objects)) {
        size_t length = cursor_u16(&objects) & 0xff;
        const uint8_t *bytes = cursor_take(&objects, length);

        if (bytes && length) {
            text_add(identity, identity->length ? " " : "");
            text_escaped(identity, bytes, length);
        }
    }
}

struct sighting {
    int addr;
    const char *device, *about, *line;
    bool guessed;
};

static void print_json(struct text *lines, const struct sighting *seen)
{
    text_char(lines, '{');
    if (seen->addr != ADDR_VC26H)
        text_printf(lines, "\"addr\":%d,", seen->addr);
    if (seen->device) {
        text_add(lines, "\"device\":");
        json_string(lines, seen->device);
        text_add(lines, seen->guessed ? ",\"guessed\":true," : ",");
    } else if (*seen->about) {
        text_add(lines, "\"identity\":");
        json_string(lines, seen->about);
        text_char(lines, ',');
    }
    text_printf(lines, "\"line\":\"%s\"}\n", seen->line);
}

static void print_sighting(struct job *job, const struct sighting *seen)
{
    struct text *lines = &job->lines;
    const char *device = seen->device ? seen->device : "";
    char addr[16] = "";

    if (seen->addr != ADDR_VC26H)
        snprintf(addr, sizeof(addr), "%d", seen->addr);
    if (job->host->format == OUTPUT_JSON) {
        print_json(lines, seen);
    } else if (job->host->format == OUTPUT_CSV) {
        text_printf(lines, "%s%s,", job->headed ? "" : "address,device,description,line\n", addr);
        csv_cell(lines, device);
        text_char(lines, ',');
        csv_cell(lines, seen->about);
        text_printf(lines, ",%s\n", seen->line);
    } else {
        int width = 12 - (int)strlen(device) - seen->guessed;

        text_printf(lines, "%3s  %s%s%*s %s\n", *addr ? addr : "#*", device,
                    seen->guessed ? "?" : "", width > 0 ? width : 0, "",
                    *seen->about ? seen->about : "not a model that tap485 knows");
    }
    job->headed = true;
    job_print(job);
}

/* Once the job has been cancelled, this asks nothing, and tells what is known. */
static void introduce(struct job *job, int addr, const char *line)
{
    struct text identity = {0};
    const char *reason = NULL;

    if (addr != ADDR_VC26H && job->state == JOB_RUNNING) {
        job_progress(job, 0, 0, "asking device %d what it is", addr);
        job_identify(job, addr, false);
    }
    live_lock(job->transaction->live);
    const struct profile *profile = devices_profile(job->devices, slot_station(job->devices, addr));
    const char *device = devices_name(job->devices, slot_station(job->devices, addr), &reason);
    live_unlock(job->transaction->live);

    if (addr == ADDR_VC26H)
        text_add(&identity, "VC26H process calibrator");
    else if (profile && profile->title)
        text_add(&identity, profile->title);
    else if (!device && job->host->print && job->state == JOB_RUNNING)
        ask_identity(job, addr, &identity);
    print_sighting(job,
                   &(struct sighting){addr, device, text_string(&identity), line, reason != NULL});
    text_free(&identity);
}

/* IRS changes nothing on a vc26h, and gets a NAK or its settings. */
static bool ask_everyone(struct job *job, struct scan *scan, const char *line)
{
    static const uint8_t query[] = "#*IRS\r\n";
    struct text found = {0};
    bool all_answered = true;

    for (int addr = 1; addr < ADDR_COUNT && job->state == JOB_RUNNING; addr++) {
        if (!scan->wanted[addr])
            continue;
        text_truncate(&found, 0);
        list_found(job, scan, &found);
        job_progress(job, scan->asked++, scan->wanted_count * scan->line_count,
                     "scanning at %s%s%s", line, found.length ? ": found " : "",
                     text_string(&found));

        struct request request = addr == ADDR_VC26H
                                     ? request_line(query, sizeof(query) - 1)
                                     : request_read(job, addr, MODBUS_READ_HOLDING, 0, 1);
        request.any_layout = true;
        enum outcome outcome = job_try(job, &request, TRY_SCAN);
        scan->garbled[addr] = outcome == DAMAGED;
        scan->gateway |= job->answer.gateway_code != 0;
        all_answered &= outcome != SILENT || job->answer.gateway_code;
        scan->introduced[addr] = outcome < DAMAGED;
        if (scan->introduced[addr])
            introduce(job, addr, line);
    }
    text_free(&found);

    /* A slow device is still found, by an answer that comes after we have moved on. */
    return job_sleep_until(job, all_answered ? 0 : clock_now_ns() + STRAGGLERS_NS);
}

static bool set_line(struct job *job, const struct line *line)
{
    struct error error;

    return live_configure(job->transaction->live, line, &error) ||
           job_end(job, JOB_FAILED, "%s", error.text);
}

bool job_scan(struct job *job)
{
    struct scan scan = {0};
    struct text found = {0};
    char line[LINE_NAME_SIZE];
    size_t count = 0, tried = 0;
    bool garbled = false;

    if (!choose_addresses(job, &scan) || !choose_lines(job, &scan))
        return false;
    for (; tried < scan.line_count && !count && job->state == JOB_RUNNING; tried++) {
        transaction_forget(job->transaction);
        if (!tried || set_line(job, &scan.lines[tried]))
            ask_everyone(job, &scan, line_name(&scan.lines[tried], line));
        count = list_found(job, &scan, &found);
    }
    if (tried > 1 && !count && job->state != JOB_FAILED)
        set_line(job, &scan.lines[0]);

    for (int addr = 1; addr < ADDR_COUNT; addr++) {
        garbled |= scan.garbled[addr];
        if (scan.introduced[addr])
            continue;
        if (has_answered(job, &scan, addr))
            introduce(job, addr, line);
        else if (scan.garbled[addr] && addr != ADDR_VC26H)
            job_warn(job,
                     "address %d gave only damaged answers: two devices may share it, or the "
                     "wiring is at fault",
                     addr);
    }
    if (count)
        job_end(job, JOB_DONE, "found %zu device%s at %s: %s", count, count == 1 ? "" : "s", line,
                found.data);
    else if (scan.gateway)
        job_end(job, JOB_DENIED,
                "only a gateway answered, and it reached no device (check its line settings and "
                "routing, and A and B)");
    else if (tried > 1)
        job_end(
            job, JOB_DENIED,
            "nothing answered at any of %zu settings (check the power, and try A and B swapped)",
            tried);
    else
        job_end(job, JOB_DENIED, "%s at %s (--sweep tries other rates and parities)",
                garbled ? "no answer could be read" : "nothing answered", line);
    text_free(&found);
    return job->state == JOB_DONE;
}
