/* Puts off SIGINT, SIGTERM and SIGHUP while a build has files with names to clean up. */
#ifndef TOOLS_BUILDER_INTERRUPT_H
#define TOOLS_BUILDER_INTERRUPT_H

#include <stdbool.h>

/* A signal that is ignored, as under nohup, stays so. */
void interrupt_defer(void);

bool interrupt_is_pending(void);

/* Ends the process by the signal that was put off, if there is one. */
void interrupt_deliver(void);

#endif
