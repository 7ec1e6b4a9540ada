/* What libraries that were compiled for glibc need of it, for linking them with musl. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(misc-unused-parameters): the parameters are glibc's */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
#pragma GCC diagnostic ignored "-Wunused-parameter"

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room)
{
    return memcpy(to, from, size);
}

int __vfprintf_chk(FILE *file, int level, const char *format, va_list arguments)
{
    return vfprintf(file, format, arguments);
}

int __vsnprintf_chk(char *text, size_t size, int level, size_t room, const char *format,
                    va_list arguments)
{
    return vsnprintf(text, size, format, arguments);
}

#define PASS_ON(call)                                                                              \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    int length = call;                                                                             \
    va_end(arguments);                                                                             \
    return length

int __printf_chk(int level, const char *format, ...)
{
    PASS_ON(vprintf(format, arguments));
}

int __fprintf_chk(FILE *file, int level, const char *format, ...)
{
    PASS_ON(vfprintf(file, format, arguments));
}

int __snprintf_chk(char *text, size_t size, int level, size_t room, const char *format, ...)
{
    PASS_ON(vsnprintf(text, size, format, arguments));
}

void __longjmp_chk(jmp_buf place, int value)
{
    longjmp(place, value);
}

/* No test cancels a thread. */
void __pthread_register_cancel(void *handler)
{
}

void __pthread_unregister_cancel(void *handler)
{
}

void __pthread_unwind_next(void *handler)
{
    abort();
}
/* NOLINTEND(misc-unused-parameters) */
