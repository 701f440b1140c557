#include "kinds.h"

#include <glob.h>
#include <libserialport.h>
#include <limits.h>
#include <stdlib.h>

#include "tap485/base/text.h"

static const char *stable_name(const glob_t *links, const char *device)
{
    char target[PATH_MAX];

    for (size_t i = 0; i < links->gl_pathc; i++)
        if (realpath(links->gl_pathv[i], target) && !strcmp(target, device))
            return links->gl_pathv[i];
    return "";
}

static void describe(struct text *text, const struct sp_port *port)
{
    const char *maker = sp_get_port_usb_manufacturer(port);
    const char *product = sp_get_port_usb_product(port);
    const char *serial = sp_get_port_usb_serial(port);
    int vendor_id, product_id;

    if (sp_get_port_usb_vid_pid(port, &vendor_id, &product_id) != SP_OK) {
        text_add(text,
                 sp_get_port_transport(port) == SP_TRANSPORT_BLUETOOTH ? "Bluetooth" : "built in");
        return;
    }
    if (maker)
        text_printf(text, "%s ", maker);
    text_printf(text, "%s (USB %04x:%04x", product ? product : "adapter", vendor_id, product_id);
    if (serial)
        text_printf(text, ", serial %s", serial);
    text_char(text, ')');
}

static int by_name(const void *a, const void *b)
{
    return strverscmp(sp_get_port_name(*(struct sp_port *const *)a),
                      sp_get_port_name(*(struct sp_port *const *)b));
}

bool port_list(port_visitor *visit, void *context, struct error *error)
{
    struct sp_port **ports;
    glob_t links = {0};
    size_t count = 0;

    if (sp_list_ports(&ports) != SP_OK)
        return error_set(error, "cannot list the ports (is /sys mounted?)");
    while (ports[count])
        count++;
    qsort(ports, count, sizeof(struct sp_port *), by_name);
    glob("/dev/serial/by-id/*", 0, NULL, &links);

    for (size_t i = 0; i < count; i++) {
        const char *device = sp_get_port_name(ports[i]);
        struct text description = {0};

        describe(&description, ports[i]);
        string_make_printable(description.data); /* the adapter chose these words */
        visit(context, device, stable_name(&links, device), description.data);
        text_free(&description);
    }
    globfree(&links);
    sp_free_port_list(ports);
    return true;
}
