/* Files of several pieces, damaged near the seams: the number of threads changes no finding. */
#include "format/index.h"
#include "format/record.h"
#include "tests/unit/support/forge.h"

/* As the checker cuts files of this size. */
enum { RECORD_PIECE = 1 << 20, CHECKSUM_PIECE = 4 << 20, BUCKET_PIECE = 1 << 18 };

typedef struct {
    char rules[256]; /* each once, in the order in which they first came */
    uint64_t digest; /* of every field of every finding, in order */
    uint64_t done;
} report;

static int note_finding(void *context, const fksdb_finding *finding)
{
    report *seen = context;
    uint64_t fields[] = {seen->digest,
                         finding->offset,
                         finding->size,
                         fksdb_checksum(finding->rule, strlen(finding->rule)),
                         fksdb_checksum(finding->section, strlen(finding->section)),
                         fksdb_checksum(finding->message, strlen(finding->message)),
                         fksdb_checksum(finding->first_key.data, finding->first_key.size),
                         fksdb_checksum(finding->last_key.data, finding->last_key.size)};
    seen->digest = fksdb_checksum(fields, sizeof fields);
    size_t size = strlen(seen->rules);
    if (strstr(seen->rules, finding->rule) == NULL) {
        snprintf(seen->rules + size, sizeof seen->rules - size, "%s ", finding->rule);
    }
    return 0;
}

static int note_progress(void *context, const char *stage, uint64_t done, uint64_t total)
{
    report *seen = context;
    if (strcmp(stage, "records") == 0) {
        REQUIRE(seen->done <= done && done <= total);
        seen->done = done;
    }
    return 0;
}

static report check_alike(blob file, size_t cache_size)
{
    static const unsigned threads[] = {1, 2, 8};
    report seen[COUNT(threads)] = {0};
    for (size_t i = 0; i < COUNT(threads); i++) {
        fksdb_status status = fksdb_check_memory(
            file.data, file.size,
            CHECKING(.finding = note_finding, .progress = note_progress, .context = &seen[i],
                     .cache_size = cache_size, .threads = threads[i]));
        REQUIRE_TEXT(seen[i].rules, seen[0].rules);
        REQUIRE(seen[i].digest == seen[0].digest);
        REQUIRE_STATUS(status, seen[0].rules[0] != 0 ? FKSDB_CORRUPT : FKSDB_OK);
    }
    return seen[0];
}

/* The first record that starts at or behind an offset, or else the last, and the one before it. */
static void find_pair(const forgery *made, uint64_t offset, fksdb_record pair[2])
{
    const uint8_t *records = forge_section(made, FKSDB_RECORDS);
    size_t size = (size_t)made->header.sections[FKSDB_RECORDS].size;
    size_t each = size / (size_t)made->header.record_count;
    size_t key_size = made->header.max_key_size;
    pair[1] = (fksdb_record){0};
    for (size_t at = 0; at < size && pair[1].offset < offset; at += pair[1].size) {
        pair[0] = pair[1];
        pair[1] = (fksdb_record){records + at, key_size, each - key_size, each, at};
        REQUIRE((made->header.flags & FKSDB_FLAG_FIXED) != 0 ||
                fksdb_record_decode(records, size, at, &pair[1]));
    }
}

/* Flips a bit of the byte, or of the section's last if it has no such byte. */
static void flip(const forgery *made, fksdb_section section, uint64_t offset, uint64_t *state)
{
    uint64_t size = made->header.sections[section].size;
    if (size > 0) {
        forge_section(made, section)[fksdb_min(offset, size - 1)] ^=
            (uint8_t)(1 << random_below(state, 8));
    }
}

/* Moves the first mark that lies at or behind an offset, if its bytes can be found. */
static void move_mark(const forgery *made, uint64_t offset, uint64_t to)
{
    uint8_t *nodes = forge_section(made, FKSDB_PAGE_INDEX);
    for (uint64_t at = 0; at + 4 <= made->header.sections[FKSDB_PAGE_INDEX].size; at++) {
        if (fksdb_load_32(nodes + at) - offset < FKSDB_CHUNK_SIZE) {
            fksdb_store_32(nodes + at, (uint32_t)to);
            return;
        }
    }
}

typedef enum { HEAD, KEY, VALUE, SPARSE, POSITIONS, MARK, POINTER, SLOT, HARM_COUNT } harm;

/* The sound file says where things are. */
static void do_harm(const forgery *sound, const forgery *made, harm kind, uint64_t *state)
{
    static const int distances[] = {0, 0, 0, 1, 200, -1, -200, 4096, -4096};
    const fksdb_range *sections = sound->header.sections;
    uint64_t seam =
        RECORD_PIECE * (1 + random_below(state, (size_t)sections[FKSDB_RECORDS].size >> 20));
    uint64_t near = seam + (uint64_t)distances[random_below(state, COUNT(distances))];
    uint64_t entry = near / FKSDB_SPARSE_STRIDE;
    fksdb_record pair[2];
    find_pair(sound, near, pair);
    if (random_below(state, 2) == 0) { /* the first that a trial checks */
        find_pair(sound, pair[1].offset + 1, pair);
    }
    uint64_t value = pair[1].offset + pair[1].size - pair[1].value_size;
    uint8_t *positions = forge_section(made, FKSDB_POSITIONS);
    switch (kind) {
    case HEAD:
        flip(made, FKSDB_RECORDS, pair[1].offset + random_below(state, 2), state);
        break;
    case KEY: /* equal to the one before, or less */
        memcpy(forge_section(made, FKSDB_RECORDS) + value - pair[1].key_size, pair[0].key,
               pair[1].key_size);
        forge_section(made, FKSDB_RECORDS)[value - 1] -= (uint8_t)random_below(state, 2);
        break;
    case VALUE:
        flip(made, FKSDB_RECORDS, value, state);
        break;
    case SPARSE:
        flip(made, FKSDB_SPARSE_INDEX, entry * FKSDB_ENTRY_SIZE + random_below(state, 3), state);
        break;
    case POSITIONS: /* all from here on, so that they agree with each other */
        for (uint64_t at = entry * 4; at < sections[FKSDB_POSITIONS].size; at += 4) {
            fksdb_store_32(positions + at, fksdb_load_32(positions + at) + 1);
        }
        break;
    case MARK:
        move_mark(made, near, pair[random_below(state, 2)].offset + random_below(state, 2));
        break;
    case POINTER:
        flip(made, FKSDB_POINTERS, (BUCKET_PIECE - 1) * FKSDB_POINTER_SIZE + random_below(state, 8),
             state);
        break;
    default:
        flip(made, FKSDB_SLOTS, random_below(state, (size_t)sections[FKSDB_SLOTS].size), state);
    }
}

/* Does each harm alone, and later with a second. Every one of the rules must come up. */
static void try_harms(model list, uint32_t flags, size_t cache_size, size_t count,
                      const char *const *rules)
{
    forgery sound = forge(&list, flags);
    forgery made = {blob_copy(sound.file.data, sound.file.size), sound.header};
    char *seen = allocate(count * sizeof(report));
    size_t size = 0;
    uint64_t state = list.count;
    model_free(&list);
    REQUIRE(sound.header.sections[FKSDB_RECORDS].size > 2 * (uint64_t)RECORD_PIECE);
    REQUIRE(check_alike(sound.file, cache_size).digest == 0);
    for (unsigned trial = 0; trial < scaled(count); trial++) {
        name_trial("trial", trial);
        memcpy(made.file.data, sound.file.data, sound.file.size);
        do_harm(&sound, &made, (harm)(trial % HARM_COUNT), &state);
        if (trial >= count * 3 / 4) {
            do_harm(&sound, &made, (harm)random_below(&state, HARM_COUNT), &state);
        }
        reseal(made.file.data, made.file.size);
        report found = check_alike(made.file, cache_size);
        size += (size_t)snprintf(seen + size, sizeof found.rules, "%s", found.rules);
    }
    for (; scaled(count) == count && *rules != NULL; rules++) {
        REQUIRE_TEXT(seen, *rules);
    }
    free(seen);
    free(made.file.data);
    free(sound.file.data);
}

#define RULES(...) ((const char *const[]){__VA_ARGS__, NULL})

START_TEST(seams_of_a_sorted_file)
{
    try_harms(model_numbered(8000, 400), 0, 0, 80,
              RULES("key-order", "sparse-index", "positions", "page-index", "unreachable-key"));
}
END_TEST

START_TEST(seams_among_the_values_of_a_key)
{
    model list = model_numbered(8000, 400);
    for (size_t i = 0; i < list.count; i++) {
        memmove((void *)list.records[i].key.data, list.records[i - i % 7].key.data,
                list.records[i].key.size);
    }
    try_harms(list, 0, 0, 64, RULES("key-order", "positions", "page-index"));
}
END_TEST

/* Random bytes that repeat are quick to compress, and stay large enough. */
static model compressible(size_t count)
{
    model list = model_numbered(count, 0);
    model made = {0};
    uint8_t value[3000];
    uint64_t state = 1;
    for (size_t i = 0; i < count; i++) {
        random_fill(&state, value, sizeof value / 2);
        memcpy(value + sizeof value / 2, value, sizeof value / 2);
        model_add(&made, list.records[i].key, (fksdb_slice){value, sizeof value});
    }
    model_free(&list);
    return made;
}

START_TEST(seams_of_a_compressed_file)
{
    try_harms(compressible(1600), FKSDB_WRITER_COMPRESS, 0, 40, RULES("value", "key-order"));
}
END_TEST

/* At full size, its buckets are two pieces too. */
START_TEST(seams_of_a_fixed_file)
{
    size_t count = scaled(BUCKET_PIECE + 2000);
    try_harms(model_numbered(count, count > BUCKET_PIECE ? 1 : 80), FKSDB_WRITER_FIXED, 0, 16,
              RULES("key-order", "unreachable-key"));
}
END_TEST

START_TEST(seams_in_several_passes)
{
    try_harms(model_numbered(8000, 300), 0, 30000, 48, RULES("key-order", "unreachable-key"));
}
END_TEST

START_TEST(records_that_span_pieces)
{
    try_harms(model_numbered(3, 3 * RECORD_PIECE / 2), 0, 0, 32,
              RULES("sparse-index", "positions"));
}
END_TEST

START_TEST(bad_checksums_at_a_seam)
{
    forgery made = forge_numbered(50, 100000, 0);
    uint8_t *first = made.file.data + CHECKSUM_PIECE - 2 * (size_t)FKSDB_CHUNK_SIZE;
    /* A Gray code, which goes through the sets of the four chunks around the seam. */
    for (unsigned step = 1; step <= scaled(15); step++) {
        first[(size_t)__builtin_ctz(step) * FKSDB_CHUNK_SIZE] ^= 1;
        ck_assert_str_eq(check_alike(made.file, 0).rules, "checksum ");
    }
    free(made.file.data);
}
END_TEST

/* So it was before there were pieces. The keys are too few to fill a bin. */
START_TEST(a_seam_does_not_bring_lookups_forward)
{
    forgery made = forge_numbered(600, 4000, 0);
    fksdb_record pair[2] = {{0}};
    find_pair(&made, 1, pair);
    REQUIRE(pair[0].key != NULL);
    ((uint8_t *)pair[0].key)[0]--;
    forge_section(&made, FKSDB_SPARSE_INDEX)[(size_t)550 * FKSDB_ENTRY_SIZE] ^= 1;
    forge_seal(&made);
    report found = check_alike(made.file, 0);
    ck_assert_str_eq(found.rules, "sparse-index key-order page-index filter ");
    free(made.file.data);
}
END_TEST

START_TEST(options_from_before_there_were_threads)
{
    forgery made = forge_numbered(600, 4000, 0);
    size_t size = offsetof(fksdb_check_options, threads);
    blob old = blob_copy(&(fksdb_check_options){.struct_size = size}, size);
    REQUIRE_OK(fksdb_check_memory(made.file.data, made.file.size, (const void *)old.data));
    free(old.data);
    free(made.file.data);
}
END_TEST

typedef struct {
    unsigned calls_left; /* of those about the records */
    bool forks;          /* or else it cancels */
    pid_t child;
} interruption;

static int interrupt(void *context, const char *stage, uint64_t done, uint64_t total)
{
    interruption *plan = context;
    (void)done;
    (void)total;
    if (strcmp(stage, "records") != 0 || plan->calls_left-- != 0) {
        return 0;
    }
    plan->child = plan->forks ? fork() : -1;
    return !plan->forks;
}

static void interrupt_each_piece(bool forks, fksdb_status expected)
{
    model list = compressible(1600);
    blob file = model_bytes(&list, FKSDB_WRITER_COMPRESS);
    for (unsigned piece = 0; piece < 3; piece++) {
        interruption plan = {piece, forks, -1};
        REQUIRE_STATUS(
            fksdb_check_memory(file.data, file.size,
                               CHECKING(.progress = interrupt, .context = &plan, .threads = 8)),
            expected);
        if (plan.child == 0) {
            _exit(0);
        }
        if (forks) {
            require_child_passed(plan.child);
        }
    }
    free(file.data);
    model_free(&list);
}

START_TEST(a_callback_can_cancel_at_any_piece)
{
    interrupt_each_piece(false, FKSDB_CANCELLED);
}
END_TEST

START_TEST(a_check_goes_on_in_both_processes_after_a_fork)
{
    interrupt_each_piece(true, FKSDB_OK);
}
END_TEST

static const char *threads_after_a_fork(void)
{
#ifdef __SANITIZE_THREAD__
    return "ThreadSanitizer allows no new thread in the child of a fork";
#elif defined __SANITIZE_ADDRESS__
    return "AddressSanitizer's malloc does not survive a fork beside a busy thread";
#else
    return is_emulated() ? "qemu can fail to start a thread in the child of a fork" : NULL;
#endif
}

SUITE_UNLESS(threads_after_a_fork, "pieces", a_check_goes_on_in_both_processes_after_a_fork)
SUITE("pieces", a_callback_can_cancel_at_any_piece, seams_of_a_sorted_file,
      seams_among_the_values_of_a_key, seams_of_a_compressed_file, seams_of_a_fixed_file,
      seams_in_several_passes, records_that_span_pieces, bad_checksums_at_a_seam,
      a_seam_does_not_bring_lookups_forward, options_from_before_there_were_threads)
