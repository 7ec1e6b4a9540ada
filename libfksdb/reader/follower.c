/* Following a path that gets replaced. */
#include "format/manifest.h"
#include "libfksdb/os/files.h"
#include "libfksdb/reader/handle.h"
#include "libfksdb/reader/open.h"

#include <pthread.h>
#include <stdlib.h>

struct fksdb_follower {
    pthread_mutex_t lock; /* guards current, and the borrowers of every handle */
    fksdb *current;       /* the follower is one of its borrowers */

    pthread_mutex_t refresh_lock; /* guards the rest */
    struct stat serving, refused; /* what current was opened from, and the last damaged file */
    fksdb_error refusal;
    fksdb_options options;
    uint32_t *shards;
    char *path;
    char *manifest_path;
};

static int identify(const fksdb_follower *follower, struct stat *identity, bool *is_set)
{
    int failure = fksdb_os_stat(AT_FDCWD, follower->path, 0, identity);
    *is_set = failure == 0 && S_ISDIR(identity->st_mode);
    if (*is_set) {
        /* With no manifest this stays the directory's identity, and the open says what is wrong. */
        failure = fksdb_os_stat(AT_FDCWD, follower->manifest_path, 0, identity);
        return failure == ENOENT ? 0 : failure;
    }
    return failure;
}

static bool same_identity(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

static fksdb_status give_error(const fksdb_follower *follower, fksdb_error *error)
{
    if (error != NULL) {
        *error = follower->refusal;
    }
    return follower->refusal.status;
}

/* Sets *db if the path holds something new and sound. */
static fksdb_status open_if_new(fksdb_follower *follower, fksdb **db, fksdb_error *error)
{
    struct stat identity;
    bool is_set = false;
    int failure = identify(follower, &identity, &is_set);
    if (failure != 0) {
        return fksdb_fail_system(error, failure, follower->path, "open");
    }
    if (same_identity(&identity, &follower->serving)) {
        return FKSDB_OK;
    }
    if (same_identity(&identity, &follower->refused)) {
        return give_error(follower, error);
    }
    follower->options.error = &follower->refusal;
    follower->refused = (struct stat){0};
    fksdb_status status = fksdb_open(follower->path, &follower->options, db);
    if (status == FKSDB_OK) {
        /* If the path changed between the look and the open, the next refresh opens it again. */
        follower->serving = (*db)->mapping.inode == identity.st_ino ? identity : (struct stat){0};
        (*db)->borrowers = 1;
        return FKSDB_OK;
    }
    /* A damaged file is not hashed again until it changes. A set may be mended by a late shard. */
    if (status == FKSDB_CORRUPT && !is_set) {
        follower->refused = identity;
    }
    return give_error(follower, error);
}

fksdb_status fksdb_follower_refresh(fksdb_follower *follower, int *replaced, fksdb_error *error)
{
    fksdb *fresh = NULL;
    pthread_mutex_lock(&follower->refresh_lock);
    fksdb_status status = open_if_new(follower, &fresh, error);
    if (fresh != NULL) {
        pthread_mutex_lock(&follower->lock);
        fksdb *old = follower->current;
        follower->current = fresh;
        pthread_mutex_unlock(&follower->lock);
        fksdb_follower_release(follower, old);
    }
    pthread_mutex_unlock(&follower->refresh_lock);
    if (replaced != NULL) {
        *replaced = fresh != NULL;
    }
    return status;
}

const fksdb *fksdb_follower_acquire(fksdb_follower *follower)
{
    pthread_mutex_lock(&follower->lock);
    fksdb *db = follower->current;
    db->borrowers++;
    pthread_mutex_unlock(&follower->lock);
    return db;
}

void fksdb_follower_release(fksdb_follower *follower, const fksdb *db)
{
    fksdb *borrowed = (fksdb *)db;
    pthread_mutex_lock(&follower->lock);
    bool last = borrowed != NULL && --borrowed->borrowers == 0;
    pthread_mutex_unlock(&follower->lock);
    if (last) {
        fksdb_close(borrowed);
    }
}

static bool copy_arguments(fksdb_follower *follower, const char *path, const fksdb_options *options)
{
    follower->options = *options;
    follower->options.flags |= FKSDB_OPEN_VERIFY;
    if (options->shards != NULL) {
        follower->shards = calloc(options->shard_count + 1, sizeof *follower->shards);
        if (follower->shards == NULL) {
            return false;
        }
        follower->options.shards = memcpy(follower->shards, options->shards,
                                          options->shard_count * sizeof *follower->shards);
    }
    follower->path = strdup(path);
    follower->manifest_path = fksdb_path_join(path, FKSDB_MANIFEST_NAME);
    return follower->path != NULL && follower->manifest_path != NULL;
}

fksdb_status fksdb_follower_open(const char *path, const fksdb_options *options,
                                 fksdb_follower **follower)
{
    fksdb_options copy;
    *follower = NULL;
    fksdb_status status = fksdb_open_options(&copy, options);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_follower *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return fksdb_fail_memory(copy.error);
    }
    pthread_mutex_init(&made->lock, NULL);
    pthread_mutex_init(&made->refresh_lock, NULL);
    status = copy_arguments(made, path, &copy) ? fksdb_follower_refresh(made, NULL, copy.error)
                                               : fksdb_fail_memory(copy.error);
    if (status == FKSDB_OK) {
        *follower = made;
    } else {
        fksdb_follower_close(made);
    }
    return status;
}

void fksdb_follower_close(fksdb_follower *follower)
{
    if (follower != NULL) {
        fksdb_close(follower->current);
        pthread_mutex_destroy(&follower->lock);
        pthread_mutex_destroy(&follower->refresh_lock);
        free(follower->shards);
        free(follower->path);
        free(follower->manifest_path);
        free(follower);
    }
}
