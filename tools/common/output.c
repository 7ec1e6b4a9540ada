#include "tools/common/output.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char buffer[1 << 16];
static size_t used;

static _Noreturn void fail(void)
{
    message_fatal("cannot write to standard output: %s", strerror(errno));
}

void output_flush(void)
{
    for (size_t at = 0; at < used;) {
        ssize_t written = write(STDOUT_FILENO, buffer + at, used - at);
        if (written >= 0) {
            at += (size_t)written;
        } else if (errno == EAGAIN) { /* another process made the shared pipe non-blocking */
            (void)poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            fail();
        }
    }
    used = 0;
}

/* Large values go through the buffer too: handed a mapping that was cut short, write(2) would
 * blame the output with EFAULT, where a copy raises the SIGBUS that names the file. */
void output_bytes(const void *data, size_t size)
{
    const char *bytes = data;

    while (size > sizeof buffer - used) {
        size_t room = sizeof buffer - used;
        memcpy(buffer + used, bytes, room);
        used += room;
        bytes += room;
        size -= room;
        output_flush();
    }
    if (size > 0) {
        size_t at = used;
        used += size;
        memcpy(buffer + at, bytes, size);
    }
}

void output_byte(char byte)
{
    if (used == sizeof buffer) {
        output_flush();
    }
    buffer[used++] = byte;
}

void output_text(const char *text)
{
    output_bytes(text, strlen(text));
}

void output_number(uint64_t number)
{
    char digits[20];
    size_t start = sizeof digits;

    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    output_bytes(digits + start, sizeof digits - start);
}

void output_format(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length >= 0 ? malloc((size_t)length + 1) : NULL;
    if (text == NULL) {
        fail();
    }
    va_start(arguments, format);
    (void)vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    output_bytes(text, (size_t)length);
    free(text);
}

void output_close(void)
{
    output_flush();
    /* EBADF: it was never open, and as the flush passed, nothing was lost. */
    if (close(STDOUT_FILENO) != 0 && errno != EBADF && errno != EINTR) {
        fail();
    }
}
