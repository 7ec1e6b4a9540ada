/* Reading the nodes of the page index through a source. */
#ifndef FKSDB_READER_SOURCE_NODES_H
#define FKSDB_READER_SOURCE_NODES_H

#include "format/page_index.h"
#include "libfksdb/reader/source/source.h"

FKSDB_INLINE bool fksdb_has_page_index(const fksdb_file *file)
{
    return file->header.sections[FKSDB_PAGE_INDEX].size > 0;
}

/* The nodes end where the offset of the root starts. */
FKSDB_INLINE fksdb_extent fksdb_root_extent(const fksdb_file *file)
{
    uint64_t size = file->header.sections[FKSDB_PAGE_INDEX].size;
    return (fksdb_extent){FKSDB_PAGE_INDEX, size - FKSDB_ROOT_OFFSET_SIZE, FKSDB_ROOT_OFFSET_SIZE};
}

/* As much as a node at any offset is likely to take. */
FKSDB_INLINE fksdb_extent fksdb_node_extent(const fksdb_file *file, uint64_t offset)
{
    uint64_t end = fksdb_root_extent(file).offset;
    offset = fksdb_min(offset, end);
    return (fksdb_extent){FKSDB_PAGE_INDEX, offset, fksdb_min(FKSDB_USUAL_NODE, end - offset + 1)};
}

static inline fksdb_status fksdb_fail_node(fksdb_source *source, uint64_t offset)
{
    return fksdb_source_fail(source, fksdb_node_extent(source->file, offset),
                             "a node is malformed");
}

FKSDB_INLINE fksdb_status fksdb_read_root(fksdb_source *source, uint64_t *offset)
{
    const uint8_t *bytes = NULL;
    fksdb_status status = fksdb_source_read(source, fksdb_root_extent(source->file), &bytes);
    if (status == FKSDB_OK) {
        *offset = fksdb_load_64(bytes);
    }
    return status;
}

/* Reads so many more bytes of the node at this offset. */
FKSDB_INLINE fksdb_status fksdb_read_node_part(fksdb_source *source, uint64_t node, uint64_t *at,
                                               size_t size, const uint8_t **bytes)
{
    uint64_t end = fksdb_root_extent(source->file).offset;
    if (FKSDB_UNLIKELY(*at > end || size > end - *at)) {
        return fksdb_fail_node(source, node);
    }
    *at += size;
    return fksdb_source_read(source, (fksdb_extent){FKSDB_PAGE_INDEX, *at - size, size}, bytes);
}

/* The offset may be any. A node that it gives has an entry, and lies within the section. */
FKSDB_INLINE fksdb_status fksdb_read_node(fksdb_source *source, uint64_t offset, fksdb_node *node)
{
    const uint8_t *head = NULL;
    uint64_t at = offset;
    fksdb_status status = fksdb_read_node_part(source, offset, &at, FKSDB_NODE_HEAD, &head);
    if (status != FKSDB_OK) {
        return status;
    }
    *node = fksdb_node_head_load(head);
    if (FKSDB_UNLIKELY(node->count == 0)) {
        return fksdb_fail_node(source, offset);
    }
    status = fksdb_read_node_part(source, offset, &at, (size_t)node->count * FKSDB_NODE_ENTRY,
                                  &node->entries);
    if (status == FKSDB_OK) {
        status = fksdb_read_node_part(source, offset, &at, fksdb_node_text_size(node), &node->text);
    }
    return status;
}

#endif
