/*
 * Preloaded, this makes a pty pass for a UART, so that the real libserialport can be tested on it.
 *
 *   ADAPTER_LOG       a file that gets a line for each change of settings or lines, and each write
 *   ADAPTER_OVERRUNS  a file whose size is the driver's count of overruns
 *   ADAPTER_BAUD_MAX  a faster rate is ignored, as a 16550 ignores it
 *   ADAPTER_RS485     the UART has an RS-485 mode
 *   ADAPTER_DRIVER    the name of its driver
 *   ADAPTER_NO_LINES  the driver has no modem lines, and so no TIOCMGET
 *
 * A pty cannot mark damaged bytes, so PARMRK is kept from it, and the test writes the marks itself.
 */
#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define SYSFS_PTYS "/sys/class/tty/pts/"

static int modem_lines = TIOCM_RTS | TIOCM_DTR;
static struct serial_struct details;
static struct serial_rs485 rs485;

__attribute__((format(printf, 1, 2))) static void note(const char *format, ...)
{
    const char *path = getenv("ADAPTER_LOG");
    int fd = path ? open(path, O_WRONLY | O_APPEND | O_CREAT, 0644) : -1;
    va_list arguments;

    if (fd < 0)
        return;
    va_start(arguments, format);
    vdprintf(fd, format, arguments);
    va_end(arguments);
    close(fd);
}

static bool is_adapter(int fd)
{
    struct stat status;

    return fd > STDERR_FILENO && fstat(fd, &status) == 0 && S_ISCHR(status.st_mode) &&
           major(status.st_rdev) - UNIX98_PTY_SLAVE_MAJOR < UNIX98_PTY_MAJOR_COUNT;
}

/* ---- sysfs ---- */

static const char *in_sysfs(const char *path)
{
    return strncmp(path, SYSFS_PTYS, strlen(SYSFS_PTYS)) ? path : "/proc/self";
}

int lstat(const char *file, struct stat *buf)
{
    return fstatat(AT_FDCWD, in_sysfs(file), buf, AT_SYMLINK_NOFOLLOW);
}

int lstat64(const char *file, struct stat64 *buf)
{
    return fstatat64(AT_FDCWD, in_sysfs(file), buf, AT_SYMLINK_NOFOLLOW);
}

/* The name of lstat in a library that was built before glibc 2.33. */
int old_lstat(int version, const char *file, struct stat *buf) __asm__("__lxstat");

int old_lstat(int version, const char *file, struct stat *buf)
{
    (void)version;
    return lstat(file, buf);
}

ssize_t readlink(const char *path, char *buf, size_t len)
{
    const char *driver = getenv("ADAPTER_DRIVER");

    if (driver && strstr(path, "/device/driver"))
        return snprintf(buf, len, "../drivers/%s", driver);
    return readlinkat(AT_FDCWD, in_sysfs(path), buf, len);
}

/* ---- The terminal ---- */

static int real_ioctl(int fd, unsigned long request, void *argument)
{
    return (int)syscall(SYS_ioctl, fd, request, argument);
}

static bool is_too_fast(speed_t baud)
{
    const char *baud_max = getenv("ADAPTER_BAUD_MAX");

    return baud_max && baud > strtoul(baud_max, NULL, 10);
}

/* The flags come first in glibc's struct termios, as they do in the kernel's. */
int tcsetattr(int fd, int when, const struct termios *wanted)
{
    struct termios settings = *wanted;
    struct termios2 before, after;
    tcflag_t flags = settings.c_cflag;

    (void)when;
    real_ioctl(fd, TCGETS2, &before);
    if (real_ioctl(fd, TCSETS, &settings) != 0 || real_ioctl(fd, TCGETS2, &after) != 0)
        return -1;
    if (!is_adapter(fd))
        return 0;
    if (is_too_fast(after.c_ospeed))
        return real_ioctl(fd, TCSETS2, &before);
    note("line %u %c%c%c\n", after.c_ospeed, (flags & CSIZE) == CS7 ? '7' : '8',
         flags & PARENB ? "EO"[!!(flags & PARODD)] : 'N', flags & CSTOPB ? '2' : '1');
    return 0;
}

static int set_termios(int fd, struct termios2 settings)
{
    if ((settings.c_iflag & (PARMRK | INPCK | IGNPAR | IGNBRK)) == (PARMRK | INPCK))
        note("marks on\n");
    if (getenv("ADAPTER_NO_LINES") && settings.c_cflag & PARENB)
        note("parity %s\n", settings.c_cflag & PARODD ? "odd" : "even");
    settings.c_iflag &= ~(tcflag_t)PARMRK;
    return is_too_fast(settings.c_ospeed) ? 0 : real_ioctl(fd, TCSETS2, &settings);
}

static int set_lines(int lines)
{
    if ((lines ^ modem_lines) & TIOCM_RTS)
        note("rts %s\n", lines & TIOCM_RTS ? "high" : "low");
    modem_lines = lines;
    return 0;
}

static int count_errors(struct serial_icounter_struct *counters)
{
    const char *path = getenv("ADAPTER_OVERRUNS");
    struct stat status = {0};

    if (path)
        stat(path, &status);
    *counters = (struct serial_icounter_struct){.overrun = (int)status.st_size};
    return 0;
}

static int adapter_ioctl(int fd, unsigned long request, void *argument)
{
    if (getenv("ADAPTER_NO_LINES") && request >= TIOCMGET && request <= TIOCMSET)
        return real_ioctl(fd, request, argument);
    switch (request) {
    case TCSETS2:
        return set_termios(fd, *(struct termios2 *)argument);
    case TIOCMGET:
        *(int *)argument = modem_lines;
        return 0;
    case TIOCMBIS:
        return set_lines(modem_lines | *(int *)argument);
    case TIOCMBIC:
        return set_lines(modem_lines & ~*(int *)argument);
    case TIOCGICOUNT:
        return count_errors(argument);
    case TIOCGSERIAL:
        *(struct serial_struct *)argument = details;
        return 0;
    case TIOCSSERIAL:
        details = *(struct serial_struct *)argument;
        note("low latency %s\n", details.flags & ASYNC_LOW_LATENCY ? "on" : "off");
        return 0;
    case TIOCGRS485:
        *(struct serial_rs485 *)argument = rs485;
        return 0;
    case TIOCSRS485:
        if (!getenv("ADAPTER_RS485"))
            break;
        rs485 = *(struct serial_rs485 *)argument;
        note("rs485 %s\n", rs485.flags & SER_RS485_ENABLED ? "on" : "off");
        return 0;
    default:
        break;
    }
    return real_ioctl(fd, request, argument);
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;

    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    return (is_adapter(fd) ? adapter_ioctl : real_ioctl)(fd, request, argument);
}

ssize_t write(int fd, const void *buf, size_t n)
{
    if (is_adapter(fd))
        note("write %zu\n", n);
    return syscall(SYS_write, fd, buf, n);
}
