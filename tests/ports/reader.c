/* Holds the reader to the model of the unit tests, on a system that has no writer.
 *
 * usage: reader ROUTE... <JOB
 *
 * A job is a path on a line, and then the records that it holds, in cdb's text format. Each route
 * is a way of opening it. The path does not come as an argument, which Windows would not give as
 * UTF-8. */
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef _WIN32
#include <process.h>
#include <windows.h>
#endif

static char path[8192];
static fksdb_error error;

void fail_at(const char *file, int line, const char *what, const char *more)
{
    (void)fprintf(stderr, "%s:%d: %s %s\n%s\n", file, line, what, more, error.message);
    exit(1);
}

static size_t read_number(void)
{
    size_t number = 0;
    for (int digit = getchar(); digit >= '0' && digit <= '9'; digit = getchar()) {
        number = 10 * number + (size_t)(digit - '0');
    }
    return number;
}

static model read_job(void)
{
    model list = {0};
    REQUIRE(fgets(path, sizeof path, stdin) != NULL);
    path[strcspn(path, "\n")] = '\0';
    while (getchar() == '+') {
        size_t key_size = read_number();
        size_t value_size = read_number();
        size_t size = key_size + value_size + 3;
        char *bytes = allocate(size);
        REQUIRE(fread(bytes, 1, size, stdin) == size);
        model_add(&list, (fksdb_slice){bytes, key_size},
                  (fksdb_slice){bytes + key_size + 2, value_size});
        free(bytes);
    }
    model_resolve(&list, FKSDB_DUPLICATES_ALL);
    return list;
}

static fksdb_status read_ranges(void *context, fksdb_read *reads, size_t count,
                                fksdb_error *failure)
{
    (void)context, (void)failure;
    for (fksdb_read *each = reads; each < reads + count; each++) {
        char name[sizeof path + 64];
        (void)snprintf(name, sizeof name, "%s%s%s", path, each->name[0] != '\0' ? "/" : "",
                       each->name);
        FILE *file = fopen(name, "rb");
        REQUIRE(file != NULL && fseek(file, (long)each->offset, SEEK_SET) == 0);
        each->filled = fread(each->buffer, 1, each->size, file);
        REQUIRE(fclose(file) == 0);
    }
    return FKSDB_OK;
}

/* A near miss of a network may lie in another, so only the networks themselves are looked up. */
static void compare_handle(const model *list, const fksdb *db)
{
    fksdb_type type;
    fksdb_cursor *cursor = NULL;
    fksdb_slice value;
    if (fksdb_type_of(db, FKSDB_KEYS, &type, NULL) != FKSDB_OK || type.kind != FKSDB_KIND_IP) {
        model_compare(list, db);
        return;
    }
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    for (const model_record *each = list->records; each < list->records + list->count; each++) {
        REQUIRE_OK(fksdb_cursor_find(cursor, each->key.data, each->key.size, &value));
        REQUIRE(slices_equal(value, each->value));
    }
    fksdb_cursor_close(cursor);
}

/* As the manual says to replace a file, or a set's manifest: the old one is renamed while it is
 * open. The new one is "next". */
static void follow(const model *list)
{
    fksdb_follower *follower = NULL;
    int replaced = 1;
    const char *name = strstr(path, ".set") != NULL ? "live.set/fksdb.manifest" : "live";
    REQUIRE_OK(fksdb_follower_open(path, OPENING(.error = &error), &follower));
    const fksdb *old = fksdb_follower_acquire(follower);
    REQUIRE(fksdb_follower_refresh(follower, &replaced, &error) == FKSDB_OK && replaced == 0);
    REQUIRE(rename(name, "old") == 0);
    REQUIRE_STATUS(fksdb_follower_refresh(follower, &replaced, &error),
                   strstr(path, ".set") != NULL ? FKSDB_NOT_FKSDB : FKSDB_IO_ERROR);
    REQUIRE(rename("next", name) == 0);
    REQUIRE(fksdb_follower_refresh(follower, &replaced, &error) == FKSDB_OK && replaced == 1);
    const fksdb *next = fksdb_follower_acquire(follower);
    REQUIRE(fksdb_identity(next) != fksdb_identity(old));
    compare_handle(list, old);
    fksdb_follower_release(follower, old);
    fksdb_follower_release(follower, next);
    fksdb_follower_close(follower);
}

static fksdb_status open_descriptor(uint64_t flags, fksdb **db)
{
    int descriptor = open(path, O_RDONLY);
    REQUIRE(descriptor >= 0 && lseek(descriptor, 5, SEEK_SET) == 5);
    fksdb_status status =
        fksdb_open_descriptor(descriptor, OPENING(.error = &error, .flags = flags), db);
    REQUIRE(lseek(descriptor, 0, SEEK_CUR) == 5 && close(descriptor) == 0);
    return status;
}

static fksdb_status open_by(const char *route, blob *bytes, fksdb **db)
{
    fksdb_options options = *OPENING(.error = &error, .cache_size = 1 << 20);
    if (strcmp(route, "buffer") == 0) {
        *bytes = file_read(path);
        return fksdb_open_memory(bytes->data, bytes->size, &options, db);
    }
    if (strcmp(route, "callback") == 0) {
        options.flags = strstr(path, ".set") != NULL ? FKSDB_OPEN_SET : 0;
        return fksdb_open_callback(read_ranges, NULL, path, &options, db);
    }
    if (strcmp(route, "descriptor") == 0 || strcmp(route, "copy") == 0) {
        return open_descriptor(strcmp(route, "copy") == 0 ? FKSDB_OPEN_COPY : 0, db);
    }
    options.flags = strcmp(route, "random") == 0 ? FKSDB_OPEN_RANDOM
                                                 : FKSDB_OPEN_VERIFY | FKSDB_OPEN_PREFAULT_ALL;
    return fksdb_open(path, &options, db);
}

#ifdef _WIN32
static model *shared_list;

static unsigned __stdcall compare_in_thread(void *db)
{
    compare_handle(shared_list, db);
    return 0;
}

/* Two more threads share the handle, and with a callback its cache. */
static void compare_in_threads(model *list, fksdb *db)
{
    HANDLE threads[2];
    shared_list = list;
    for (size_t i = 0; i < 2; i++) {
        // NOLINTNEXTLINE(*-int-to-ptr): the C runtime gives it as an integer
        threads[i] = (HANDLE)_beginthreadex(NULL, 0, compare_in_thread, db, 0, NULL);
    }
    compare_handle(list, db);
    REQUIRE(WaitForMultipleObjects(2, threads, TRUE, INFINITE) == WAIT_OBJECT_0);
}
#else
#define compare_in_threads compare_handle
#endif

int main(int argc, char **argv)
{
#ifdef O_BINARY
    (void)setmode(0, O_BINARY);
#endif
    model list = read_job();
    for (int i = 1; i < argc; i++) {
        blob bytes = {NULL, 0};
        fksdb *db = NULL;
        if (strcmp(argv[i], "follower") == 0) {
            follow(&list);
            continue;
        }
        REQUIRE_OK(open_by(argv[i], &bytes, &db));
        compare_in_threads(&list, db);
        fksdb_close(db);
        free(bytes.data);
    }
    printf("%u records\n", (unsigned)list.count);
    model_free(&list);
    return 0;
}
