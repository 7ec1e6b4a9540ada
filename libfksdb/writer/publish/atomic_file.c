#include "libfksdb/writer/publish/atomic_file.h"

#include "libfksdb/os/lock.h"

#include <stdio.h>

enum { STAGING_NAMES = 1000 };

fksdb_model fksdb_model_make(const char *name, const fksdb_access *bound)
{
    fksdb_model model = {.bound = bound};
    (void)snprintf(model.name, sizeof model.name, "%s", name);
    return model;
}

int fksdb_model_load(const fksdb_model *model, int directory, fksdb_access *access)
{
    int failure = fksdb_access_load(access, directory, model->name);
    if (failure == 0 && access->exists && model->bound != NULL) {
        failure = fksdb_access_intersect(access, model->bound);
    }
    return failure;
}

int fksdb_atomic_file_create(fksdb_atomic_file *file, int directory, fksdb_model model,
                             const char *temporary_name, fksdb_access_losses *losses)
{
    *file = (fksdb_atomic_file){.process = fksdb_os_process(),
                                .descriptor = -1,
                                .directory = directory,
                                .model = model,
                                .losses = losses};
    int failure = fksdb_model_load(&model, directory, &file->access);
    mode_t mode = fksdb_access_creation_mode(&file->access);
    if (failure == 0 && temporary_name == NULL) {
        failure = fksdb_os_create(directory, file->name, mode, &file->descriptor);
    } else if (failure == 0) {
        failure = fksdb_os_open_new(directory, temporary_name, O_CREAT | O_EXCL | O_RDWR, mode,
                                    &file->descriptor);
        (void)snprintf(file->name, sizeof file->name, "%s", failure == 0 ? temporary_name : "");
    }
    if (failure == 0) {
        failure = fksdb_access_apply(&file->access, file->descriptor, losses);
    }
    return failure;
}

/* A build may take hours, in which somebody may have closed the old file to others. */
static int follow_model(fksdb_atomic_file *file, bool *has_changed)
{
    fksdb_access now;
    int failure = fksdb_model_load(&file->model, file->directory, &now);
    if (failure == 0 && now.exists &&
        !fksdb_access_equal(&now, &file->access, FKSDB_SAME_ATTRIBUTES)) {
        failure = fksdb_access_change(&now, file->descriptor, file->losses);
        *has_changed = true;
        fksdb_access before = file->access;
        file->access = now;
        now = before;
    }
    fksdb_access_free(&now);
    return failure;
}

/* Removes a staging name that no living writer holds a lock on. */
static void remove_if_abandoned(int directory, const char *name)
{
    int descriptor = -1;
    struct stat opened;
    struct stat named;
    if (fksdb_os_open(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, &descriptor) == 0 &&
        fksdb_os_flock(descriptor) == 0 && fksdb_os_stat(descriptor, NULL, 0, &opened) == 0 &&
        fksdb_os_stat(directory, name, AT_SYMLINK_NOFOLLOW, &named) == 0 &&
        opened.st_ino == named.st_ino) {
        fksdb_os_remove(directory, name, 0);
    }
    fksdb_os_close(&descriptor);
}

/* Gives a nameless file a name of its own, from which it can be synced and renamed.
 * Where a lock is sure to tell a living writer from a dead one, the names are predictable, so that
 * the next writer cleans up after one that is killed just then. */
static int stage(fksdb_atomic_file *file)
{
    bool is_locked = fksdb_os_is_local(file->directory) && fksdb_os_flock(file->descriptor) == 0;
    int failure = EEXIST;
    for (int i = 0; failure == EEXIST && i < STAGING_NAMES; i++) {
        failure = is_locked ? 0 : fksdb_os_random_name(file->name);
        if (is_locked) {
            (void)snprintf(file->name, sizeof file->name, ".fksdb-%d.tmp", i);
            remove_if_abandoned(file->directory, file->name);
        }
        if (failure == 0) {
            failure = fksdb_os_link(file->descriptor, file->directory, file->name);
        }
    }
    if (failure != 0) {
        file->name[0] = '\0';
    }
    return failure;
}

/* The file may stay open through a second descriptor, which keeps a staged file's lock. Linux
 * reports a failed write at every close, not only at the last. */
static int close_written(fksdb_atomic_file *file, bool stays_open)
{
    int second = -1;
    int failure = stays_open ? fksdb_os_duplicate(file->descriptor, &second) : 0;
    if (failure == 0) {
        failure = fksdb_os_close_written(&file->descriptor);
        file->descriptor = second;
    }
    return failure;
}

/* A nameless file is synced twice. The first sync does the long work while a kill still leaves
 * nothing behind. But btrfs records nothing of a file that has no name, so only the second, under
 * the staging name, makes it safe to rename. */
int fksdb_atomic_file_commit(fksdb_atomic_file *file, const char *name, bool sync)
{
    if (file->process != fksdb_os_process()) {
        return ECANCELED;
    }
    const bool is_nameless = file->name[0] == '\0';
    const bool keeps_until_renamed = fksdb_os_renames_only_own_files(file->directory);
    bool has_changed = is_nameless;
    int failure = sync ? fksdb_os_sync(file->descriptor) : 0;
    if (failure == 0) {
        failure = follow_model(file, &has_changed);
    }
    if (failure == 0 && is_nameless) {
        failure = stage(file);
    }
    if (failure == 0 && !keeps_until_renamed) {
        has_changed |= fksdb_access_give_away(&file->access, file->descriptor, file->losses);
    }
    if (failure == 0 && sync && has_changed) {
        failure = fksdb_os_sync(file->descriptor);
    }
    if (failure == 0) {
        failure = close_written(file, is_nameless || keeps_until_renamed);
    }
    if (failure == 0 && file->turn != NULL) {
        failure = fksdb_turn_confirm(file->turn, file->directory, name);
    }
    if (failure == 0) {
        failure = fksdb_os_rename(file->directory, file->name, name);
    }
    if (failure != 0) {
        return failure;
    }
    file->name[0] = '\0';
    if (keeps_until_renamed &&
        fksdb_access_give_away(&file->access, file->descriptor, file->losses) && sync) {
        (void)fksdb_os_sync(file->descriptor); /* the content is safe in any case */
    }
    if (file->descriptor >= 0) {
        fksdb_os_flock_drop(file->descriptor); /* a child may have a copy */
    }
    return 0;
}

void fksdb_atomic_file_close(fksdb_atomic_file *file)
{
    if (file->process == 0) {
        return;
    }
    if (file->name[0] != '\0' && file->process == fksdb_os_process()) {
        fksdb_os_remove(file->directory, file->name, 0);
    }
    fksdb_os_close(&file->descriptor);
    fksdb_access_free(&file->access);
    *file = (fksdb_atomic_file){0};
}

int fksdb_directory_sync(const fksdb_context *build, int directory)
{
    int failure = build->syncs ? fksdb_os_sync(directory) : 0;
    return failure == EINVAL ? 0 : failure; /* some file systems cannot sync a directory */
}

void fksdb_losses_warn(const fksdb_context *build, const fksdb_access_losses *losses)
{
    if (losses->owner) {
        fksdb_context_warn(build, "the owner could not be kept, and may have lost access; build as "
                                  "that user, or use chown");
    }
    if (losses->group) {
        fksdb_context_warn(build, "the group could not be kept, and may have lost access; build as "
                                  "a member, or use chgrp");
    }
    if (losses->rights) {
        fksdb_context_warn(
            build,
            "the ACL or the mode could not be kept, so fewer may have access; set them again");
    }
    if (losses->attribute[0] != '\0') {
        char name[sizeof losses->attribute];
        fksdb_text_escape(name, sizeof name, losses->attribute, strlen(losses->attribute));
        fksdb_context_warn(build, "the extended attribute %s could not be kept", name);
    }
}
