/* A shard's name holds its checksum, so new shards lie beside the old ones until the rename of the
 * manifest switches readers over. Equal shards have equal names, so a file may belong to the old
 * set, to the new one, and to that of another build all at once; claim.h says when one may go. */
#include "libfksdb/writer/publish/set_publisher.h"

#include "libfksdb/common/checksum.h"

#include <stdlib.h>

enum { LONGEST_PAUSE = 64, VANISHINGS = 100 };

static int open_set_directory(fksdb_set_publisher *publisher)
{
    fksdb_os_close(&publisher->directory);
    int failure = fksdb_os_make_directory(publisher->parent, publisher->name);
    publisher->made_directory |= failure == 0;
    if (failure == 0 || failure == EEXIST) {
        return fksdb_os_open(publisher->parent, publisher->name, O_RDONLY | O_DIRECTORY,
                             &publisher->directory);
    }
    return failure;
}

/* A build that fails takes away a directory that it made, even while this one waits in it. */
static int try_claim(fksdb_set_publisher *publisher, const fksdb_destination *destination)
{
    int failure = ENOENT;
    for (int i = 0; (failure == ENOENT || failure == ESTALE) && i < VANISHINGS; i++) {
        if (i > 0 && strcmp(destination->name, ".") == 0) {
            publisher->parent = AT_FDCWD;
            publisher->name = destination->directory_path;
        }
        failure = open_set_directory(publisher);
        if (failure == 0) {
            failure = fksdb_claim_take(&publisher->claim, publisher->build, publisher->directory,
                                       &publisher->losses);
        }
        if (failure != 0) {
            fksdb_claim_release(&publisher->claim);
        }
    }
    return failure;
}

static fksdb_status await_claim(fksdb_set_publisher *publisher,
                                const fksdb_destination *destination)
{
    for (unsigned pause = 2;; pause = (unsigned)fksdb_min(2 * pause, LONGEST_PAUSE)) {
        int failure = try_claim(publisher, destination);
        if (failure != EWOULDBLOCK) {
            return fksdb_context_status(publisher->build, failure, "create");
        }
        fksdb_status status = fksdb_context_report(publisher->build, "waiting", 0, 0);
        if (status != FKSDB_OK) {
            return status;
        }
        /* Two hosts that see each other's claims both step back, and must not return in step. */
        uint64_t random = 0;
        (void)fksdb_os_random(&random);
        fksdb_os_pause(pause / 2 + (unsigned)(random % pause));
    }
}

static bool is_old_shard(const fksdb_set_publisher *publisher, const char *name)
{
    uint32_t number = 0;
    if (!fksdb_shard_name_parse(name, &number)) {
        return false;
    }
    return publisher->old.manifest.shard_count == 0 ||
           (number < publisher->old.manifest.shard_count &&
            strcmp(fksdb_listing_load(publisher->old.bytes, number).name, name) == 0);
}

static int note_access(void *context, const char *name)
{
    fksdb_set_publisher *publisher = context;
    fksdb_access access = {0};
    int failure =
        is_old_shard(publisher, name) ? fksdb_access_load(&access, publisher->directory, name) : 0;
    if (failure == 0 && access.exists && !publisher->common_access.exists) {
        memcpy(publisher->any_old_shard.name, name, strlen(name) + 1);
        publisher->common_access = access;
        return 0;
    }
    if (failure == 0 && access.exists &&
        !fksdb_access_equal(&publisher->common_access, &access, FKSDB_SAME_RIGHTS)) {
        publisher->old_shards_differ = true;
        failure = fksdb_access_intersect(&publisher->common_access, &access);
    }
    fksdb_access_free(&access);
    return failure;
}

fksdb_status fksdb_set_publisher_begin(fksdb_set_publisher *publisher, const fksdb_context *build,
                                       const fksdb_destination *destination, uint32_t shard_count)
{
    *publisher = (fksdb_set_publisher){.build = build,
                                       .parent = destination->directory,
                                       .name = destination->name,
                                       .directory = -1,
                                       .old.descriptor = -1,
                                       .bytes = calloc(fksdb_manifest_size(shard_count), 1),
                                       .is_new = calloc(shard_count, sizeof(bool))};
    if (publisher->bytes == NULL || publisher->is_new == NULL) {
        return fksdb_fail_memory(build->error);
    }
    publisher->manifest.shard_count = shard_count;
    fksdb_status status = await_claim(publisher, destination);
    if (status == FKSDB_OK) {
        int failure = fksdb_manifest_file_read(&publisher->old, publisher->directory);
        fksdb_os_close(&publisher->old.descriptor);
        bool is_unreadable = failure == ENOENT || failure == EACCES || failure == ELOOP;
        status = fksdb_context_status(build, is_unreadable ? 0 : failure, "read the old manifest");
    }
    return status;
}

static bool is_there(const fksdb_set_publisher *publisher, const char *name)
{
    struct stat status;
    return name[0] != '\0' && fksdb_os_stat(publisher->directory, name, 0, &status) != ENOENT;
}

/* A shard takes over the access of the old one that had its keys. If any may have had them, it gets
 * what all of them give, and if there is none, that of the old manifest. */
static fksdb_status find_model(fksdb_set_publisher *publisher, const fksdb_header *shard,
                               fksdb_model *model)
{
    if (publisher->old.manifest.shard_count == shard->shard_count &&
        publisher->old.manifest.route_seed == shard->route_seed) {
        *model = fksdb_model_make(
            fksdb_listing_load(publisher->old.bytes, shard->shard_number).name, NULL);
        if (is_there(publisher, model->name)) {
            return FKSDB_OK;
        }
    }
    int failure = 0;
    if (!publisher->has_listed_old_shards) {
        failure = fksdb_os_list(publisher->directory, note_access, publisher);
    }
    publisher->has_listed_old_shards = true;
    const char *name = publisher->any_old_shard.name;
    *model = fksdb_model_make(is_there(publisher, name) ? name : FKSDB_MANIFEST_NAME,
                              publisher->common_access.exists ? &publisher->common_access : NULL);
    return fksdb_context_status(publisher->build, failure, "list the old shards");
}

fksdb_status fksdb_set_publisher_create_file(fksdb_set_publisher *publisher,
                                             const fksdb_header *shard, fksdb_atomic_file *file)
{
    fksdb_model model;
    fksdb_status status = find_model(publisher, shard, &model);
    if (status == FKSDB_OK) {
        int failure =
            fksdb_atomic_file_create(file, publisher->directory, model, NULL, &publisher->losses);
        status = fksdb_context_status(publisher->build, failure, "create");
    }
    return status;
}

static fksdb_listing list_shard(fksdb_set_publisher *publisher, const fksdb_header *shard)
{
    fksdb_listing listing = fksdb_listing_make(shard);
    struct stat existing;
    fksdb_claim_renew(&publisher->claim);
    fksdb_listing_store(publisher->bytes, shard->shard_number, &listing);
    publisher->manifest.flags = shard->flags & FKSDB_SET_FLAGS;
    publisher->manifest.route_seed = shard->route_seed;
    publisher->is_new[shard->shard_number] =
        fksdb_os_stat(publisher->directory, listing.name, AT_SYMLINK_NOFOLLOW, &existing) == ENOENT;
    return listing;
}

fksdb_status fksdb_set_publisher_add(fksdb_set_publisher *publisher, fksdb_atomic_file *file,
                                     const fksdb_header *shard)
{
    fksdb_listing listing = list_shard(publisher, shard);
    int failure = fksdb_atomic_file_commit(file, listing.name, publisher->build->syncs);
    return fksdb_context_status(publisher->build, failure, "write a shard");
}

bool fksdb_set_publisher_keep(fksdb_set_publisher *publisher, const fksdb_header *shard,
                              uint64_t inode)
{
    fksdb_file_facts facts;
    bool lies_there =
        fksdb_os_describe(publisher->directory, fksdb_listing_make(shard).name, &facts) == 0 &&
        facts.inode == inode;
    if (lies_there) {
        (void)list_shard(publisher, shard);
    }
    return lies_there;
}

/* A link would share the access of the caller's file. */
static bool may_link(const fksdb_set_publisher *publisher, int descriptor, const fksdb_model *model)
{
    fksdb_access wanted;
    fksdb_access own = {0};
    bool may = fksdb_model_load(model, publisher->directory, &wanted) == 0 &&
               (!wanted.exists || (fksdb_access_load(&own, descriptor, NULL) == 0 &&
                                   fksdb_access_equal(&own, &wanted, FKSDB_SAME_ATTRIBUTES)));
    fksdb_access_free(&wanted);
    fksdb_access_free(&own);
    return may;
}

fksdb_status fksdb_set_publisher_link(fksdb_set_publisher *publisher, int descriptor,
                                      const fksdb_header *shard)
{
    const fksdb_context *build = publisher->build;
    fksdb_model model;
    fksdb_status status = find_model(publisher, shard, &model);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_listing listing = list_shard(publisher, shard);
    if (may_link(publisher, descriptor, &model) &&
        fksdb_os_link(descriptor, publisher->directory, listing.name) == 0) {
        return fksdb_context_status(build, build->syncs ? fksdb_os_sync(descriptor) : 0,
                                    "sync a shard");
    }
    fksdb_atomic_file file = {0};
    status = fksdb_set_publisher_create_file(publisher, shard, &file);
    if (status == FKSDB_OK) {
        int failure = fksdb_os_copy(descriptor, 0, file.descriptor, 0, fksdb_file_size(shard));
        status = fksdb_context_status(build, failure, "copy a shard");
    }
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_add(publisher, &file, shard);
    }
    fksdb_atomic_file_close(&file);
    return status;
}

static bool own_manifest_is_live(const fksdb_set_publisher *publisher)
{
    fksdb_manifest_file live;
    bool is_own =
        fksdb_manifest_file_read(&live, publisher->directory) == 0 &&
        live.manifest.shard_count == publisher->manifest.shard_count &&
        memcmp(live.bytes, publisher->bytes, fksdb_manifest_size(live.manifest.shard_count)) == 0;
    fksdb_manifest_file_free(&live);
    return is_own;
}

/* A builder of release 1.0 makes no claim, and only the directory's lock keeps it away. Without
 * that lock, a shard that is younger than the old manifest may be its own. */
static bool may_be_unclaimed(const fksdb_set_publisher *publisher, const char *name)
{
    struct stat status;
    return publisher->claim.lock.process == 0 &&
           (fksdb_os_stat(publisher->directory, name, AT_SYMLINK_NOFOLLOW, &status) != 0 ||
            fksdb_os_facts_of(&status).modified > publisher->old.facts.modified);
}

static int remove_if_unlisted(void *context, const char *name)
{
    fksdb_set_publisher *publisher = context;
    uint32_t number = 0;
    if (!fksdb_shard_name_parse(name, &number)) {
        return 0;
    }
    if (number < publisher->manifest.shard_count) {
        fksdb_listing listing = fksdb_listing_load(publisher->bytes, number);
        if (strcmp(listing.name, name) == 0) {
            return 0;
        }
    }
    int failure =
        may_be_unclaimed(publisher, name) ? 0 : fksdb_claim_remove(&publisher->claim, name);
    if (failure != 0 && failure != ENOENT) { /* a build that has shut the gate will remove it */
        publisher->keeps_an_old_shard = true;
    }
    return 0;
}

/* If another build has started or published meanwhile, this is left to it. */
static void remove_old_shards(fksdb_set_publisher *publisher)
{
    if (fksdb_claim_look_again(&publisher->claim) != 0) {
        return;
    }
    if (publisher->claim.rival[0] != '\0') {
        fksdb_context_warn(
            publisher->build,
            "the old shards stay, as another build may be running; if none is, remove %s there",
            publisher->claim.rival);
    } else if (own_manifest_is_live(publisher)) {
        (void)fksdb_os_list(publisher->directory, remove_if_unlisted, publisher);
    }
    if (publisher->keeps_an_old_shard) {
        fksdb_context_warn(publisher->build,
                           "an old shard could not be removed, and takes up space");
    }
}

/* This build or another may have made the directory. */
static int sync_parent(const fksdb_set_publisher *publisher)
{
    int parent = -1;
    int failure = fksdb_os_open(publisher->directory, "..", O_RDONLY | O_DIRECTORY, &parent);
    if (failure == 0) {
        failure = fksdb_directory_sync(publisher->build, parent);
    }
    fksdb_os_close(&parent);
    return failure == EACCES || failure == EROFS ? 0 : failure;
}

/* The shards' names reach the disk before the manifest does, and that before old shards go. */
fksdb_status fksdb_set_publisher_commit(fksdb_set_publisher *publisher)
{
    const fksdb_context *build = publisher->build;
    fksdb_atomic_file *file = &publisher->claim.manifest;
    file->turn = build->turn;
    fksdb_manifest_encode(&publisher->manifest, fksdb_checksum, publisher->bytes);
    int failure = fksdb_os_write(file->descriptor, publisher->bytes,
                                 fksdb_manifest_size(publisher->manifest.shard_count), 0);
    if (failure == 0) {
        failure = fksdb_directory_sync(build, publisher->directory);
    }
    if (failure == 0) {
        failure = fksdb_atomic_file_commit(file, FKSDB_MANIFEST_NAME, build->syncs);
    }
    /* NFS may repeat a rename that has worked, and report that the second failed. */
    if (failure != 0 && !(failure == ENOENT && own_manifest_is_live(publisher))) {
        return fksdb_turn_status(build, failure,
                                 failure == ENOENT ? "publish, as this build's claim was removed"
                                                   : "write the manifest");
    }
    publisher->is_published = true;
    failure = fksdb_directory_sync(build, publisher->directory);
    if (failure == 0 && publisher->old.bytes == NULL) {
        failure = sync_parent(publisher);
    }
    if (failure == 0) {
        remove_old_shards(publisher);
    }
    fksdb_losses_warn(build, &publisher->losses);
    if (publisher->old_shards_differ) {
        fksdb_context_warn(build, "the old shards differed in their modes, owners or ACLs, so the "
                                  "new ones are open only to those who could use them all");
    }
    return fksdb_context_status(build, failure,
                                "sync the directory, though the new set is in place");
}

void fksdb_set_publisher_end(fksdb_set_publisher *publisher)
{
    bool takes_back = !publisher->is_published && !fksdb_context_is_forked(publisher->build);
    for (uint32_t i = 0; takes_back && i < publisher->manifest.shard_count; i++) {
        if (publisher->is_new[i]) {
            fksdb_listing listing = fksdb_listing_load(publisher->bytes, i);
            (void)fksdb_claim_remove(&publisher->claim, listing.name);
        }
    }
    fksdb_claim_release(&publisher->claim);
    if (takes_back && publisher->made_directory) {
        fksdb_os_remove(publisher->parent, publisher->name, AT_REMOVEDIR);
    }
    fksdb_os_close(&publisher->directory);
    fksdb_access_free(&publisher->common_access);
    fksdb_manifest_file_free(&publisher->old);
    free(publisher->bytes);
    free(publisher->is_new);
}
