#include "libfksdb/checker/marks.h"

static const char malformed_node[] = "a node is malformed";
static const char stray_mark[] = "a mark does not point to the first record of a key";

/* One fault puts the rest of the tree in doubt, so it ends this part of the check. */
static fksdb_status report_node(fksdb_marks *marks, uint64_t offset, const char *fault)
{
    fksdb_extent bytes = fksdb_node_extent(marks->checker->file, offset);
    marks->mark = UINT64_MAX;
    return fksdb_checker_report(
        marks->checker,
        fksdb_finding_at(marks->checker, "page-index", bytes.section, bytes.offset, bytes.size),
        "%s", fault);
}

static fksdb_node_entry current_entry(const fksdb_visited_node *visited)
{
    return fksdb_node_entry_load(visited->node.entries, visited->entry);
}

static bool load_node(const fksdb_marks *marks, uint64_t offset, fksdb_visited_node *visited)
{
    fksdb_source source = fksdb_source_of(marks->checker->file, FKSDB_VERIFY_NOTHING);
    *visited = (fksdb_visited_node){.offset = offset, .shared = marks->separator_size};
    if (fksdb_read_node(&source, offset, &visited->node) != FKSDB_OK) {
        return false;
    }
    fksdb_node_entry first = current_entry(visited);
    return (first.first_byte | first.shared | first.text_end) == 0 &&
           (visited->node.level == 0 || (visited->node.before | visited->node.end) == 0);
}

/* Goes from the current entry of a level to the first mark below it, which must follow the last
 * one. */
static fksdb_status descend(fksdb_marks *marks, unsigned level)
{
    for (; level > 0; level--) {
        uint64_t child = current_entry(&marks->path[level]).target;
        if (!load_node(marks, child, &marks->path[level - 1]) ||
            marks->path[level - 1].node.level != level - 1) {
            return report_node(marks, child, malformed_node);
        }
    }
    const fksdb_visited_node *leaf = &marks->path[0];
    if (leaf->entry == 0 && leaf->node.before != marks->mark) {
        return report_node(marks, leaf->offset, "a leaf is wrong about the mark before it");
    }
    marks->mark = current_entry(leaf).target;
    return FKSDB_OK;
}

fksdb_status fksdb_marks_start(fksdb_marks *marks, fksdb_checker *checker)
{
    fksdb_source source = fksdb_source_of(checker->file, FKSDB_VERIFY_NOTHING);
    uint64_t offset = 0;
    fksdb_visited_node root;
    marks->checker = checker;
    if (!fksdb_has_page_index(checker->file)) {
        marks->mark = UINT64_MAX;
        return FKSDB_OK;
    }
    if (fksdb_read_root(&source, &offset) != FKSDB_OK || !load_node(marks, offset, &root)) {
        return report_node(marks, offset, malformed_node);
    }
    marks->top = root.node.level;
    marks->path[marks->top] = root;
    fksdb_status status = descend(marks, marks->top);
    if (marks->mark != 0 && marks->mark != UINT64_MAX) {
        return report_node(marks, marks->path[0].offset, "the first mark is not 0");
    }
    return status;
}

/* Turns the current separator into that of a level's next entry. The entry is coded against the
 * level's previous one, but the current separator lies between the two, and so starts with the
 * bytes that they share. False unless the entry counts those bytes exactly. */
static bool take_separator(fksdb_marks *marks, unsigned level)
{
    fksdb_visited_node *visited = &marks->path[level];
    fksdb_node_entry entry = fksdb_node_entry_load(visited->node.entries, ++visited->entry);
    const uint8_t *rest = NULL;
    size_t size = 0;
    if (!fksdb_node_rest(&visited->node, visited->entry, &rest, &size) ||
        entry.shared > visited->shared || entry.shared + 1 + size > FKSDB_KEY_LIMIT) {
        return false;
    }
    size_t common = entry.shared;
    size_t left = marks->separator_size - common;
    if (left > 0 && entry.first_byte == marks->separator[common]) {
        common += 1 + fksdb_common_size(rest, marks->separator + common + 1,
                                        (size_t)fksdb_min(size, left - 1));
    }
    marks->separator_node = visited->offset;
    marks->separator[entry.shared] = entry.first_byte;
    memcpy(marks->separator + entry.shared + 1, rest, size);
    marks->separator_size = entry.shared + 1 + size;
    bool is_exact = entry.shared == fksdb_min(visited->shared, common);
    visited->shared = marks->separator_size;
    for (unsigned above = level + 1; above <= marks->top; above++) {
        marks->path[above].shared = (size_t)fksdb_min(marks->path[above].shared, common);
    }
    return is_exact;
}

static fksdb_status advance_mark(fksdb_marks *marks)
{
    const fksdb_visited_node leaf = marks->path[0];
    uint64_t next = marks->checker->file->index.records_size;
    unsigned level = 0;
    while (level <= marks->top && marks->path[level].entry + 1 == marks->path[level].node.count) {
        level++;
    }
    if (level > marks->top) {
        marks->mark = UINT64_MAX;
    } else if (!take_separator(marks, level)) {
        return report_node(marks, marks->path[level].offset, "a separator is malformed");
    } else {
        fksdb_status status = descend(marks, level);
        if (marks->mark == UINT64_MAX) {
            return status;
        }
        next = marks->mark;
    }
    if (level > 0 && leaf.node.end != next) {
        return report_node(marks, leaf.offset, "a leaf is wrong about the mark after it");
    }
    return FKSDB_OK;
}

fksdb_status fksdb_marks_compare(fksdb_marks *marks, const fksdb_record *before,
                                 const fksdb_record *record)
{
    if (record->offset != marks->mark ||
        (before->key != NULL && fksdb_record_compare(before, record) == 0)) {
        return report_node(marks, marks->path[0].offset, stray_mark);
    }
    const fksdb_record separator = {.key = marks->separator, .key_size = marks->separator_size};
    if ((before->key != NULL && fksdb_record_compare(before, &separator) >= 0) ||
        fksdb_record_compare(&separator, record) > 0) {
        return report_node(marks, marks->separator_node,
                           "a separator does not agree with the records");
    }
    return advance_mark(marks);
}

fksdb_status fksdb_marks_skip(fksdb_marks *marks, uint64_t offset)
{
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && marks->mark <= offset) {
        uint64_t passed = marks->mark;
        status = advance_mark(marks);
        if (marks->mark <= passed) { /* or a tree that shares its nodes could take for ever */
            return report_node(marks, marks->path[0].offset, stray_mark);
        }
    }
    return status;
}

fksdb_status fksdb_marks_finish(fksdb_marks *marks)
{
    return marks->mark == UINT64_MAX ? FKSDB_OK
                                     : report_node(marks, marks->path[0].offset, stray_mark);
}
