/* The writer's options, checked and turned into a build. */
#ifndef FKSDB_WRITER_SETTINGS_H
#define FKSDB_WRITER_SETTINGS_H

#include "libfksdb/writer/context.h"

/* Copies and validates the caller's options. */
fksdb_status fksdb_settings_copy(fksdb_writer_options *copy, const fksdb_writer_options *options);

/* Fills in the defaults. The error and the places are left for the caller. */
fksdb_context fksdb_settings_context(const fksdb_writer_options *options);

#endif
