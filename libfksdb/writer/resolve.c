#include "libfksdb/writer/resolve.h"

static fksdb_status sort_dropped_keys(fksdb_writer *writer)
{
    fksdb_spool_reader reader = {0};
    fksdb_status status = fksdb_spool_append_entry(&writer->dropped_keys, writer->repeats);
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(&writer->dropped_keys);
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_reader_open(&reader, fksdb_run_of_records(&writer->dropped_keys),
                                         FKSDB_READER_BUFFER);
    }
    while (status == FKSDB_OK && writer->counts.duplicates_dropped > 0) {
        status = fksdb_spool_reader_next(&reader, writer->build.error);
        if (status == FKSDB_OK) {
            fksdb_pending_record repeats = reader.pending;
            repeats.label.origin = fksdb_load_64(repeats.value);
            writer->counts.duplicates_dropped -= repeats.label.origin;
            status = fksdb_sorter_add(&writer->sorter, &repeats);
        }
    }
    fksdb_spool_reader_free(&reader);
    fksdb_spool_free(&writer->dropped_keys);
    return status;
}

FKSDB_INLINE fksdb_status advance_base(fksdb_resolver *resolver)
{
    fksdb_writer *writer = resolver->writer;
    if (writer->base.cursor != NULL) {
        return fksdb_added_database_next(&writer->base, &resolver->from_base, &writer->error);
    }
    fksdb_status status = fksdb_spool_reader_next(&resolver->head_start, &writer->error);
    resolver->from_base = resolver->head_start.has_ended ? NULL : &resolver->head_start.pending;
    return status;
}

FKSDB_INLINE void choose_next(fksdb_resolver *resolver)
{
    const fksdb_pending_record *base = resolver->from_base;
    const fksdb_pending_record *sorted = resolver->from_sorter;
    bool takes_base =
        base != NULL && (sorted == NULL ||
                         fksdb_order_precedes(resolver->writer->sorter.order, base, 0, sorted, 1));
    resolver->next = takes_base ? base : sorted;
}

FKSDB_INLINE fksdb_status pass_record(fksdb_resolver *resolver)
{
    fksdb_status status = fksdb_meter_count(&resolver->meter, resolver->next);
    if (status == FKSDB_OK && resolver->next == resolver->from_base) {
        status = advance_base(resolver);
    } else if (status == FKSDB_OK) {
        status = fksdb_ranges_next(&resolver->writer->sorter.ranges, &resolver->from_sorter);
    }
    if (status == FKSDB_OK) {
        choose_next(resolver);
    }
    return status;
}

static fksdb_status start_base(fksdb_resolver *resolver)
{
    fksdb_spool *head_start = &resolver->writer->builder.records.bytes;
    resolver->meter.total +=
        fksdb_spool_size(head_start) + fksdb_added_database_size(&resolver->writer->base);
    fksdb_status status = fksdb_spool_settle(head_start);
    if (status == FKSDB_OK) {
        status = fksdb_spool_reader_open(&resolver->head_start, fksdb_run_of_records(head_start),
                                         FKSDB_READER_BUFFER);
    }
    return status == FKSDB_OK ? advance_base(resolver) : status;
}

static fksdb_status start_sorted(fksdb_resolver *resolver, uint64_t memory)
{
    fksdb_writer *writer = resolver->writer;
    fksdb_status status = FKSDB_OK;
    if (writer->counts.duplicates_dropped > 0) {
        status = sort_dropped_keys(writer);
    }
    if (status == FKSDB_OK) {
        status = fksdb_sorter_finish(&writer->sorter, memory);
    }
    if (status == FKSDB_OK) {
        resolver->meter.total += writer->sorter.runs->size;
        status = fksdb_ranges_next(&writer->sorter.ranges, &resolver->from_sorter);
    }
    return status;
}

fksdb_status fksdb_resolver_start(fksdb_resolver *resolver, fksdb_writer *writer, uint64_t memory)
{
    *resolver = (fksdb_resolver){.writer = writer, .meter = {&writer->build, "merging", 0, 0, 0}};
    fksdb_status status = writer->sorter.build != NULL ? start_sorted(resolver, memory) : FKSDB_OK;
    if (status == FKSDB_OK) {
        status = start_base(resolver);
    }
    if (status == FKSDB_OK && writer->steps != NULL) {
        status = writer->steps->start(resolver);
    }
    if (status == FKSDB_OK) {
        choose_next(resolver);
    }
    return status;
}

void fksdb_resolver_free(fksdb_resolver *resolver)
{
    fksdb_spool_reader_free(&resolver->head_start);
    fksdb_added_database_close(&resolver->writer->base);
    fksdb_sorter_free(&resolver->writer->sorter);
    if (resolver->writer->steps != NULL) {
        resolver->writer->steps->stop(resolver->writer);
    }
    fksdb_file_builder_free(&resolver->writer->builder);
}

FKSDB_INLINE bool key_goes_on(const fksdb_resolver *resolver)
{
    return resolver->next != NULL &&
           fksdb_last_key_compare(&resolver->writer->last_key, resolver->next) == 0;
}

static fksdb_status skip_deleted(fksdb_resolver *resolver, bool was_there)
{
    fksdb_writer_counts *counts = &resolver->writer->counts;
    fksdb_status status = FKSDB_OK;
    uint64_t lists = 0;
    while (status == FKSDB_OK && key_goes_on(resolver)) {
        const fksdb_pending_record *pending = resolver->next;
        if (pending->label.is_deletion) {
            lists |= (uint64_t)1 << (pending->value_size > 0 ? pending->value[0] % 64U : 0);
        } else {
            was_there = true;
        }
        status = pass_record(resolver);
    }
    counts->keys_deleted += was_there;
    counts->keys_not_found += !was_there;
    counts->matched_lists |= was_there ? lists : 0;
    return status;
}

/* A deletion comes before the records of its key. */
FKSDB_INLINE fksdb_status resolve_key(fksdb_resolver *resolver, fksdb_file_builder *builder,
                                      bool was_there)
{
    fksdb_writer *writer = resolver->writer;
    fksdb_last_key_set(&writer->last_key, resolver->next);
    if (FKSDB_UNLIKELY(resolver->next->label.is_deletion)) {
        return skip_deleted(resolver, was_there);
    }
    fksdb_status status = fksdb_file_builder_add(builder, resolver->next, true);
    while (status == FKSDB_OK) {
        status = pass_record(resolver);
        if (status != FKSDB_OK || !key_goes_on(resolver)) {
            break;
        }
        status = fksdb_writer_take_repeat(writer, builder, resolver->next,
                                          fksdb_duplicates_judge(writer->options.duplicates, true));
    }
    return status;
}

fksdb_status fksdb_resolver_fill_key(fksdb_resolver *resolver, fksdb_file_builder *builder,
                                     bool was_there)
{
    return resolve_key(resolver, builder, was_there);
}

fksdb_status fksdb_resolver_fill(fksdb_resolver *resolver, uint32_t shard,
                                 fksdb_file_builder *builder)
{
    if (resolver->writer->steps != NULL) {
        return resolver->writer->steps->fill(resolver, shard, builder);
    }
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && fksdb_is_in_shard(resolver->next, shard)) {
        status = resolve_key(resolver, builder, false);
    }
    return status;
}
