/* The kernel's termios2 carries any rate. Its header cannot be mixed with <termios.h>. */
#include "tty.h"

#include <asm/termbits.h>
#include <sys/ioctl.h>

#include "tap485/base/alloc.h"

/* Programs that use <termios.h> at the other end of a pty can read only these. */
static const struct {
    uint32_t baud;
    tcflag_t code;
} standard_rates[] = {
    {50, B50},           {75, B75},           {110, B110},         {134, B134},
    {150, B150},         {200, B200},         {300, B300},         {600, B600},
    {1200, B1200},       {1800, B1800},       {2400, B2400},       {4800, B4800},
    {9600, B9600},       {19200, B19200},     {38400, B38400},     {57600, B57600},
    {115200, B115200},   {230400, B230400},   {460800, B460800},   {500000, B500000},
    {576000, B576000},   {921600, B921600},   {1000000, B1000000}, {1152000, B1152000},
    {1500000, B1500000}, {2000000, B2000000}, {2500000, B2500000}, {3000000, B3000000},
};

static tcflag_t rate_code(uint32_t baud)
{
    for (size_t i = 0; i < COUNT_OF(standard_rates); i++)
        if (standard_rates[i].baud == baud)
            return standard_rates[i].code;
    return BOTHER;
}

bool tty_make_raw(int fd, bool marks)
{
    struct termios2 settings;

    if (ioctl(fd, TCGETS2, &settings) != 0)
        return false;
    settings.c_iflag = marks ? PARMRK | INPCK : 0;
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)CRTSCTS;

    /* So that a read gives 0 only after a hang-up. */
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    return ioctl(fd, TCSETS2, &settings) == 0;
}

bool tty_set_line(int fd, const struct line *line)
{
    struct termios2 settings;

    if (ioctl(fd, TCGETS2, &settings) != 0)
        return false;
    settings.c_cflag &= ~(tcflag_t)(CBAUD | CIBAUD | CSTOPB | CSIZE | PARENB | PARODD | CMSPAR);
    settings.c_cflag |= rate_code(line->baud) | (line->stop_bits == 2 ? CSTOPB : 0);
    settings.c_cflag |= line->data_bits == 7 ? CS7 : CS8;
    if (line->parity != PARITY_NONE)
        settings.c_cflag |= PARENB | (line->parity == PARITY_ODD ? PARODD : 0);
    settings.c_ispeed = settings.c_ospeed = line->baud;
    return ioctl(fd, TCSETS2, &settings) == 0;
}

bool tty_get_speed(int fd, struct line *line)
{
    struct termios2 settings;

    if (ioctl(fd, TCGETS2, &settings) != 0)
        return false;
    if (settings.c_ospeed >= LINE_BAUD_MIN && settings.c_ospeed <= LINE_BAUD_MAX)
        line->baud = settings.c_ospeed;
    line->stop_bits = settings.c_cflag & CSTOPB ? 2 : 1;
    return true;
}
