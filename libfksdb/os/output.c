#include "libfksdb/os/output.h"

#include "format/bytes.h"
#include "libfksdb/os/platform.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#if FKSDB_LINUX
#include <sys/syscall.h>
#endif
#if !defined(O_TMPFILE) && defined(__O_TMPFILE)
#define O_TMPFILE __O_TMPFILE
#endif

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
        ssize_t put = pwrite(descriptor, (const char *)bytes + done, fksdb_os_step(size - done),
                             (off_t)(offset + done));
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

/* Moves some of the bytes within the kernel, and gives how many; or not above 0. */
static long copy_in_kernel(int from, int64_t source, int to, int64_t target, size_t size)
{
#if FKSDB_GNU_CALLS
    return (long)copy_file_range(from, &source, to, &target, size, 0);
#elif FKSDB_LINUX && defined(SYS_copy_file_range)
    return syscall(SYS_copy_file_range, from, &source, to, &target, size, 0);
#else
    (void)from, (void)source, (void)to, (void)target, (void)size;
    return 0;
#endif
}

int fksdb_os_copy(int from, uint64_t from_offset, int to, uint64_t to_offset, uint64_t size)
{
    uint64_t done = 0;
    /* Whatever stops this, the plain copy either gets past it or meets it again and reports it. */
    for (long moved = 1; moved > 0 && done < size;) {
        moved = copy_in_kernel(from, (int64_t)(from_offset + done), to, (int64_t)(to_offset + done),
                               (size_t)fksdb_min(size - done, COPY_STEP));
        done += moved > 0 ? (uint64_t)moved : 0;
    }
    if (done == size) {
        return 0;
    }
    return copy_by_hand(from, from_offset + done, to, to_offset + done, size - done);
}

int fksdb_os_truncate(int descriptor, uint64_t size)
{
    RETURN_ERRNO(ftruncate(descriptor, (off_t)size));
}

int fksdb_os_sync(int descriptor)
{
#ifdef F_FULLFSYNC
    /* On macOS, fsync leaves the data in the drive's cache. Not every file system has this call. */
    if (fcntl(descriptor, F_FULLFSYNC) == 0) {
        return 0;
    }
    if (errno != ENOTSUP && errno != ENOTTY && errno != EINVAL && errno != EINTR) {
        return errno;
    }
#endif
    RETURN_ERRNO(fsync(descriptor));
}

int fksdb_os_close_written(int *descriptor)
{
    int failure = close(*descriptor) != 0 ? errno : 0;
    *descriptor = -1;
    return failure;
}

void fksdb_os_touch(int descriptor)
{
    (void)futimens(descriptor, NULL);
}

int fksdb_os_random(uint64_t *value)
{
#if FKSDB_GNU_CALLS
    RETURN_ERRNO(getentropy(value, sizeof *value));
#else
    int device = -1;
    int failure = fksdb_os_open(AT_FDCWD, "/dev/urandom", O_RDONLY, &device);
    if (failure == 0) {
        failure = fksdb_os_read(device, value, sizeof *value, 0);
    }
    fksdb_os_close(&device);
    return failure;
#endif
}

int fksdb_os_random_name(char name[FKSDB_TEMPORARY_NAME_SIZE])
{
    uint64_t random = 0;
    int failure = fksdb_os_random(&random);
    (void)snprintf(name, FKSDB_TEMPORARY_NAME_SIZE, ".fksdb-%016" PRIx64 ".tmp", random);
    return failure;
}

#if FKSDB_LINUX
static void proc_path(char path[PROC_PATH_SIZE], int descriptor)
{
    (void)snprintf(path, PROC_PATH_SIZE, "/proc/self/fd/%d", descriptor);
}
#endif

int fksdb_os_create(int directory, char name[FKSDB_TEMPORARY_NAME_SIZE], mode_t mode,
                    int *descriptor)
{
    name[0] = '\0';
    *descriptor = -1;
#if FKSDB_LINUX && defined(O_TMPFILE)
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
    int error = fksdb_os_random_name(name);
    if (error == 0) {
        error = fksdb_os_open_new(directory, name, O_CREAT | O_EXCL | O_RDWR, mode, descriptor);
    }
    if (error != 0) {
        name[0] = '\0';
    }
    return error;
}

int fksdb_os_link(int descriptor, int directory, const char *name)
{
#if FKSDB_LINUX
    char path[PROC_PATH_SIZE];
    proc_path(path, descriptor);
    RETURN_ERRNO(linkat(AT_FDCWD, path, directory, name, AT_SYMLINK_FOLLOW));
#else
    (void)descriptor, (void)directory, (void)name;
    return ENOTSUP;
#endif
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

int fksdb_os_make_work_directory(int directory, const char *name)
{
    struct stat made;
    int failure = fksdb_os_make_directory(directory, name);
    if (failure == 0 && fksdb_os_stat(directory, name, AT_SYMLINK_NOFOLLOW, &made) == 0 &&
        (made.st_mode & 0700) != 0700) {
        /* If this is refused, whatever needs the directory fails, and says so. */
        int result = fchmodat(directory, name, (made.st_mode & 07777) | 0700, AT_SYMLINK_NOFOLLOW);
        (void)result;
    }
    return failure;
}

int fksdb_os_list(int directory, int (*visit)(void *context, const char *name), void *context)
{
    int descriptor = -1;
    int failure = fksdb_os_open(directory, ".", O_RDONLY | O_DIRECTORY, &descriptor);
    DIR *listing = failure != 0 ? NULL : fdopendir(descriptor);
    if (listing == NULL) {
        if (failure == 0) {
            failure = errno;
        }
        fksdb_os_close(&descriptor);
        return failure;
    }
    for (bool more = true; failure == 0 && more;) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        more = entry != NULL;
        failure = more ? visit(context, entry->d_name) : errno;
    }
    closedir(listing);
    return failure;
}

bool fksdb_os_was_removed(int directory)
{
    struct stat status;
    int failure = fksdb_os_stat(directory, NULL, 0, &status);
    return failure == 0 ? status.st_nlink == 0 : failure == ESTALE || failure == ENOENT;
}

#if FKSDB_LINUX && defined(SYS_statx)
static const char *attribute_obstacle(int directory, const char *name)
{
    /* The kernel's struct statx and its attributes, which older C libraries lack. */
    enum { IMMUTABLE = 0x10, APPEND_ONLY = 0x20, MOUNT_ROOT = 0x2000 };
    struct {
        uint64_t start, attributes, rest[30];
    } facts = {0};
    bool is_directory = strcmp(name, ".") == 0;
    if (syscall(SYS_statx, directory, name, AT_SYMLINK_NOFOLLOW, 0, &facts) != 0) {
        return NULL;
    }
    if ((facts.attributes & (IMMUTABLE | APPEND_ONLY)) != 0) {
        if (is_directory) {
            return "its directory is immutable or append-only; see lsattr";
        }
        return "it is immutable or append-only; see lsattr";
    }
    if ((facts.attributes & MOUNT_ROOT) != 0 && !is_directory) {
        return "it is a mount point, as a bind-mounted file is; mount its directory instead";
    }
    return NULL;
}
#else
static const char *attribute_obstacle(int directory, const char *name)
{
    (void)directory;
    (void)name;
    return NULL;
}
#endif

bool fksdb_os_renames_only_own_files(int directory)
{
    struct stat folder;
    return fksdb_os_stat(directory, NULL, 0, &folder) == 0 && (folder.st_mode & S_ISVTX) != 0 &&
           folder.st_uid != geteuid();
}

const char *fksdb_os_replacement_obstacle(int directory, const char *name)
{
    struct stat file;
    const char *obstacle = attribute_obstacle(directory, name);
    if (obstacle != NULL || fksdb_os_stat(directory, name, AT_SYMLINK_NOFOLLOW, &file) != 0 ||
        S_ISDIR(file.st_mode) || file.st_uid == geteuid() ||
        !fksdb_os_renames_only_own_files(directory)) {
        return obstacle;
    }
    /* An rmdir cannot remove a file, but Linux first checks the privileges that a rename needs. */
    bool is_privileged =
        FKSDB_LINUX ? fksdb_os_remove(directory, name, AT_REMOVEDIR) != EPERM : geteuid() == 0;
    return is_privileged ? NULL : "it belongs to another user, and its directory is sticky";
}

int fksdb_os_resolve(const char *path, char **resolved)
{
    *resolved = realpath(path, NULL);
    return *resolved == NULL ? errno : 0;
}
