#include "tools/common/progress.h"

#include "tools/common/message.h"
#include "tools/common/system.h"
#include "tools/common/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 20, LINE_CAPACITY = 160 };

static const double redraw_seconds = 0.1;

double progress_seconds(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void progress_start(progress_bar *bar, bool is_wanted)
{
    const char *terminal = getenv("TERM");
    bool is_dumb = terminal != NULL && strcmp(terminal, "dumb") == 0;
    *bar = (progress_bar){.is_visible = is_wanted && !is_dumb && isatty(STDERR_FILENO)};
}

static readable time_left(uint64_t bytes, double rate)
{
    readable result = {"-:--"};
    if (rate < 1 || (double)bytes / rate > 1e8) {
        return result;
    }

    unsigned seconds = (unsigned)((double)bytes / rate) + (bytes > 0);
    if (seconds < 3600) {
        (void)snprintf(result.text, sizeof result.text, "%u:%02u", seconds / 60, seconds % 60);
    } else {
        (void)snprintf(result.text, sizeof result.text, "%u:%02u:%02u", seconds / 3600,
                       seconds / 60 % 60, seconds % 60);
    }
    return result;
}

/* A line that wrapped could not be redrawn. */
static void fit_to_terminal(char line[LINE_CAPACITY])
{
    size_t width = system_terminal_width();
    if (width > 0 && width <= LINE_CAPACITY) {
        line[width - 1] = '\0';
    }
}

static void draw(const char *stage, uint64_t done, uint64_t total, double rate)
{
    char line[LINE_CAPACITY];
    readable speed = readable_size((uint64_t)rate);

    if (total == 0 || done > total) {
        (void)snprintf(line, sizeof line, "%s %s  %s/s", stage, readable_size(done).text,
                       speed.text);
    } else {
        double share = (double)done / (double)total;
        char cells[BAR_WIDTH + 1] = "";
        memset(cells, '#', (size_t)(share * BAR_WIDTH));
        (void)snprintf(line, sizeof line, "%s [%-*s] %3d%%  %s/s  %s left", stage, BAR_WIDTH, cells,
                       (int)(share * 100), speed.text, time_left(total - done, rate).text);
    }
    fit_to_terminal(line);
    message_status(line);
}

int progress_update(void *context, const char *stage, uint64_t done, uint64_t total)
{
    progress_bar *bar = context;
    if (!bar->is_visible) {
        return 0;
    }

    double now = progress_seconds();
    if (bar->stage == NULL || strcmp(stage, bar->stage) != 0 || done < bar->last_done) {
        bar->stage = stage;
        bar->stage_start = now;
        bar->first_done = done;
    }
    bar->last_done = done;
    if (now - bar->last_drawn >= redraw_seconds) {
        double elapsed = now - bar->stage_start;
        draw(stage, done, total, elapsed > 1e-3 ? (double)(done - bar->first_done) / elapsed : 0);
        bar->last_drawn = now;
    }
    return 0;
}

void progress_erase(progress_bar *bar)
{
    message_status(NULL);
    bar->last_drawn = 0;
}
