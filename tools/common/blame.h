/* Whose fault a failure is. Trouble with the machine may pass, so it can have its own exit status.
 */
#ifndef TOOLS_COMMON_BLAME_H
#define TOOLS_COMMON_BLAME_H

#include <stdbool.h>

#include "fksdb.h"

/* From now on, the machine's faults give EXIT_TRY_AGAIN. */
void blame_tell_apart(void);

/* Each notes the cause of a failure. */
void blame_machine(void);
void blame_status(fksdb_status status);

/* The exit status for the failures so far, and for one of the machine. */
int blame_exit_status(void);
int blame_machine_exit_status(void);

#endif
