/* What the machine lets this process use. */
#ifndef FKSDB_OS_LIMITS_H
#define FKSDB_OS_LIMITS_H

#include <stdint.h>

unsigned fksdb_os_processors(void);

/* The memory that is free or could be freed, in bytes, or the tightest limit of a control group if
 * that is less. */
uint64_t fksdb_os_memory(void);

#endif
