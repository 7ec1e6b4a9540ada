#include "tests/unit/support/server.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static int fill(const server *site, fksdb_read *read)
{
    char path[256];
    REQUIRE(read->size > 0 && read->filled == 0);
    (void)snprintf(path, sizeof path, "%s%s%s", site->path, read->name[0] != '\0' ? "/" : "",
                   read->name);
    int descriptor = openat(AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return errno;
    }
    ssize_t size = pread(descriptor, read->buffer, read->size, (off_t)read->offset);
    REQUIRE(size >= 0 && close(descriptor) == 0);
    read->filled = (size_t)size;
    return 0;
}

static fksdb_status serve(void *context, fksdb_read *reads, size_t count, fksdb_error *error)
{
    server *site = context;
    server_fault fault = ++site->calls == site->fault_at ? site->fault : SERVE_RIGHTLY;
    fksdb_read *last = &reads[count - 1];
    for (fksdb_read *read = reads; read <= last && error->system_error == 0; read++) {
        if (fault == SERVE_REPLACED && read == last) {
            site->path = "next";
        }
        error->system_error = fill(site, read);
        site->reads++;
        site->bytes += read->filled;
    }
    for (size_t i = 0; fault == SERVE_GARBLED && i < last->filled; i++) {
        ((uint8_t *)last->buffer)[i] ^= 0x5a;
    }
    last->filled -= fault == SERVE_SHORT;
    if (fault == SERVE_FAILURE) {
        *error = (fksdb_error){FKSDB_IO_ERROR, ECONNRESET, "the line\nis dead"};
    }
    return error->system_error == 0 ? FKSDB_OK : FKSDB_IO_ERROR;
}

fksdb_status server_try_open(server *site, fksdb_options options, fksdb **db)
{
    struct stat facts;
    options.struct_size = sizeof options;
    options.flags |= stat(site->path, &facts) == 0 && S_ISDIR(facts.st_mode) ? FKSDB_OPEN_SET : 0;
    return fksdb_open_callback(serve, site, "far", &options, db);
}

fksdb *server_open(server *site, size_t cache_size)
{
    fksdb *db = NULL;
    REQUIRE_OK(server_try_open(site, (fksdb_options){.cache_size = cache_size}, &db));
    return db;
}
