/* What the machine lets a build use, besides the memory of limits.h. */
#ifndef FKSDB_OS_RESOURCES_H
#define FKSDB_OS_RESOURCES_H

#include "libfksdb/os/limits.h"

unsigned fksdb_os_processors(void);

/* How many threads the resource limits have room for beside so much memory: at least one. */
unsigned fksdb_os_thread_room(uint64_t reserved);

/* True if a resource limit counts memory that is reserved but never touched. */
bool fksdb_os_is_confined(void);

/* How many files it may have open at once. */
uint64_t fksdb_os_descriptor_limit(void);

#endif
