#include "tools/common/blame.h"

#include "tools/common/message.h"

static int machine_status = EXIT_TROUBLE;
static bool is_the_machines;

void blame_tell_apart(void)
{
    machine_status = EXIT_TRY_AGAIN;
}

void blame_machine(void)
{
    is_the_machines = true;
}

void blame_status(fksdb_status status)
{
    is_the_machines |= status == FKSDB_IO_ERROR || status == FKSDB_NO_MEMORY;
}

int blame_exit_status(void)
{
    return is_the_machines ? machine_status : EXIT_TROUBLE;
}

int blame_machine_exit_status(void)
{
    return machine_status;
}
