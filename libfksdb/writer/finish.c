/* Finishing a writer: from sorted records to a published file or set. */
#include "libfksdb/writer/index/index.h"
#include "libfksdb/writer/publish/atomic_file.h"
#include "libfksdb/writer/resolve.h"
#include "libfksdb/writer/shards.h"

_Static_assert(FKSDB_ROUTE_SEED == FKSDB_FIRST_SEED,
               "a key is hashed once for its shard, its place in the fixed layout, and the first "
               "try at an index");

static fksdb_status publish_file(fksdb_writer *writer, fksdb_file_builder *builder)
{
    const fksdb_context *build = &writer->build;
    const fksdb_destination *destination = &writer->destination;
    fksdb_access_losses losses = {0};
    fksdb_atomic_file file;
    int failure = fksdb_atomic_file_create(
        &file, destination->directory, fksdb_model_make(destination->name, NULL), NULL, &losses);
    fksdb_status status = fksdb_context_status(build, failure, "create");
    if (status == FKSDB_OK) {
        fksdb_writer_set_routing(writer, writer->options.shard_number, &builder->header);
        status = fksdb_file_builder_write(builder, file.descriptor);
    }
    fksdb_file_builder_free(builder); /* now, so that the sync does not write the spool too */
    if (status == FKSDB_OK && writer->steps != NULL) {
        status = writer->steps->review(writer, file.descriptor);
    }
    if (status == FKSDB_OK) {
        status = fksdb_context_report(build, "publishing", 0, 0); /* the last chance to cancel */
    }
    if (status == FKSDB_OK) {
        file.turn = build->turn;
        failure = fksdb_atomic_file_commit(&file, destination->name, build->syncs);
        status = fksdb_turn_status(build, failure, "write");
    }
    fksdb_atomic_file_close(&file);
    if (status == FKSDB_OK) {
        failure = fksdb_directory_sync(build, destination->directory);
        status = fksdb_context_status(build, failure,
                                      "sync the directory, though the new file is in place");
        fksdb_losses_warn(build, &losses);
    }
    return status;
}

static fksdb_status finish_file(fksdb_writer *writer)
{
    if (writer->sorter.build == NULL && writer->base.cursor == NULL && writer->steps == NULL) {
        fksdb_spool_free(&writer->dropped_keys);
        return publish_file(writer, &writer->builder);
    }
    fksdb_resolver resolver;
    fksdb_context build = writer->build;
    fksdb_file_builder merged = {0};
    fksdb_status status = fksdb_resolver_start(&resolver, writer, fksdb_context_share(&build));
    if (status == FKSDB_OK) {
        uint64_t held = fksdb_sorter_memory(&writer->sorter);
        held -= fksdb_min(held, fksdb_context_spare(&build));
        status = fksdb_file_builder_init_for(&merged, &build, held,
                                             (fksdb_forecast){writer->added, resolver.meter.total});
    }
    if (status == FKSDB_OK) {
        status = fksdb_resolver_fill(&resolver, 0, &merged);
    }
    fksdb_resolver_free(&resolver);
    if (status == FKSDB_OK) {
        status = publish_file(writer, &merged);
    }
    fksdb_file_builder_free(&merged);
    return status;
}

fksdb_status fksdb_writer_finish(fksdb_writer *writer)
{
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    writer->is_finished = true;
    writer->build.process = fksdb_os_process();
    writer->build.has_networks =
        fksdb_metadata_type(&writer->metadata, FKSDB_KEYS).kind == FKSDB_KIND_IP;
    fksdb_status status =
        fksdb_metadata_finish(&writer->metadata, &writer->build, &writer->build.metadata);
    if (status == FKSDB_OK) {
        status = fksdb_writer_makes_set(writer) ? fksdb_shards_build(writer) : finish_file(writer);
    }
    fksdb_file_builder_free(&writer->builder);
    fksdb_sorter_free(&writer->sorter);
    fksdb_spool_free(&writer->dropped_keys);
    fksdb_pool_stop(&writer->pool);
    if (writer->build.turn != NULL) {
        fksdb_turn_end(writer->build.turn);
    }
    return fksdb_writer_leave(writer, status);
}
