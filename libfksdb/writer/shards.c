/* The sorter orders by shard first, so one merge fills the shards' builders one after another. A
 * job then compresses, indexes and writes each shard while the next ones are filled. The calling
 * thread publishes them in order. */
#include "libfksdb/writer/shards.h"

#include "libfksdb/os/resources.h"
#include "libfksdb/writer/publish/set_publisher.h"
#include "libfksdb/writer/resolve.h"

#include <stdlib.h>

enum {
    MOST_OPEN_SHARDS = 8,
    SHARD_DESCRIPTORS = 100, /* each opens a few dozen at most, and the program needs its own */
    SHARD_MEMORY = 16 << 20, /* with less, one shard at a time is faster */
    LEAST_SHARD_MEMORY = 192 * 1024
};

typedef struct {
    fksdb_job job;
    fksdb_context build;
    fksdb_file_builder builder;
    fksdb_atomic_file file;
    bool is_kept; /* by an update, so that there is nothing to write */
} open_shard;

typedef struct {
    fksdb_writer *writer;
    fksdb_resolver resolver;
    fksdb_set_publisher publisher;
    fksdb_forecast forecast; /* for each shard */
    uint64_t shard_memory;
    unsigned slots;
    open_shard *shards;
    atomic_bool is_given_up;
} set_build;

/* The stages of each shard would flicker by, so a set reports only how far the merge has come. */
static int report_merge_instead(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)stage, (void)done, (void)total;
    return fksdb_meter_report(&((set_build *)context)->resolver.meter) == FKSDB_CANCELLED;
}

/* The same for a helper, which must not call the user. */
static int notice_giving_up(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)stage, (void)done, (void)total;
    return atomic_load(&((set_build *)context)->is_given_up);
}

/* Two at a time are worth a temporary copy of their records, but more are not. */
static void plan_shards(set_build *set)
{
    const fksdb_writer *writer = set->writer;
    const fksdb_context *build = &writer->build;
    uint32_t count = writer->options.shard_count;
    uint64_t memory = build->memory - fksdb_context_spare(build);
    memory -= fksdb_min(memory, fksdb_sorter_memory(&writer->sorter));
    set->forecast = (fksdb_forecast){writer->added / count, set->resolver.meter.total / count};
    uint64_t slots = fksdb_max(memory / fksdb_forecast_memory(build, set->forecast), 2);
    slots = fksdb_min(slots, memory / (SHARD_MEMORY + fksdb_context_compression_memory(build)));
    slots = fksdb_min(slots, fksdb_min(count, MOST_OPEN_SHARDS));
    slots = fksdb_min(slots, fksdb_os_descriptor_limit() / SHARD_DESCRIPTORS);
    set->slots = 1;
    /* Under a resource limit, one shard could take the room that another has found for zstd. */
    if (slots > 1 && !fksdb_os_is_confined() && fksdb_pool_has_helper(build->pool)) {
        set->slots = (unsigned)fksdb_min(slots, build->pool->threads + 1);
    }
    set->shard_memory = fksdb_max(memory / set->slots, LEAST_SHARD_MEMORY);
}

static fksdb_status write_shard(void *context, fksdb_error *error)
{
    open_shard *shard = context;
    shard->build.error = error;
    fksdb_status status = fksdb_file_builder_write(&shard->builder, shard->file.descriptor);
    fksdb_file_builder_free(&shard->builder);
    return status;
}

static fksdb_status start_shard(set_build *set, uint32_t number)
{
    open_shard *shard = &set->shards[number % set->slots];
    if (set->writer->steps != NULL) {
        fksdb_status status =
            set->writer->steps->keep(&set->resolver, number, &set->publisher, &shard->is_kept);
        if (status != FKSDB_OK || shard->is_kept) {
            return status;
        }
    }
    shard->build = set->writer->build;
    shard->build.memory = set->shard_memory;
    shard->build.progress = set->slots > 1 ? notice_giving_up : report_merge_instead;
    shard->build.context = set;
    fksdb_status status =
        fksdb_file_builder_init_for(&shard->builder, &shard->build, 0, set->forecast);
    if (status == FKSDB_OK) {
        status = fksdb_resolver_fill(&set->resolver, number, &shard->builder);
    }
    if (status == FKSDB_OK) {
        fksdb_writer_set_routing(set->writer, number, &shard->builder.header);
        status =
            fksdb_set_publisher_create_file(&set->publisher, &shard->builder.header, &shard->file);
    }
    if (status == FKSDB_OK) {
        shard->job.is_long = true;
        fksdb_job_start(set->slots > 1 ? shard->build.pool : NULL, &shard->job, write_shard, shard);
    }
    return status;
}

static fksdb_status publish_shard(set_build *set, uint32_t number)
{
    const fksdb_context *build = &set->writer->build;
    open_shard *shard = &set->shards[number % set->slots];
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && !fksdb_job_poll(build->pool, &shard->job)) {
        status = fksdb_meter_report(&set->resolver.meter);
    }
    if (status == FKSDB_OK) {
        status = fksdb_job_await(build->pool, &shard->job, build->error);
    }
    if (status == FKSDB_OK) {
        status = fksdb_meter_report(&set->resolver.meter);
    }
    if (status != FKSDB_OK || shard->is_kept) {
        return status;
    }
    if (set->writer->steps != NULL) {
        status = set->writer->steps->review(set->writer, shard->file.descriptor);
    }
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_add(&set->publisher, &shard->file, &shard->builder.header);
        fksdb_atomic_file_close(&shard->file);
    }
    return status;
}

static void close_shards(set_build *set)
{
    atomic_store(&set->is_given_up, true);
    for (open_shard *shard = set->shards; shard < set->shards + set->slots; shard++) {
        /* A builder that a fork tore from its helper may be half changed. */
        if (!fksdb_job_was_cut_off(&shard->job)) {
            (void)fksdb_job_drop(set->writer->build.pool, &shard->job, NULL);
            fksdb_file_builder_free(&shard->builder);
        }
        fksdb_atomic_file_close(&shard->file);
    }
    free(set->shards);
}

static fksdb_status add_shards(set_build *set)
{
    uint32_t count = set->writer->options.shard_count;
    plan_shards(set);
    set->shards = calloc(set->slots, sizeof *set->shards);
    if (set->shards == NULL) {
        return fksdb_fail_memory(set->writer->build.error);
    }
    fksdb_status status = FKSDB_OK;
    for (uint32_t number = 0; status == FKSDB_OK && number < count + set->slots; number++) {
        if (number == count) {
            fksdb_resolver_free(&set->resolver);
        }
        if (number >= set->slots) {
            status = publish_shard(set, number - set->slots);
        }
        if (status == FKSDB_OK && number < count) {
            status = start_shard(set, number);
        }
    }
    close_shards(set);
    return status;
}

static fksdb_status publish_set(set_build *set)
{
    const fksdb_writer *writer = set->writer;
    fksdb_status status = fksdb_set_publisher_begin(
        &set->publisher, &writer->build, &writer->destination, writer->options.shard_count);
    if (status == FKSDB_OK) {
        status = add_shards(set);
    }
    if (status == FKSDB_OK) { /* the last chance to cancel */
        status = fksdb_context_report(&writer->build, "publishing", 0, 0);
    }
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_commit(&set->publisher);
    }
    fksdb_set_publisher_end(&set->publisher);
    return status;
}

fksdb_status fksdb_shards_build(fksdb_writer *writer)
{
    set_build set = {.writer = writer};
    fksdb_status status =
        fksdb_resolver_start(&set.resolver, writer, fksdb_context_spare(&writer->build));
    if (status == FKSDB_OK) {
        status = publish_set(&set);
    }
    fksdb_resolver_free(&set.resolver);
    return status;
}
