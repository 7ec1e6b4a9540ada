#include "tools/text/stream.h"

#include "tools/text/report.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PAUSE_MILLISECONDS = 200 };

static ssize_t read_descriptor(stream *self, char *output, size_t room)
{
    struct pollfd readable = {.fd = self->descriptor, .events = POLLIN};
    ssize_t size;

    while (self->reports_pauses && self->has_read && poll(&readable, 1, PAUSE_MILLISECONDS) == 0) {
        self->on_read(self->context, 0);
    }
    self->has_read = true;
    while ((size = read(self->descriptor, output, room)) < 0) {
        if (errno == EAGAIN) { /* a pipe that another program made non-blocking */
            (void)poll(&readable, 1, -1);
        } else if (errno != EINTR) {
            report_errno(self->name, "read");
            return -1;
        }
    }
    if (self->on_read != NULL) {
        self->on_read(self->context, (size_t)size);
    }
    return size;
}

/* Fresh pages cost no memory until they are filled, and realloc moves large blocks by remapping,
 * so a long line is held only once. */
static bool make_room(stream *self)
{
    if (self->capacity - self->end >= STREAM_BLOCK_SIZE / 2) {
        return true;
    }
    size_t capacity = self->capacity + self->capacity / 4 + STREAM_BLOCK_SIZE;
    char *data = realloc(self->data, capacity);
    if (data == NULL) {
        return report_no_memory(self->name);
    }
    self->data = data;
    self->capacity = capacity;
    return true;
}

const char *stream_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

bool stream_stat(const char *path, struct stat *facts)
{
    return (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, facts) : stat(path, facts)) == 0;
}

bool stream_open(stream *self, const char *path)
{
    *self = (stream){.name = stream_name(path), .produce = read_descriptor};
    if (strcmp(path, "-") == 0) {
        self->descriptor = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    } else {
        self->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    }
    if (self->descriptor < 0) {
        return report_errno(self->name, "open");
    }
    return make_room(self);
}

static void close_layer(stream *layer)
{
    if (layer->release != NULL) {
        layer->release(layer->state);
    }
    if (layer->descriptor >= 0) {
        (void)close(layer->descriptor);
    }
    free(layer->data);
}

void stream_close(stream *self)
{
    close_layer(self);
    for (stream *layer = self->below, *next; layer != NULL; layer = next) {
        next = layer->below;
        close_layer(layer);
        free(layer);
    }
}

bool stream_stack(stream *self, stream_producer *produce, void (*release)(void *), void *state)
{
    stream *below = malloc(sizeof *below);
    if (below == NULL) {
        release(state);
        return report_no_memory(self->name);
    }
    *below = *self;
    *self = (stream){.name = below->name,
                     .is_interactive = below->is_interactive,
                     .produce = produce,
                     .release = release,
                     .state = state,
                     .below = below,
                     .descriptor = -1};
    return make_room(self);
}

bool stream_fill(stream *self)
{
    if (self->start > 0) {
        memmove(self->data, stream_unread(self), stream_size(self));
        self->end -= self->start;
        self->start = 0;
    }
    if (self->has_ended) {
        return true;
    }
    if (!make_room(self)) {
        return false;
    }

    size_t room = self->capacity - self->end;
    ssize_t size = self->produce(self, self->data + self->end,
                                 room < STREAM_BLOCK_SIZE ? room : STREAM_BLOCK_SIZE);
    if (size < 0) {
        return false;
    }
    self->end += (size_t)size;
    self->has_ended = size == 0;
    return true;
}

bool stream_want(stream *self, size_t size)
{
    while (stream_size(self) < size && !self->has_ended) {
        if (!stream_fill(self)) {
            return false;
        }
    }
    return true;
}

bool stream_sample(stream *self)
{
    while (stream_size(self) < STREAM_SAMPLE_SIZE && !self->has_ended) {
        if (self->is_interactive && memchr(stream_unread(self), '\n', stream_size(self)) != NULL) {
            break;
        }
        if (!stream_fill(self)) {
            return false;
        }
    }
    return true;
}

bool stream_starts_with(const stream *self, const char *bytes, size_t size)
{
    return stream_size(self) >= size && memcmp(stream_unread(self), bytes, size) == 0;
}
