/* How much memory the machine lets this process use. */
#ifndef FKSDB_OS_LIMITS_H
#define FKSDB_OS_LIMITS_H

#include <stdbool.h>
#include <stdint.h>

/* Each is in bytes, and is held to what the process's control groups have left. All that they
 * cannot drop counts as used there: files in a tmpfs, shared memory and locked pages too. */

/* The memory that is free or could be freed, and so could hold the pages of a file. */
uint64_t fksdb_os_memory(void);

/* What could be allocated and filled: the same with the free swap, within the resource limits. */
uint64_t fksdb_os_private_memory(void);

#endif
