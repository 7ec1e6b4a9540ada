/* A progress bar with rate and time left, drawn only when standard error is a terminal. */
#ifndef TOOLS_COMMON_PROGRESS_H
#define TOOLS_COMMON_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool is_visible;
    const char *stage;
    double stage_start; /* in seconds, like last_drawn */
    double last_drawn;
    uint64_t first_done; /* in bytes, like last_done */
    uint64_t last_done;
} progress_bar;

/* The bar is visible if it is wanted and standard error is a terminal that can redraw a line. */
void progress_start(progress_bar *bar, bool is_wanted);

/* An fksdb_progress_callback, whose context is the bar. A total of 0 means unknown. It draws at
 * most ten times a second, but reads the clock each time. Returns 0. */
int progress_update(void *context, const char *stage, uint64_t done, uint64_t total);

/* Erases the bar; a message does so too. A later update draws it again. */
void progress_erase(progress_bar *bar);

/* A monotonic clock. */
double progress_seconds(void);

#endif
