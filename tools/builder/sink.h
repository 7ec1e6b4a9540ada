/* Where the records of a build's inputs go: each is held to the types and the columns, and given to
 * the writer. A refusal names the input and the line. */
#ifndef TOOLS_BUILDER_SINK_H
#define TOOLS_BUILDER_SINK_H

#include "tools/builder/load.h"

/* A record's origin is its input's index above its line. */
enum { PLACE_BITS = 44, MAX_INPUTS = 1 << (64 - PLACE_BITS) };

/* A parser's sink, with the loader for its context. */
bool loader_add_record(void *context, fksdb_slice key, fksdb_slice value, uint64_t place);

/* Prints the writer's error, and for a duplicate its key, file and line. Returns false. */
bool loader_report(const loader *self);

#endif
