/* Every allocation and system call of a build fails in turn. */
#include "format/hash.h"
#include "libfksdb/os/platform.h"
#include "tests/unit/faults/inject.h"
#include "tests/unit/support/model.h"

#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    model list;
    fksdb_writer_options options;
    inject_plan plan;
    const fksdb *input;             /* if set, it is added before the list and again after it */
    const char *base;               /* if set, it is updated with the list, */
    const fksdb *patch;             /* or with this */
    const char *const *shard_paths; /* if set, assemble these instead */
    bool copies; /* they have another mode than the old shards, so no link will do */
    uint64_t old_checksum, new_checksum;
    bool is_old; /* the destination is known to be just as restore_old leaves it */
} scenario;

static void feed(const scenario *build_of, fksdb_writer *writer)
{
    if (build_of->patch != NULL) {
        (void)fksdb_writer_add_patch(writer, build_of->patch, &(int){0});
    } else if (build_of->base != NULL) {
        (void)model_feed(&build_of->list, writer);
    } else {
        (void)fksdb_writer_add_all(writer, build_of->input, 0);
        (void)model_feed(&build_of->list, writer);
        (void)fksdb_writer_add_all(writer, build_of->input, 0);
    }
}

static fksdb_status build_with_input(const scenario *build_of, fksdb_error *error)
{
    fksdb_writer_options options = build_of->options;
    fksdb_writer *writer = NULL;
    options.error = error;
    fksdb_status status =
        build_of->base != NULL
            ? fksdb_writer_open_update(build_of->base, "out/db", &options, &writer)
            : fksdb_writer_open("out/db", &options, &writer);
    if (status == FKSDB_OK) { /* finishing repeats a failure */
        feed(build_of, writer);
        status = fksdb_writer_finish(writer);
        if (error != NULL) {
            *error = *fksdb_writer_error(writer);
        }
    }
    fksdb_writer_close(writer);
    return status;
}

static fksdb_status build(const scenario *build_of, fksdb_error *error)
{
    if (build_of->input != NULL || build_of->base != NULL) {
        return build_with_input(build_of, error);
    }
    return build_of->shard_paths != NULL
               ? fksdb_set_assemble("out/db", build_of->shard_paths, 2, WRITING(.error = error))
               : model_try_write(&build_of->list, "out/db", &build_of->options, error);
}

static size_t entry_count(const scenario *build_of)
{
    return directory_size("out") +
           (build_of->options.shard_count > 0 ? directory_size("out/db") : 0);
}

/* Only on Linux can a build tell that a claim is dead. Elsewhere each would give the next build
 * more calls to be killed at, without end. */
static void remove_dead_claims(void)
{
    glob_t found;
    if (!FKSDB_LINUX && glob("out/db/.fksdb-claim-*", 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc; i++) {
            REQUIRE(unlink(found.gl_pathv[i]) == 0);
        }
        globfree(&found);
    }
}

static void restore_old(scenario *build_of)
{
    if (build_of->is_old) {
        return;
    }
    remove_dead_claims();
    model_write(&(model){0}, "out/db", WRITING(.shard_count = build_of->options.shard_count));
    build_of->old_checksum = info_of_path("out/db").checksum;
    REQUIRE(build_of->options.shard_count > 0 || chmod("out/db", 0600) == 0);
    bool may_be_littered = !FKSDB_LINUX && build_of->plan.kind == INJECT_KILL;
    REQUIRE(may_be_littered ||
            entry_count(build_of) == (build_of->options.shard_count > 0 ? 4 : 1));
}

/* True if the destination is the whole new content, and false if it is the whole old one. */
static bool is_new(const scenario *build_of)
{
    uint64_t checksum = info_of_path("out/db").checksum;
    REQUIRE(checksum == build_of->old_checksum || checksum == build_of->new_checksum);
    REQUIRE_OK(fksdb_check("out/db", CHECKING(.flags = FKSDB_CHECK_QUICK)));
    return checksum == build_of->new_checksum;
}

/* Each of these two returns the next N to try, or -1. */
static long try_failure(scenario *build_of)
{
    fksdb_error error = {0};
    size_t entries = entry_count(build_of);
    inject_start(build_of->plan);
    fksdb_status status = build(build_of, &error);
    inject_report report = inject_stop();
    REQUIRE(report.leaks == 0);
    build_of->is_old = !is_new(build_of);
    if (status == FKSDB_OK) { /* there was a way around it */
        REQUIRE(!build_of->is_old);
    } else {
        bool of_memory = build_of->plan.kind == INJECT_NO_MEMORY;
        REQUIRE(report.happened && build_of->plan.kind < INJECT_INTERRUPT &&
                error.status == status);
        REQUIRE(of_memory ? status == FKSDB_NO_MEMORY || status == FKSDB_TOO_LARGE
                          : status == FKSDB_IO_ERROR && error.system_error == ENOSPC);
        REQUIRE(build_of->is_old == (strstr(error.message, "is in place") == NULL));
        REQUIRE(!build_of->is_old || entry_count(build_of) == entries);
    }
    REQUIRE(report.happened || build_of->plan.at > 5);
    return report.next;
}

/* A kill between the link and the rename leaves the staging name, and one in the middle of a set
 * leaves whole shards. restore_old shows that the next build removes both. Elsewhere than on Linux,
 * they stay. */
static long try_kill(scenario *build_of)
{
    size_t entries = entry_count(build_of);
    int ending = 0;
    pid_t child = fork();
    if (child == 0) {
        inject_start(build_of->plan);
        _exit((int)build(build_of, NULL));
    }
    REQUIRE(waitpid(child, &ending, 0) == child);
    REQUIRE(WIFSIGNALED(ending) ? WTERMSIG(ending) == SIGKILL : ending == 0);
    bool is_replaced = is_new(build_of);
    REQUIRE(ending != 0 || (is_replaced && build_of->plan.at > 5));
    build_of->is_old = !is_replaced && entry_count(build_of) == entries;
    if (FKSDB_LINUX && directory_size("out") > 1) {
        REQUIRE(directory_size("out") == 2 &&
                info_of_path("out/.fksdb-0.tmp").checksum == build_of->new_checksum);
    }
    return ending != 0 ? build_of->plan.at + 1 : -1;
}

/* AddressSanitizer makes a fork slow, and has nothing to say of a process that is killed. */
#ifdef __SANITIZE_ADDRESS__
enum { IS_SANITIZED = 1 };
#else
enum { IS_SANITIZED = 0 };
#endif

static void try_every_fault(scenario build_of)
{
    REQUIRE(mkdir("out", 0777) == 0);
    REQUIRE_OK(build(&build_of, NULL));
    build_of.new_checksum = info_of_path("out/db").checksum;
    restore_old(&build_of);
    for (size_t i = 0; build_of.copies && i < 2; i++) {
        REQUIRE(chmod(build_of.shard_paths[i], 0400) == 0);
    }
    inject_kind last = build_of.plan.no_tmpfile ? INJECT_INTERRUPT : INJECT_KILL;
    for (inject_kind kind = INJECT_NO_MEMORY; kind <= last; kind++) {
        build_of.plan.kind = kind;
        for (long at = 0; at >= 0;) {
            restore_old(&build_of);
            build_of.plan.at = at;
            at = kind == INJECT_KILL ? try_kill(&build_of) : try_failure(&build_of);
            at += at >= 0 && (scaled(10) < 10 || (IS_SANITIZED && kind == INJECT_KILL)) ? 6 : 0;
        }
    }
    restore_old(&build_of);
    build_of.plan.kind = INJECT_NO_HINTS;
    try_failure(&build_of);
    model_free(&build_of.list);
}

static model reversed(model list)
{
    for (size_t i = 1; i < list.count / 2; i++) {
        model_record kept = list.records[i];
        list.records[i] = list.records[list.count - i];
        list.records[list.count - i] = kept;
    }
    return list;
}

static model with_large_value(model list, size_t size)
{
    fksdb_slice large = {allocate(size), size};
    model_add(&list, text("large"), large);
    free((void *)large.data);
    return list;
}

START_TEST(a_sorted_build_with_threads)
{
    try_every_fault((scenario){.list = with_large_value(model_numbered(300, 10), 5 << 20),
                               .options = *WRITING(.threads = 2)});
}
END_TEST

START_TEST(a_build_whose_index_spills)
{
    try_every_fault((scenario){.list = model_numbered(13000, 0),
                               .options = *WRITING(.threads = 1, .memory = 1)});
}
END_TEST

START_TEST(an_unsorted_build_with_several_merge_passes)
{
    try_every_fault(
        (scenario){.list = with_large_value(reversed(model_numbered(200, 1200)), 200000),
                   .options = *WRITING(.threads = 1, .memory = 1, .temporary_directory = "out")});
}
END_TEST

START_TEST(a_compressed_build)
{
    try_every_fault((scenario){.list = with_large_value(model_numbered(40, 300), (1 << 20) + 1),
                               .options = *WRITING(.threads = 2, .flags = FKSDB_WRITER_COMPRESS)});
}
END_TEST

START_TEST(a_build_without_tmpfile)
{
    try_every_fault((scenario){.list = model_numbered(300, 300),
                               .options = *WRITING(.threads = 1, .memory = 1),
                               .plan = {.no_tmpfile = true}});
}
END_TEST

/* Of these five keys, seed 1 puts all in one bucket, so they are sorted a second time. */
START_TEST(a_fixed_build_with_metadata_and_a_second_seed)
{
    model list = {.metadata = (const char *const[]){"source", "a test", NULL}};
    uint64_t pads[4];
    fksdb_hasher hasher;
    fksdb_hasher_init(&hasher, 1, pads, 8);
    for (uint64_t key = 0; list.count < 5; key++) {
        if (fksdb_hash_reduce(fksdb_hash_key(&hasher, (const uint8_t *)&key, 8), 5) == 0) {
            model_add(&list, (fksdb_slice){&key, 8}, text("value"));
        }
    }
    try_every_fault(
        (scenario){.list = list, .options = *WRITING(.threads = 1, .flags = FKSDB_WRITER_FIXED)});
}
END_TEST

START_TEST(a_build_with_a_network_index)
{
    model list = {.metadata = (const char *const[]){FKSDB_KEY_TYPE_NAME, "ip", NULL}};
    for (uint8_t i = 0; i < 3; i++) {
        const uint8_t key[FKSDB_NETWORK_SIZE] = {4, i, [FKSDB_NETWORK_SIZE - 1] = (uint8_t)(8 + i)};
        model_add(&list, (fksdb_slice){key, sizeof key}, text("value"));
    }
    try_every_fault((scenario){.list = list, .options = *WRITING(.threads = 1)});
}
END_TEST

START_TEST(a_build_of_a_set)
{
    try_every_fault((scenario){.list = model_numbered(100, 10),
                               .options = *WRITING(.threads = 1, .shard_count = 2)});
}
END_TEST

START_TEST(a_build_of_shards_side_by_side)
{
    try_every_fault((scenario){
        .list = model_numbered(100, 10),
        .options = *WRITING(.threads = 2, .shard_count = 2, .memory = FKSDB_DEFAULT_MEMORY)});
}
END_TEST

/* The runs are in a file, and large enough for jobs. Few keys keep the rest of the build short. */
START_TEST(a_build_that_merges_ranges_of_keys)
{
    static const uint8_t value[10000];
    model list = {0};
    for (size_t i = 0; i < 220; i++) {
        model_add(&list, (fksdb_slice){&"cba"[i % 3], 1}, (fksdb_slice){value, sizeof value});
    }
    try_every_fault((scenario){
        .list = list,
        .options = *WRITING(.threads = 2, .memory = 6 << 20, .duplicates = FKSDB_DUPLICATES_LAST)});
}
END_TEST

START_TEST(a_build_from_a_compressed_file)
{
    model list = model_numbered(40, 300);
    model_write(&list, "input", WRITING(.flags = FKSDB_WRITER_COMPRESS));
    fksdb *input = open_path("input");
    try_every_fault(
        (scenario){.list = list,
                   .input = input,
                   .options = *WRITING(.threads = 1, .duplicates = FKSDB_DUPLICATES_ALL)});
    fksdb_close(input);
}
END_TEST

static void write_base(const char *path, size_t count, const fksdb_writer_options *options)
{
    model list = model_numbered(count, 300);
    list.metadata = (const char *const[]){"source", path, NULL};
    model_write(&list, path, options);
    model_free(&list);
}

START_TEST(an_update_of_a_compressed_file)
{
    write_base("base", 500, WRITING(.flags = FKSDB_WRITER_COMPRESS));
    try_every_fault((scenario){
        .list = model_numbered(3, 200), .base = "base", .options = *WRITING(.threads = 1)});
}
END_TEST

START_TEST(an_update_that_keeps_a_shard)
{
    write_base("base", 20, WRITING(.shard_count = 2));
    try_every_fault((scenario){.list = model_numbered(1, 200),
                               .base = "base",
                               .options = *WRITING(.threads = 1, .shard_count = 2)});
}
END_TEST

START_TEST(a_patch_that_makes_a_set_of_a_file)
{
    write_base("base", 20, NULL);
    write_base("new", 22, NULL);
    fksdb *sides[] = {open_path("base"), open_path("new")};
    fksdb_status status = FKSDB_NO_MEMORY;
    for (long at = 0; status != FKSDB_OK; at++) {
        inject_start((inject_plan){.kind = INJECT_NO_MEMORY, .at = at});
        status = fksdb_patch_write("patch", sides[0], sides[1], WRITING(.threads = 1), NULL);
        REQUIRE(inject_stop().leaks == 0 && (status == FKSDB_OK) == (access("patch", F_OK) == 0));
    }
    fksdb *patch = open_path("patch");
    try_every_fault((scenario){
        .base = "base", .patch = patch, .options = *WRITING(.threads = 1, .shard_count = 2)});
    fksdb_close(patch);
    fksdb_close(sides[0]);
    fksdb_close(sides[1]);
}
END_TEST

static void assemble(bool copies, inject_plan plan)
{
    static const char *const paths[] = {"zero", "one"};
    model list = model_numbered(100, 10);
    for (uint32_t i = 0; i < 2; i++) {
        model_write(&list, paths[i],
                    WRITING(.flags = FKSDB_WRITER_ONE_SHARD, .shard_count = 2, .shard_number = i));
    }
    try_every_fault((scenario){.list = list,
                               .options.shard_count = 2,
                               .shard_paths = paths,
                               .copies = copies,
                               .plan = plan});
}

START_TEST(assembling_a_set)
{
    assemble(false, (inject_plan){0});
}
END_TEST

START_TEST(assembling_a_set_by_copying)
{
    assemble(true, (inject_plan){0});
    REQUIRE(!FKSDB_LINUX || scaled(10) < 10 || inject_has_failed("copy_file_range"));
}
END_TEST

START_TEST(assembling_a_set_from_another_file_system)
{
    assemble(true, (inject_plan){.no_kernel_copy = true});
}
END_TEST

static void require_order(const char *path, const fksdb_writer_options *options,
                          const char *expected)
{
    inject_start((inject_plan){0});
    model_write(&(model){0}, path, options);
    inject_report report = inject_stop();
    ck_assert_str_eq(report.order, expected);
}

START_TEST(data_is_synced_under_a_name_before_the_rename_and_the_directory_after)
{
    for (int replaces = 0; replaces < 2; replaces++) {
        require_order("db", WRITING(.flags = 0), FKSDB_LINUX ? "flfrd" : "frd");
    }
    require_order("db", WRITING(.flags = FKSDB_WRITER_NO_SYNC), FKSDB_LINUX ? "lr" : "r");
    require_order("set", WRITING(.shard_count = 2), FKSDB_LINUX ? "flfrflfrdfrdd" : "frfrdfrdd");
}
END_TEST

SUITE("failing builds", a_sorted_build_with_threads, a_build_whose_index_spills,
      an_unsorted_build_with_several_merge_passes, a_compressed_build, a_build_without_tmpfile,
      a_fixed_build_with_metadata_and_a_second_seed, a_build_with_a_network_index, a_build_of_a_set,
      a_build_of_shards_side_by_side, a_build_that_merges_ranges_of_keys,
      a_build_from_a_compressed_file, an_update_of_a_compressed_file, an_update_that_keeps_a_shard,
      a_patch_that_makes_a_set_of_a_file, assembling_a_set, assembling_a_set_by_copying,
      assembling_a_set_from_another_file_system,
      data_is_synced_under_a_name_before_the_rename_and_the_directory_after)
