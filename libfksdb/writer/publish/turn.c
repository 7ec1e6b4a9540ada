#include "libfksdb/writer/publish/turn.h"

#include "format/manifest.h"
#include "libfksdb/os/files.h"

#include <stdlib.h>

enum { TURN_PAUSE = 20 }; /* milliseconds */

static int describe_if_there(int directory, const char *name, fksdb_file_facts *facts)
{
    int failure = fksdb_os_describe(directory, name, facts);
    if (failure != 0) {
        *facts = (fksdb_file_facts){0};
    }
    return failure == ENOENT ? 0 : failure;
}

/* Without a lock, nothing keeps the number of an inode from being used again. */
int fksdb_turn_confirm(const fksdb_turn *turn, int directory, const char *name)
{
    fksdb_file_facts now;
    int failure = describe_if_there(directory, name, &now);
    bool is_same = now.inode == turn->facts.inode &&
                   (turn->lock.process != 0 || now.modified == turn->facts.modified);
    return failure != 0 || is_same ? failure : FKSDB_WAS_REPLACED;
}

/* The update before this one may rename a new file over the one that this is about to lock. */
static int try_turn(fksdb_turn *turn, const char *path)
{
    int failure = describe_if_there(FKSDB_WORKING_DIRECTORY, path, &turn->facts);
    if (failure != 0 || turn->facts.kind != FKSDB_REGULAR_FILE) {
        return failure;
    }
    if (fksdb_lock_take(&turn->lock, AT_FDCWD, path) == EWOULDBLOCK) {
        return EWOULDBLOCK;
    }
    return fksdb_turn_confirm(turn, FKSDB_WORKING_DIRECTORY, path);
}

static fksdb_status await_turn_at(fksdb_turn *turn, const fksdb_context *build, const char *path)
{
    for (;;) {
        int failure = try_turn(turn, path);
        if (failure != EWOULDBLOCK && failure != FKSDB_WAS_REPLACED) {
            return fksdb_context_status(build, failure, "open");
        }
        fksdb_turn_end(turn);
        fksdb_status status = fksdb_context_report(build, "waiting", 0, 0);
        if (status != FKSDB_OK) {
            return status;
        }
        fksdb_os_pause(TURN_PAUSE);
    }
}

fksdb_status fksdb_turn_await(fksdb_turn *turn, const fksdb_context *build)
{
    fksdb_file_facts facts;
    int failure = describe_if_there(FKSDB_WORKING_DIRECTORY, build->path, &facts);
    if (failure != 0) {
        return fksdb_context_status(build, failure, "open");
    }
    if (facts.kind != FKSDB_DIRECTORY) {
        return await_turn_at(turn, build, build->path);
    }
    char *manifest = fksdb_path_join(build->path, FKSDB_MANIFEST_NAME);
    fksdb_status status =
        manifest != NULL ? await_turn_at(turn, build, manifest) : fksdb_fail_memory(build->error);
    free(manifest);
    return status;
}

void fksdb_turn_end(fksdb_turn *turn)
{
    fksdb_lock_release(&turn->lock);
}

fksdb_status fksdb_turn_status(const fksdb_context *build, int failure, const char *action)
{
    if (failure == FKSDB_WAS_REPLACED) {
        return FKSDB_FAIL(build->error, FKSDB_CONFLICT, build->path,
                          "another program replaced it during this update, which changed nothing; "
                          "run the update again");
    }
    return fksdb_context_status(build, failure, action);
}
