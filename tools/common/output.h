/* Buffered standard output. A failed write prints its cause and exits with EXIT_TROUBLE, so
 * callers check nothing. Do not mix it with stdio's stdout. */
#ifndef TOOLS_COMMON_OUTPUT_H
#define TOOLS_COMMON_OUTPUT_H

#include "tools/common/message.h"

#include <stddef.h>
#include <stdint.h>

void output_bytes(const void *data, size_t size);
void output_byte(char byte);
void output_text(const char *text);
void output_number(uint64_t number);
void output_format(const char *format, ...) PRINTF_LIKE(1, 2);
void output_flush(void);

/* Flushes and closes, as some file systems report a failed write only then. Call it last. */
void output_close(void);

#endif
