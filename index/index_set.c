#include "index/index_set.h"

#include <math.h>

static Text copy_into(Region *region, Text text) {
    char *bytes = region_allocate(region, text.length + 1);
    memcpy(bytes, text.bytes, text.length);
    bytes[text.length] = '\0';
    return (Text){bytes, text.length};
}

Index index_create(Task *task, const AccessPath *path, Text target, Text type) {
    Region *region = region_create(task);
    IndexName *name = region_allocate(region, sizeof *name);
    name->target = copy_into(region, target);
    name->type = copy_into(region, type).bytes;
    name->record = (IndexRecord){0};
    atomic_init(&name->uses, 0);
    atomic_init(&name->worth, 0);
    return (Index){path, region,
                   memset(region_allocate(region, path->state_size), 0, path->state_size), name, 0};
}

const Index *index_set_find(const IndexSet *set, const AccessPath *path, Text target,
                            const char *type) {
    for (const Index *index = set->items; index < set->items + set->count; index++)
        if (index->path == path && text_equal(index->name->target, target) &&
            text_is(text_of(type), index->name->type))
            return index;
    return NULL;
}

const Index *index_set_same(const IndexSet *set, const Index *index) {
    for (size_t i = 0; i < set->count; i++)
        if (set->items[i].region == index->region)
            return &set->items[i];
    return NULL;
}

size_t index_set_bytes(const IndexSet *set) {
    size_t bytes = 0;
    for (size_t i = 0; i < set->count; i++)
        bytes += set->items[i].path->traits & PATH_ALWAYS ? 0 : set->items[i].bytes;
    return bytes;
}

/* An estimate visits index nodes too. It runs on a copy of the walk, so that only the visits of
 * the index that answers are reported. */
static bool try_index(const Index *index, const Walk *walk, Question *question, Estimate *best) {
    Estimate estimate = {.cost = best->cost};
    Walk trial = *walk;
    if (!index->path->estimate(index->state, &trial, question, &estimate) ||
        estimate.cost >= best->cost)
        return false;
    *best = estimate;
    return true;
}

const Index *index_set_choose(const IndexSet *set, const AccessPath *only, Walk *walk,
                              Question *question, Estimate *estimate) {
    question->indexes = set;
    /* Asking one more index would cost more than this. */
    enum { NOT_WORTH_BEATING = 48 };
    const Index *chosen = NULL;
    for (const Index *index = set->items;
         index < set->items + set->count && !(chosen && estimate->cost < NOT_WORTH_BEATING);
         index++)
        if ((!only || index->path == only) && try_index(index, walk, question, estimate))
            chosen = index;
    return chosen;
}

static const Index *choose_among_constant(const IndexSet *set, Walk *walk, Question *question,
                                          Estimate *estimate) {
    const Index *chosen = NULL;
    for (const Index *index = set->items; index < set->items + set->count; index++)
        if (index->path->traits & PATH_ALWAYS && try_index(index, walk, question, estimate))
            chosen = index;
    return chosen;
}

size_t index_set_cardinality(const IndexSet *set, Walk *walk, const Pattern *pattern,
                             NodeRange range) {
    if (!pattern)
        return walk->graph->named.count;
    pattern = pattern_tree_suffix(walk->arena, pattern);
    Question question = {.automaton = automaton_of_pattern(walk->arena, walk->graph, pattern),
                         .pattern = pattern,
                         .range = range};
    Estimate estimate = {.cost = INFINITY, .count = range.end - range.first};
    choose_among_constant(set, walk, &question, &estimate);
    return estimate.count;
}
