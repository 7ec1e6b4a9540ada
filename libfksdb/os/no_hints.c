/* For Windows and WebAssembly, where the reader gives the system no advice, and asks for none. An
 * allocation that cannot be kept fails there at once. */
#include "libfksdb/os/limits.h"
#include "libfksdb/os/memory.h"

void fksdb_os_advise(const uint8_t *data, size_t size, fksdb_advice advice)
{
    (void)data, (void)size, (void)advice;
}

bool fksdb_os_is_cached(const uint8_t *byte)
{
    (void)byte;
    return false;
}

uint64_t fksdb_os_disk_faults(void)
{
    return 0;
}

uint64_t fksdb_os_nanoseconds(void)
{
    return 0;
}

uint64_t fksdb_os_private_memory(void)
{
    return UINT64_MAX;
}
