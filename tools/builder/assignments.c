#include "tools/builder/assignments.h"

#include "tools/common/options.h"
#include "tools/common/slices.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    char *text;
    fksdb_slice name;
    size_t place; /* on the command line */
} assignment;

fksdb_slice assignment_name(const char *text)
{
    return (fksdb_slice){text, strcspn(text, "=")};
}

void assignments_add(path_list *self, const char *text)
{
    if (strchr(text, '=') == NULL || text[0] == '=') {
        options_fail("--meta takes NAME=VALUE, not %s", quote(text, strlen(text)).text);
    }
    if (strncmp(text, RESERVED_PREFIX, strlen(RESERVED_PREFIX)) == 0) {
        options_fail("--meta cannot set %s: names that start with \"" RESERVED_PREFIX
                     "\" are reserved",
                     quote(text, assignment_name(text).size).text);
    }
    paths_add(self, text);
}

static int compare_assignments(const void *left, const void *right)
{
    const assignment *a = left;
    const assignment *b = right;
    int order = slices_compare(a->name, b->name);

    return order != 0 ? order : (a->place > b->place) - (a->place < b->place);
}

void assignments_sort_unique(path_list *self)
{
    size_t count = self->count;
    assignment *sorted = calloc(count + 1, sizeof *sorted);
    bool was_replaced = false;

    if (sorted == NULL) {
        message_fatal("out of memory");
    }
    for (size_t i = 0; i < count; i++) {
        sorted[i] = (assignment){self->items[i], assignment_name(self->items[i]), i};
    }
    qsort(sorted, count, sizeof *sorted, compare_assignments);
    self->count = 0;
    for (size_t i = 0; i < count; i++) {
        fksdb_slice name = sorted[i].name;
        bool is_replaced = i + 1 < count && slices_compare(name, sorted[i + 1].name) == 0;
        if (is_replaced && !was_replaced) {
            message("warning: --meta gives %s more than once, and only the last counts",
                    quote(name.data, name.size).text);
        }
        if (is_replaced) {
            free(sorted[i].text);
        } else {
            self->items[self->count++] = sorted[i].text;
        }
        was_replaced = is_replaced;
    }
    free(sorted);
}

static int compare_with_item(const void *name, const void *item)
{
    return slices_compare(*(const fksdb_slice *)name, assignment_name(*(char *const *)item));
}

bool assignments_have(const path_list *self, fksdb_slice name)
{
    return self->count > 0 &&
           bsearch(&name, self->items, self->count, sizeof *self->items, compare_with_item) != NULL;
}
