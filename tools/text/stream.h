/* A window on the bytes of one input, with filters such as gzip stacked under it.
 * A function that returns false has printed why. */
#ifndef TOOLS_TEXT_STREAM_H
#define TOOLS_TEXT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>
#include <sys/types.h>

/* The most that one fill adds: small enough to be parsed while it is still in the cache. The
 * fuzzers make it tiny, so that their small inputs cross many blocks. */
#ifndef STREAM_BLOCK_SIZE
#define STREAM_BLOCK_SIZE (256 * 1024)
#endif

typedef struct stream stream;

/* Writes at least one byte and returns how many, or 0 at the end, or -1 after printing why. */
typedef ssize_t stream_producer(stream *self, char *output, size_t room);

struct stream {
    const char *name;
    char *data; /* the unread bytes lie from start to end; a reader may change them */
    size_t start;
    size_t end;
    size_t capacity;
    bool has_ended;      /* no fill will add more */
    bool is_interactive; /* whoever writes may be waiting for the answer to a line */

    stream_producer *produce;
    void (*release)(void *state);
    void *state;
    stream *below; /* what a filter reads */

    int descriptor;
    void (*on_read)(void *context, size_t size); /* hears of each read from the descriptor */
    bool reports_pauses; /* and then of no bytes, now and then, while it waits for more */
    bool has_read;
    void *context;
};

/* The path "-" is standard input. Close the stream even if this fails. */
bool stream_open(stream *self, const char *path);
void stream_close(stream *self);

/* As stat, with "-" for standard input. Leaves errno set, and prints nothing. */
bool stream_stat(const char *path, struct stat *facts);

/* What messages call the input at a path. */
const char *stream_name(const char *path);

/* Puts a filter between the unread bytes and the reader. The stream owns the state at once. */
bool stream_stack(stream *self, stream_producer *produce, void (*release)(void *), void *state);

/* Adds bytes to the window or sets has_ended. The unread bytes move to the window's front. */
bool stream_fill(stream *self);

/* Fills until so many bytes are unread, or the input ends. */
bool stream_want(stream *self, size_t size);

/* Fills with enough to tell what kind of file this is, but waits for no more than one line of an
 * interactive stream. */
bool stream_sample(stream *self);

enum { STREAM_SAMPLE_SIZE = 2048 };

bool stream_starts_with(const stream *self, const char *bytes, size_t size);

static inline char *stream_unread(const stream *self)
{
    return self->data + self->start;
}

static inline size_t stream_size(const stream *self)
{
    return self->end - self->start;
}

#endif
