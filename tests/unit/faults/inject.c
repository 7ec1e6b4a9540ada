#include "tests/unit/faults/inject.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <zstd.h>
#include <zstd_errors.h>

enum { MOST_FUNCTIONS = 64 };

static inject_plan plan;
static atomic_long allocations, system_calls, hints, held, threads, most_threads;
static atomic_bool happened;
static atomic_int exempt_depth;
static char order[sizeof(((inject_report *)NULL)->order)];
static _Atomic(const char *) failed_wrappers[MOST_FUNCTIONS];

/* One run serves many interruptions, as a call that is repeated leaves the work on its path. One
 * that is not may have turned it to a fallback, so the next run goes on from the call after it. */
static atomic_long resume_at;
static _Thread_local struct {
    const char *wrapper;
    long number;
} interrupted;

void inject_start(inject_plan new_plan)
{
    plan = new_plan;
    allocations = system_calls = hints = held = threads = most_threads = 0;
    happened = false;
    resume_at = -1;
    interrupted.wrapper = NULL;
    memset(order, 0, sizeof order);
}

static long next_untried(void)
{
    long count = system_calls;
    if (plan.kind == INJECT_INTERRUPT) {
        return resume_at;
    }
    if (plan.kind == INJECT_NO_MEMORY) {
        count = allocations;
    } else if (plan.kind == INJECT_NO_HINT) {
        count = hints;
    }
    return plan.at < count ? plan.at + 1 : -1;
}

inject_report inject_stop(void)
{
    inject_report report = {.happened = happened,
                            .allocations = allocations,
                            .system_calls = system_calls,
                            .hints = hints,
                            .next = next_untried(),
                            .threads = most_threads,
                            .leaks = held};
    memcpy(report.order, order, sizeof order);
    plan = (inject_plan){0};
    return report;
}

bool inject_has_failed(const char *function)
{
    for (size_t i = 0; i < MOST_FUNCTIONS && failed_wrappers[i] != NULL; i++) {
        if (strcmp(failed_wrappers[i] + strlen("__wrap_"), function) == 0) {
            return true;
        }
    }
    return false;
}

static bool fail_with(int number)
{
    happened = true;
    errno = number;
    return true;
}

static bool fail_in(const char *wrapper, int number)
{
    for (size_t i = 0; i < MOST_FUNCTIONS; i++) {
        const char *there = NULL;
        if (atomic_compare_exchange_strong(&failed_wrappers[i], &there, wrapper) ||
            there == wrapper) {
            break;
        }
    }
    return fail_with(number);
}

static bool allocation_fails(void)
{
    return exempt_depth == 0 && allocations++ == plan.at && plan.kind == INJECT_NO_MEMORY &&
           fail_with(ENOMEM);
}

typedef enum {
    UNINTERRUPTIBLE,
    INTERRUPTIBLE,
    INTERRUPTIBLE_ONCE /* it is repeated only a few times, so it ends a run's interruptions */
} call_kind;

static void end_interruptions(long number)
{
    long none = -1;
    atomic_compare_exchange_strong(&resume_at, &none, number + 1);
}

static bool is_interrupted(const char *wrapper, call_kind kind)
{
    const char *before = interrupted.wrapper;
    interrupted.wrapper = NULL;
    if (before == wrapper) {
        return false;
    }
    if (before != NULL) {
        end_interruptions(interrupted.number);
    }
    long number = system_calls++;
    if (number < plan.at || resume_at >= 0 || kind == UNINTERRUPTIBLE) {
        return false;
    }
    if (kind == INTERRUPTIBLE_ONCE) {
        end_interruptions(number);
    }
    interrupted.wrapper = wrapper;
    interrupted.number = number;
    return fail_with(EINTR);
}

static bool call_fails(const char *wrapper, call_kind kind)
{
    if (plan.kind == INJECT_LOSS) {
        return false; /* only writes are counted */
    }
    if (plan.kind == INJECT_INTERRUPT) {
        return is_interrupted(wrapper, kind);
    }
    long number = system_calls++;
    if (plan.kind == INJECT_KILL && number == plan.at) {
        raise(SIGKILL);
    }
    return ((plan.kind == INJECT_ERROR && number == plan.at) ||
            (plan.kind == INJECT_OUTAGE && number >= plan.at)) &&
           fail_in(wrapper, ENOSPC);
}

static bool hint_fails(const char *wrapper)
{
    long number = hints++;
    return (plan.kind == INJECT_NO_HINTS || (plan.kind == INJECT_NO_HINT && number == plan.at)) &&
           fail_in(wrapper, ENOSYS);
}

static size_t shortened(size_t size)
{
    return plan.kind == INJECT_INTERRUPT && system_calls % 3 == 0 ? (size + 1) / 2 : size;
}

static void *counted(void *memory)
{
    held += memory != NULL;
    return memory;
}

static int noted(int result, char letter)
{
    size_t length = strlen(order);
    if (result == 0 && length + 1 < sizeof order) {
        order[length] = letter;
    }
    return result;
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define WRAP(type, name, ...)                                                                      \
    type __real_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__)
// NOLINTEND(bugprone-macro-parentheses)

WRAP(void *, malloc, size_t size)
{
    return allocation_fails() ? NULL : counted(__real_malloc(size));
}

WRAP(void *, calloc, size_t count, size_t size)
{
    return allocation_fails() ? NULL : counted(__real_calloc(count, size));
}

WRAP(void *, realloc, void *memory, size_t size)
{
    if (allocation_fails()) {
        return NULL;
    }
    held += memory == NULL;
    return __real_realloc(memory, size);
}

WRAP(char *, strdup, const char *text)
{
    return allocation_fails() ? NULL : counted(__real_strdup(text));
}

WRAP(char *, strndup, const char *text, size_t size)
{
    return allocation_fails() ? NULL : counted(__real_strndup(text, size));
}

WRAP(void, free, void *memory)
{
    held -= memory != NULL;
    __real_free(memory);
}

/* These two crash in zstd 1.5.4 if one of their allocations fails, so each fails as a whole. */
WRAP(void *, ZSTD_createCDict, const void *dictionary, size_t size, int level)
{
    if (allocation_fails()) {
        return NULL;
    }
    exempt_depth++;
    void *digested = __real_ZSTD_createCDict(dictionary, size, level);
    exempt_depth--;
    return digested;
}

WRAP(size_t, ZDICT_trainFromBuffer, void *dictionary, size_t capacity, const void *samples,
     const size_t *sizes, unsigned count)
{
    if (allocation_fails()) {
        return -(size_t)ZSTD_error_memory_allocation;
    }
    exempt_depth++;
    size_t result = __real_ZDICT_trainFromBuffer(dictionary, capacity, samples, sizes, count);
    exempt_depth--;
    return result;
}

enum { SPOILED_SIZE = 65536 };

WRAP(unsigned, ZSTD_versionNumber, void)
{
    return plan.bad_zstd != 0 ? plan.bad_zstd : __real_ZSTD_versionNumber();
}

/* Makes a sound frame of other bytes. The library's own buffer is changed for the moment. */
static void spoil(const void *input, size_t size)
{
    if (plan.bad_zstd != 0 && size >= SPOILED_SIZE) {
        ((char *)input)[size - 1] ^= 1;
    }
}

WRAP(size_t, ZSTD_compress2, ZSTD_CCtx *context, void *output, size_t capacity, const void *input,
     size_t size)
{
    spoil(input, size);
    size_t result = __real_ZSTD_compress2(context, output, capacity, input, size);
    spoil(input, size);
    return result;
}

WRAP(size_t, ZSTD_compressStream2, ZSTD_CCtx *context, ZSTD_outBuffer *output, ZSTD_inBuffer *input,
     ZSTD_EndDirective end)
{
    spoil(input->src, input->size);
    size_t result = __real_ZSTD_compressStream2(context, output, input, end);
    spoil(input->src, input->size);
    return result;
}

WRAP(char *, realpath, const char *path, char *resolved)
{
    return call_fails(__func__, UNINTERRUPTIBLE) ? NULL : counted(__real_realpath(path, resolved));
}

WRAP(void *, mmap64, void *address, size_t size, int protection, int flags, int file, off_t offset)
{
    if (plan.no_mapping && file >= 0 && fail_with(ENODEV)) {
        return MAP_FAILED;
    }
    if (allocation_fails() || (file >= 0 && call_fails(__func__, UNINTERRUPTIBLE))) {
        return MAP_FAILED;
    }
    void *mapping = __real_mmap64(address, size, protection, flags, file, offset);
    held += mapping != MAP_FAILED;
    return mapping;
}

WRAP(int, munmap, void *address, size_t size)
{
    held--;
    return __real_munmap(address, size);
}

WRAP(int, mlock, const void *address, size_t size)
{
    return call_fails(__func__, UNINTERRUPTIBLE) ? -1 : __real_mlock(address, size);
}

WRAP(int, openat64, int directory, const char *name, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = va_arg(arguments, mode_t);
    va_end(arguments);
    if (plan.no_tmpfile && (flags & O_TMPFILE) == O_TMPFILE) {
        errno = EOPNOTSUPP;
        return -1;
    }
    if (plan.is_unreadable && strcmp(name, "db") == 0) {
        errno = EACCES;
        return -1;
    }
    if ((flags & O_CLOEXEC) == 0) {
        abort();
    }
    int descriptor =
        call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_openat64(directory, name, flags, mode);
    held += descriptor >= 0;
    return descriptor;
}

WRAP(int, fcntl64, int descriptor, int command, ...)
{
    va_list arguments;
    va_start(arguments, command);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (command != F_DUPFD_CLOEXEC) { /* a lock on a claim */
        return (plan.no_locks && fail_with(ENOLCK)) || call_fails(__func__, UNINTERRUPTIBLE)
                   ? -1
                   : __real_fcntl64(descriptor, command, argument);
    }
    int copy =
        call_fails(__func__, UNINTERRUPTIBLE) ? -1 : __real_fcntl64(descriptor, command, argument);
    held += copy >= 0;
    return copy;
}

WRAP(int, close, int descriptor)
{
    bool fails = plan.close_fails && (__real_fcntl64(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
    held--;
    int result = __real_close(descriptor);
    return fails && fail_with(EDQUOT) ? -1 : result;
}

WRAP(DIR *, fdopendir, int descriptor)
{
    DIR *listing = call_fails(__func__, UNINTERRUPTIBLE) ? NULL : __real_fdopendir(descriptor);
    held -= listing != NULL; /* closedir closes it */
    return listing;
}

WRAP(int, fstat64, int descriptor, struct stat *status)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_fstat64(descriptor, status);
}

WRAP(int, fstatat64, int directory, const char *name, struct stat *status, int flags)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1
                                               : __real_fstatat64(directory, name, status, flags);
}

WRAP(ssize_t, pread64, int descriptor, void *buffer, size_t size, off_t offset)
{
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : __real_pread64(descriptor, buffer, shortened(size), offset);
}

WRAP(ssize_t, pwrite64, int descriptor, const char *bytes, size_t size, off_t offset)
{
    static const char zeroes[4096];
    size_t hole = 0;
    while (plan.zeroes_as_holes && size - hole > sizeof zeroes &&
           memcmp(bytes + hole, zeroes, sizeof zeroes) == 0) {
        hole += sizeof zeroes;
    }
    if (hole > 0) {
        return (ssize_t)hole; /* the rest, written next, gives the file its length */
    }
    if (plan.kind == INJECT_LOSS && system_calls++ == plan.at / 2) {
        char wrong = (char)(bytes[size - 1] ^ 1);
        happened = true;
        if (plan.at % 2 == 0) {
            __real_pwrite64(descriptor, bytes, size, offset);
        }
        return __real_pwrite64(descriptor, &wrong, 1, offset + (off_t)size - 1) == 1 ? (ssize_t)size
                                                                                     : -1;
    }
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : __real_pwrite64(descriptor, bytes, shortened(size), offset);
}

WRAP(ssize_t, copy_file_range, int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
     unsigned flags)
{
    if (plan.no_kernel_copy) {
        errno = EXDEV;
        return -1;
    }
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : __real_copy_file_range(from, from_offset, to, to_offset, shortened(size), flags);
}

WRAP(int, ftruncate64, int descriptor, off_t size)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_ftruncate64(descriptor, size);
}

WRAP(int, fsync, int descriptor)
{
    struct stat status;
    bool is_directory = __real_fstat64(descriptor, &status) == 0 && S_ISDIR(status.st_mode);
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : noted(0, is_directory ? 'd' : 'f'); /* the disk adds nothing here */
}

WRAP(int, flock, int descriptor, int operation)
{
    if (plan.no_locks && fail_with(ENOSYS)) {
        return -1;
    }
    return operation != LOCK_UN && call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : __real_flock(descriptor, operation);
}

WRAP(int, fchown, int descriptor, uid_t owner, gid_t group)
{
    return call_fails(__func__, UNINTERRUPTIBLE) ? -1 : __real_fchown(descriptor, owner, group);
}

WRAP(int, fchmod, int descriptor, mode_t mode)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_fchmod(descriptor, mode);
}

WRAP(int, getentropy, void *buffer, size_t size)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_getentropy(buffer, size);
}

WRAP(int, linkat, int from_directory, const char *from, int directory, const char *to, int flags)
{
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : noted(__real_linkat(from_directory, from, directory, to, flags), 'l');
}

/* A removal that fails must leave something behind, so it is only interrupted or killed. */
static bool removal_fails(const char *wrapper)
{
    return plan.kind != INJECT_ERROR && plan.kind != INJECT_OUTAGE &&
           call_fails(wrapper, INTERRUPTIBLE);
}

WRAP(int, renameat, int from_directory, const char *from, int directory, const char *to)
{
    if (strchr(to, '/') != NULL) { /* a shard, on its way out through the gate */
        return removal_fails(__func__) ? -1 : __real_renameat(from_directory, from, directory, to);
    }
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : noted(__real_renameat(from_directory, from, directory, to), 'r');
}

WRAP(int, mkdirat, int directory, const char *name, mode_t mode)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_mkdirat(directory, name, mode);
}

WRAP(int, unlinkat, int directory, const char *name, int flags)
{
    return removal_fails(__func__) ? -1 : __real_unlinkat(directory, name, flags);
}

WRAP(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
     void *context)
{
    int failure = call_fails(__func__, UNINTERRUPTIBLE)
                      ? EAGAIN
                      : __real_pthread_create(thread, attributes, run, context);
    if (failure == 0 && ++threads > most_threads) {
        most_threads = threads;
    }
    return failure;
}

WRAP(int, pthread_join, pthread_t thread, void **result)
{
    threads--;
    return __real_pthread_join(thread, result);
}

WRAP(struct dirent *, readdir64, DIR *listing)
{
    return call_fails(__func__, UNINTERRUPTIBLE) ? NULL : __real_readdir64(listing);
}

WRAP(int, fchmodat, int directory, const char *name, mode_t mode, int flags)
{
    return call_fails(__func__, UNINTERRUPTIBLE) ? -1
                                                 : __real_fchmodat(directory, name, mode, flags);
}

WRAP(ssize_t, flistxattr, int descriptor, char *names, size_t size)
{
    return call_fails(__func__, INTERRUPTIBLE_ONCE) ? -1
                                                    : __real_flistxattr(descriptor, names, size);
}

WRAP(ssize_t, listxattr, const char *path, char *names, size_t size)
{
    return call_fails(__func__, INTERRUPTIBLE_ONCE) ? -1 : __real_listxattr(path, names, size);
}

WRAP(ssize_t, fgetxattr, int descriptor, const char *name, void *value, size_t size)
{
    return call_fails(__func__, INTERRUPTIBLE_ONCE)
               ? -1
               : __real_fgetxattr(descriptor, name, value, size);
}

WRAP(ssize_t, getxattr, const char *path, const char *name, void *value, size_t size)
{
    return call_fails(__func__, INTERRUPTIBLE_ONCE) ? -1 : __real_getxattr(path, name, value, size);
}

WRAP(int, fsetxattr, int descriptor, const char *name, const void *value, size_t size, int flags)
{
    return call_fails(__func__, INTERRUPTIBLE)
               ? -1
               : __real_fsetxattr(descriptor, name, value, size, flags);
}

WRAP(int, fremovexattr, int descriptor, const char *name)
{
    return call_fails(__func__, INTERRUPTIBLE) ? -1 : __real_fremovexattr(descriptor, name);
}

/* ---- Hints: the work must succeed without them ---- */

WRAP(int, fstatfs64, int descriptor, struct statfs *facts)
{
    return hint_fails(__func__) ? -1 : __real_fstatfs64(descriptor, facts);
}

WRAP(int, futimens, int descriptor, const struct timespec *times)
{
    return hint_fails(__func__) ? -1 : __real_futimens(descriptor, times);
}

WRAP(int, madvise, void *address, size_t size, int advice)
{
    return hint_fails(__func__) ? -1 : __real_madvise(address, size, advice);
}

WRAP(int, mincore, void *address, size_t size, unsigned char *states)
{
    return hint_fails(__func__) ? -1 : __real_mincore(address, size, states);
}

WRAP(int, posix_madvise, void *address, size_t size, int advice)
{
    return hint_fails(__func__) ? ENOSYS : __real_posix_madvise(address, size, advice);
}

WRAP(int, getrlimit64, int resource, struct rlimit *limit)
{
    return hint_fails(__func__) ? -1 : __real_getrlimit64(resource, limit);
}

WRAP(int, getrusage, int who, struct rusage *usage)
{
    return hint_fails(__func__) ? -1 : __real_getrusage(who, usage);
}

WRAP(int, sched_getaffinity, pid_t process, size_t size, cpu_set_t *allowed)
{
    return hint_fails(__func__) ? -1 : __real_sched_getaffinity(process, size, allowed);
}

/* It fails, or else gives a directory, of which every read fails. */
WRAP(FILE *, fopen64, const char *path, const char *mode)
{
    if (hint_fails(__func__)) {
        return NULL;
    }
    return counted(__real_fopen64(hint_fails(__func__) ? "/" : path, mode));
}

WRAP(int, fclose, FILE *file)
{
    held--;
    return __real_fclose(file);
}

/* Only close_range is called so. */
WRAP(long, syscall, long number, ...)
{
    va_list arguments;
    va_start(arguments, number);
    long given[5];
    for (size_t i = 0; i < 5; i++) {
        given[i] = va_arg(arguments, long);
    }
    va_end(arguments);
    return hint_fails(__func__)
               ? -1
               : __real_syscall(number, given[0], given[1], given[2], given[3], given[4]);
}
