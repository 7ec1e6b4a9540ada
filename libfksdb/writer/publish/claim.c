#include "libfksdb/writer/publish/claim.h"

#include "format/manifest.h"

#include <stdio.h>

enum {
    EXPIRY_SECONDS = 24 * 60 * 60,
    SHUT_ATTEMPTS = 200,
    GATE_PATH_SIZE = FKSDB_TEMPORARY_NAME_SIZE + 8
};

typedef struct {
    fksdb_claim *claim;
    bool shuts_gates;
} survey;

/* Where a shard lies for the moment between its rename and its removal. */
static void gate_path(char path[GATE_PATH_SIZE], const char *gate)
{
    (void)snprintf(path, GATE_PATH_SIZE, "%s/shard", gate);
}

static int shut_gate(int directory, const char *gate)
{
    char path[GATE_PATH_SIZE];
    gate_path(path, gate);
    int failure = fksdb_os_remove(directory, gate, AT_REMOVEDIR);
    for (unsigned i = 0; (failure == ENOTEMPTY || failure == EEXIST) && i < SHUT_ATTEMPTS; i++) {
        fksdb_os_remove(directory, path, 0);
        fksdb_os_pause(i / 10);
        failure = fksdb_os_remove(directory, gate, AT_REMOVEDIR);
    }
    return failure == ENOENT ? 0 : failure;
}

/* A claim from the domain whose lock we hold has no living owner. Of any other, only its age tells,
 * by the file system's clock: the directory has just been changed. */
static bool is_dead(const fksdb_claim *claim, const char *name, uint64_t domain)
{
    struct stat theirs;
    struct stat now;
    return (domain != 0 && domain == claim->domain) ||
           (fksdb_os_stat(claim->directory, name, AT_SYMLINK_NOFOLLOW, &theirs) == 0 &&
            fksdb_os_stat(claim->directory, NULL, 0, &now) == 0 &&
            now.st_mtime - theirs.st_mtime > EXPIRY_SECONDS);
}

static int inspect_name(void *context, const char *name)
{
    const survey *look = context;
    fksdb_claim *claim = look->claim;
    uint64_t domain = 0;
    if (fksdb_build_name_parse(name, FKSDB_GATE_PREFIX, &domain)) {
        int failure = 0;
        if (look->shuts_gates && strcmp(name, claim->gate) != 0) {
            failure = shut_gate(claim->directory, name);
        }
        /* In a sticky directory, another user's gate stays. It does no harm if its build is dead.
         */
        return failure != 0 && is_dead(claim, name, domain) ? 0 : failure;
    }
    if (!fksdb_build_name_parse(name, FKSDB_CLAIM_PREFIX, &domain) ||
        strcmp(name, claim->manifest.name) == 0) {
        return 0;
    }
    if (fksdb_os_file_is_locked(claim->directory, name)) {
        return EWOULDBLOCK;
    }
    if (!is_dead(claim, name, domain) || fksdb_os_remove(claim->directory, name, 0) != 0) {
        memcpy(claim->rival, name, strlen(name) + 1);
    }
    return 0;
}

static int look_around(fksdb_claim *claim, bool shuts_gates)
{
    claim->rival[0] = '\0';
    int failure = fksdb_os_list(claim->directory, inspect_name, &(survey){claim, shuts_gates});
    if (failure != 0) {
        memcpy(claim->rival, "?", 2);
    }
    return failure;
}

static int make_names(fksdb_claim *claim, fksdb_access_losses *losses)
{
    char name[FKSDB_BUILD_NAME_SIZE];
    uint64_t number = 0;
    int failure = fksdb_os_random(&number);
    fksdb_build_name_make(name, FKSDB_CLAIM_PREFIX, claim->domain, number);
    if (failure == 0) {
        failure =
            fksdb_atomic_file_create(&claim->manifest, claim->directory,
                                     fksdb_model_make(FKSDB_MANIFEST_NAME, NULL), name, losses);
    }
    if (failure == 0) {
        (void)fksdb_os_lock_file(claim->manifest.descriptor); /* without it, others do not wait */
        fksdb_build_name_make(claim->gate, FKSDB_GATE_PREFIX, claim->domain, number);
        failure = fksdb_os_make_work_directory(claim->directory, claim->gate);
    }
    return failure;
}

int fksdb_claim_take(fksdb_claim *claim, const fksdb_context *build, int directory,
                     fksdb_access_losses *losses)
{
    *claim = (fksdb_claim){.build = build, .directory = directory};
    int failure = fksdb_lock_take(&claim->lock, directory, ".");
    if (failure == EWOULDBLOCK) {
        return failure;
    }
    claim->domain = failure == 0 ? fksdb_os_lock_domain(directory) : 0;
    /* The first look spares a build that has the lock the sight of a claim that only waits. */
    failure = look_around(claim, false);
    if (failure == 0) {
        failure = make_names(claim, losses);
    }
    if (failure == 0) {
        failure = look_around(claim, true);
    }
    return failure;
}

void fksdb_claim_renew(const fksdb_claim *claim)
{
    fksdb_os_touch(claim->manifest.descriptor);
}

int fksdb_claim_look_again(fksdb_claim *claim)
{
    int failure = fksdb_os_make_work_directory(claim->directory, claim->gate);
    return failure == 0 || failure == EEXIST ? look_around(claim, false) : failure;
}

int fksdb_claim_remove(const fksdb_claim *claim, const char *name)
{
    char path[GATE_PATH_SIZE];
    gate_path(path, claim->gate);
    int failure = claim->rival[0] != '\0' ? EBUSY : fksdb_os_rename(claim->directory, name, path);
    if (failure == 0) {
        failure = fksdb_os_remove(claim->directory, path, 0);
    }
    return failure;
}

void fksdb_claim_release(fksdb_claim *claim)
{
    if (claim->gate[0] != '\0' && !fksdb_context_is_forked(claim->build)) {
        shut_gate(claim->directory, claim->gate);
    }
    claim->gate[0] = '\0';
    fksdb_atomic_file_close(&claim->manifest);
    fksdb_lock_release(&claim->lock);
}
