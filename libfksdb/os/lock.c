#include "libfksdb/os/lock.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/os/files.h"
#include "libfksdb/os/platform.h"

#include <errno.h>
#include <unistd.h>

#if FKSDB_LINUX
#include <sys/syscall.h>
#include <sys/vfs.h>
#endif

/* Not in POSIX, but in Linux, macOS and every BSD. */
#include <sys/file.h>

int fksdb_os_flock(int descriptor)
{
    while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

void fksdb_os_flock_drop(int descriptor)
{
    (void)flock(descriptor, LOCK_UN);
}

#if FKSDB_LINUX && defined(SYS_close_range)

static void await(sem_t *event)
{
    while (sem_wait(event) != 0 && errno == EINTR) {
    }
}

/* A child shares its parent's flocks, and would hold one on if the parent were killed. So the only
 * descriptor of this one lies in a thread with a table of descriptors of its own, which no fork
 * copies. That needs Linux 5.9. */
static void *keep_lock(void *context)
{
    enum { UNSHARE = 2 }; /* CLOSE_RANGE_UNSHARE */
    fksdb_lock *lock = context;
    unsigned descriptor = (unsigned)lock->descriptor;
    bool is_private = syscall(SYS_close_range, descriptor + 1, ~0U, UNSHARE) == 0;
    if (is_private) {
        syscall(SYS_close_range, 0, descriptor - 1, 0);
    }
    lock->is_with_keeper = is_private;
    sem_post(&lock->taken);
    if (is_private) {
        await(&lock->released);
        fksdb_os_flock_drop((int)descriptor);
    }
    return NULL;
}

static void hand_to_keeper(fksdb_lock *lock)
{
    sem_init(&lock->taken, 0, 0);
    sem_init(&lock->released, 0, 0);
    if (fksdb_thread_start(&lock->keeper, keep_lock, lock)) {
        await(&lock->taken);
    }
    if (lock->is_with_keeper) {
        fksdb_os_close(&lock->descriptor);
    }
}

#else

static void hand_to_keeper(fksdb_lock *lock)
{
    (void)lock;
}

#endif

static int open_locked(int directory, const char *name, int mode, int *descriptor)
{
    int failure = fksdb_os_open(directory, name, mode | O_NONBLOCK, descriptor);
    if (failure == 0) {
        failure = fksdb_os_flock(*descriptor);
    }
    if (failure != 0) {
        fksdb_os_close(descriptor);
    }
    return failure;
}

int fksdb_lock_take(fksdb_lock *lock, int directory, const char *name)
{
    *lock = (fksdb_lock){0};
    int failure = open_locked(directory, name, O_RDONLY, &lock->descriptor);
    if (failure == EBADF) { /* NFS locks a file only for one who could write it */
        failure = open_locked(directory, name, O_RDWR, &lock->descriptor);
    }
    if (failure != 0) {
        return failure;
    }
    lock->process = fksdb_os_process();
    hand_to_keeper(lock);
    return 0;
}

void fksdb_lock_release(fksdb_lock *lock)
{
    if (lock->process == 0) {
        return;
    }
    if (lock->process == fksdb_os_process() && lock->is_with_keeper) {
        sem_post(&lock->released);
    } else if (lock->process == fksdb_os_process()) {
        fksdb_os_flock_drop(lock->descriptor); /* a child may have a copy */
    }
    fksdb_thread_join(&lock->keeper);
    fksdb_os_close(&lock->descriptor);
    lock->process = 0;
}

uint64_t fksdb_os_lock_domain(int directory)
{
    struct {
        uint64_t device;
        char boot[32];
    } domain;
    struct stat status;
    int descriptor = -1;
    bool is_known =
        FKSDB_LINUX && fksdb_os_stat(directory, NULL, 0, &status) == 0 &&
        fksdb_os_open(AT_FDCWD, "/proc/sys/kernel/random/boot_id", O_RDONLY, &descriptor) == 0 &&
        fksdb_os_read(descriptor, domain.boot, sizeof domain.boot, 0) == 0;
    fksdb_os_close(&descriptor);
    if (!is_known) {
        return 0;
    }
    domain.device = (uint64_t)status.st_dev;
    return fksdb_checksum(&domain, sizeof domain);
}

bool fksdb_os_is_local(int directory)
{
#if FKSDB_LINUX
    /* ext2 to ext4, XFS, Btrfs, F2FS, ZFS, tmpfs and overlayfs. */
    static const uint32_t types[] = {0xef53,     0x58465342, 0x9123683e, 0xf2f52010,
                                     0x2fc12fc1, 0x01021994, 0x794c7630};
    struct statfs facts;
    bool is_known = fstatfs(directory, &facts) == 0;
    for (size_t i = 0; is_known && i < sizeof types / sizeof *types; i++) {
        if ((uint32_t)facts.f_type == types[i]) {
            return true;
        }
    }
#endif
    (void)directory;
    return false;
}

int fksdb_os_lock_file(int descriptor)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(descriptor, F_SETLK, &whole) != 0 ? errno : 0;
}

bool fksdb_os_file_is_locked(int directory, const char *name)
{
    struct flock whole = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
    int descriptor = -1;
    bool is_locked =
        fksdb_os_open(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, &descriptor) == 0 &&
        fcntl(descriptor, F_GETLK, &whole) == 0 && whole.l_type != F_UNLCK;
    fksdb_os_close(&descriptor);
    return is_locked;
}
