#include "libfksdb/os/files.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

int fksdb_os_open(int directory, const char *name, int flags, int *descriptor)
{
    return fksdb_os_open_new(directory, name, flags, 0, descriptor);
}

int fksdb_os_duplicate(int descriptor, int *copy)
{
    *copy = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return *copy < 0 ? errno : 0;
}

int fksdb_os_open_new(int directory, const char *name, int flags, mode_t mode, int *descriptor)
{
    do {
        *descriptor = openat(directory, name, flags | O_CLOEXEC | O_NOCTTY, mode);
    } while (*descriptor < 0 && errno == EINTR);
    if (*descriptor < 0 || *descriptor > STDERR_FILENO) {
        return *descriptor < 0 ? errno : 0;
    }
    /* A program that has closed its standard streams may still print to them. */
    int low = *descriptor;
    int failure = fksdb_os_duplicate(low, descriptor);
    close(low);
    if (failure != 0 && (flags & O_EXCL) != 0) {
        unlinkat(directory, name, 0);
    }
    return failure;
}

int fksdb_os_open_to_read(int directory, const char *name, int *descriptor)
{
    directory = directory == FKSDB_WORKING_DIRECTORY ? AT_FDCWD : directory;
    int failure = fksdb_os_open(directory, name, O_RDONLY | O_NONBLOCK, descriptor);
    return failure == EWOULDBLOCK ? fksdb_os_open(directory, name, O_RDONLY, descriptor) : failure;
}

void fksdb_os_close(int *descriptor)
{
    if (*descriptor >= 0) {
        close(*descriptor);
        *descriptor = -1;
    }
}

int fksdb_os_stat(int directory, const char *name, int flags, struct stat *status)
{
    int result = 0;
    do {
        result = name == NULL ? fstat(directory, status) : fstatat(directory, name, status, flags);
    } while (result != 0 && errno == EINTR);
    return result != 0 ? errno : 0;
}

#ifdef __APPLE__
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#endif

static uint64_t in_nanoseconds(struct timespec time)
{
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

fksdb_file_facts fksdb_os_facts_of(const struct stat *status)
{
    fksdb_file_facts facts = {FKSDB_SPECIAL_FILE,
                              (uint64_t)status->st_dev,
                              status->st_ino,
                              (uint64_t)status->st_size,
                              in_nanoseconds(status->st_mtim),
                              in_nanoseconds(status->st_ctim),
                              geteuid() == 0 || geteuid() == status->st_uid};
    if (S_ISREG(status->st_mode) || S_ISDIR(status->st_mode)) {
        facts.kind = S_ISREG(status->st_mode) ? FKSDB_REGULAR_FILE : FKSDB_DIRECTORY;
    }
    return facts;
}

int fksdb_os_describe(int directory, const char *name, fksdb_file_facts *facts)
{
    struct stat status;
    bool is_path = directory == FKSDB_WORKING_DIRECTORY && name != NULL;
    int failure = fksdb_os_stat(is_path ? AT_FDCWD : directory, name, 0, &status);
    if (failure == 0) {
        *facts = fksdb_os_facts_of(&status);
    }
    return failure;
}

int fksdb_os_read(int descriptor, void *buffer, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(descriptor, (char *)buffer + done, fksdb_os_step(size - done),
                            (off_t)(offset + done));
        if (got > 0) {
            done += (size_t)got;
        } else if (got == 0 || errno != EINTR) {
            return got == 0 ? EIO : errno;
        }
    }
    return 0;
}

const char *fksdb_os_describe_error(int number, char *buffer, size_t capacity)
{
#if defined(__GLIBC__) && defined(__USE_GNU)
    return strerror_r(number, buffer, capacity);
#else
    return strerror_r(number, buffer, capacity) == 0 ? buffer : "unknown error";
#endif
}
