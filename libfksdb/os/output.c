#include "libfksdb/os/output.h"

#include "format/bytes.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/random.h>
#include <unistd.h>

enum { COPY_BUFFER = 64 * 1024, COPY_STEP = 1 << 30, PROC_PATH_SIZE = 32 };

/* Returns 0 or the errno of a call that gives 0 or -1, and repeats it when interrupted. */
#define RETURN_ERRNO(call)                                                                         \
    while ((call) != 0) {                                                                          \
        if (errno != EINTR) {                                                                      \
            return errno;                                                                          \
        }                                                                                          \
    }                                                                                              \
    return 0

int fksdb_os_write(int descriptor, const void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t put =
            pwrite(descriptor, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (put > 0) {
            done += (size_t)put;
        } else if (put == 0 || errno != EINTR) {
            return put == 0 ? EIO : errno;
        }
    }
    return 0;
}

static int copy_by_hand(int from, uint64_t from_offset, int to, uint64_t to_offset, uint64_t size)
{
    void *buffer = malloc(COPY_BUFFER);
    int error = buffer == NULL ? ENOMEM : 0;
    for (uint64_t done = 0; error == 0 && done < size; done += COPY_BUFFER) {
        size_t step = (size_t)fksdb_min(size - done, COPY_BUFFER);
        error = fksdb_os_read(from, buffer, step, from_offset + done);
        if (error == 0) {
            error = fksdb_os_write(to, buffer, step, to_offset + done);
        }
    }
    free(buffer);
    return error;
}

int fksdb_os_copy(int from, uint64_t from_offset, int to, uint64_t to_offset, uint64_t size)
{
    uint64_t done = 0;
#ifdef __linux__
    /* Whatever stops this, the plain copy either gets past it or meets it again and reports it. */
    for (ssize_t moved = 1; moved > 0 && done < size;) {
        off_t source = (off_t)(from_offset + done);
        off_t target = (off_t)(to_offset + done);
        moved = copy_file_range(from, &source, to, &target,
                                (size_t)fksdb_min(size - done, COPY_STEP), 0);
        done += moved > 0 ? (uint64_t)moved : 0;
    }
#endif
    return done == size ? 0
                        : copy_by_hand(from, from_offset + done, to, to_offset + done, size - done);
}

int fksdb_os_truncate(int descriptor, uint64_t size)
{
    RETURN_ERRNO(ftruncate(descriptor, (off_t)size));
}

int fksdb_os_sync(int descriptor)
{
    RETURN_ERRNO(fsync(descriptor));
}

int fksdb_os_flock(int descriptor, bool wait)
{
    RETURN_ERRNO(flock(descriptor, wait ? LOCK_EX : LOCK_EX | LOCK_NB));
}

int fksdb_os_inherit(int descriptor, const struct stat *other)
{
    mode_t mode = other->st_mode & 0777;
    if (fchown(descriptor, other->st_uid, other->st_gid) != 0 &&
        fchown(descriptor, (uid_t)-1, other->st_gid) != 0) {
        /* The group is now another one, which gets no more than everybody. */
        mode &= ~(mode_t)070 | (mode & 07) << 3;
    }
    RETURN_ERRNO(fchmod(descriptor, mode));
}

int fksdb_os_random(uint64_t *value)
{
    RETURN_ERRNO(getentropy(value, sizeof *value));
}

static void proc_path(char path[PROC_PATH_SIZE], int descriptor)
{
    (void)snprintf(path, PROC_PATH_SIZE, "/proc/self/fd/%d", descriptor);
}

int fksdb_os_create(int directory, char name[FKSDB_TEMPORARY_NAME_SIZE], mode_t mode,
                    int *descriptor)
{
    name[0] = '\0';
    *descriptor = -1;
#ifdef O_TMPFILE
    if (fksdb_os_open_new(directory, ".", O_TMPFILE | O_RDWR, mode, descriptor) == 0) {
        char path[PROC_PATH_SIZE];
        struct stat status;
        proc_path(path, *descriptor);
        if (fksdb_os_stat(AT_FDCWD, path, 0, &status) == 0) {
            return 0;
        }
        fksdb_os_close(descriptor); /* without /proc, it could never be linked */
    }
#endif
    uint64_t random = 0;
    int error = fksdb_os_random(&random);
    if (error == 0) {
        (void)snprintf(name, FKSDB_TEMPORARY_NAME_SIZE, ".fksdb-%016" PRIx64 ".tmp", random);
        error = fksdb_os_open_new(directory, name, O_CREAT | O_EXCL | O_RDWR, mode, descriptor);
    }
    if (error != 0) {
        name[0] = '\0';
    }
    return error;
}

int fksdb_os_link(int descriptor, int directory, const char *name)
{
    char path[PROC_PATH_SIZE];
    proc_path(path, descriptor);
    RETURN_ERRNO(linkat(AT_FDCWD, path, directory, name, AT_SYMLINK_FOLLOW));
}

int fksdb_os_rename(int directory, const char *from, const char *to)
{
    RETURN_ERRNO(renameat(directory, from, directory, to));
}

int fksdb_os_remove(int directory, const char *name, int flags)
{
    RETURN_ERRNO(unlinkat(directory, name, flags));
}

int fksdb_os_make_directory(int directory, const char *name)
{
    RETURN_ERRNO(mkdirat(directory, name, 0777));
}

void fksdb_os_sweep(int directory, bool (*picks)(void *context, const char *name), void *context)
{
    int descriptor = -1;
    fksdb_os_open(directory, ".", O_RDONLY | O_DIRECTORY, &descriptor);
    DIR *listing = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (listing == NULL) {
        fksdb_os_close(&descriptor);
        return;
    }
    for (struct dirent *entry = readdir(listing); entry != NULL; entry = readdir(listing)) {
        if (picks(context, entry->d_name)) {
            fksdb_os_remove(directory, entry->d_name, 0);
        }
    }
    closedir(listing);
}

int fksdb_os_resolve(const char *path, char **resolved)
{
    *resolved = realpath(path, NULL);
    return *resolved == NULL ? errno : 0;
}
