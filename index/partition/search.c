#include "index/partition/search.h"

typedef struct {
    const PartitionIndex *index;
    Walk *walk;
    Match *match;
    Signature needed;
    double limit; /* of index nodes to visit */
} Search;

/* Backwards, since most paths differ from a query near their end. */
static bool accepts(Search *search, const LabelPath *path) {
    const Automaton *automaton = search->match->automaton;
    States states = automaton->accepting & automaton_admits(automaton, path->label);
    while (states && path->parent != PATH_ROOT) {
        search->match->visited++;
        states = automaton_previous(automaton, states, EDGE_TREE);
        path = partition_label_path(search->index, path->parent);
        if (states & START && (automaton->anywhere || path->parent == PATH_ROOT))
            return true;
        states &= automaton_admits(automaton, path->label) & ~START;
    }
    return false;
}

/* With `label` NO_LABEL, the partition's paths of any label. */
static void search_partition(Search *search, uint32_t partition, Label label) {
    search->match->visited++;
    if (search->needed & ~partition_get(search->index, partition)->labels)
        return;
    PAIR_SET_EACH_OF (member, &search->index->members, partition) {
        if ((double)search->match->visited > search->limit)
            return;
        const LabelPath *path = partition_label_path(search->index, pair_value(*member.at));
        search->match->visited++;
        if ((label == NO_LABEL || path->label == label) && !(search->needed & ~path->labels) &&
            accepts(search, path))
            match_add(search->walk, search->match, &path->extent, true);
    }
    task_tick(search->walk->arena->task, partition_get(search->index, partition)->size);
}

static void search_label(Search *search, Label label) {
    uint32_t key = partition_key_of(search->index, label);
    uint32_t required = 0;
    uint32_t bit = 1;
    PAIR_SET_EACH_OF (anchor, &search->index->anchors, key) {
        required |= automaton_requires(search->match->automaton, pair_value(*anchor.at)) ? bit : 0;
        bit <<= 1;
    }
    PAIR_SET_EACH_OF (held, &search->index->labelled, key)
        if (!(required & ~partition_get(search->index, pair_value(*held.at))->anchors))
            search_partition(search, pair_value(*held.at), label);
}

/* A pattern of child steps from the root is followed down the paths, whatever else has its labels.
 * `whole` is cleared if some of its nodes may have overflowed. */
static NodeList descend(Search *search, const Pattern *pattern, bool *whole) {
    const PartitionIndex *index = search->index;
    Arena *arena = search->walk->arena;
    NodeList above = pattern ? descend(search, pattern->previous, whole) : (NodeList){0};
    NodeList reached = {0};
    if (!pattern && index->paths.count)
        VECTOR_PUSH(arena, &reached, 0);
    for (size_t i = 0; i < above.count; i++) {
        if (pattern->test.label != NO_LABEL) {
            uint32_t path = partition_find_path(index, above.items[i], pattern->test.label);
            if (path != NO_ENTRY)
                VECTOR_PUSH(arena, &reached, path);
            else
                *whole = false;
            continue;
        }
        *whole = false;
        PAIR_SET_EACH_OF (child, &index->children, above.items[i])
            if (label_test_matches(&pattern->test, &search->walk->graph->labels,
                                   partition_label_path(index, pair_value(*child.at))->label))
                VECTOR_PUSH(arena, &reached, pair_value(*child.at));
    }
    search->match->visited += above.count;
    return reached;
}

static bool has_only_child_steps(const Pattern *pattern) {
    while (pattern && pattern->axis == AXIS_CHILD)
        pattern = pattern->previous;
    return !pattern;
}

static void add_overflows(Search *search, const NodeList *labels, bool named) {
    const PartitionIndex *index = search->index;
    NodeList paths = {0};
    for (size_t i = 0; i < (named ? labels->count : index->overflows.count); i++) {
        uint32_t path = named ? partition_find_path(index, PATH_OVERFLOW, labels->items[i])
                              : index->overflows.items[i];
        if (path == NO_ENTRY)
            path = partition_find_path(index, PATH_MERGED_OVERFLOW, labels->items[i]);
        if (path != NO_ENTRY)
            VECTOR_PUSH(search->walk->arena, &paths, path);
    }
    NodeSet distinct = node_set_sort(search->walk->arena, &paths);
    for (size_t i = 0; i < distinct.count; i++)
        match_add(search->walk, search->match,
                  &partition_label_path(index, distinct.ids[i])->extent, false);
}

bool partition_estimate(const void *state, Walk *walk, const Question *question,
                        Estimate *estimate) {
    const PartitionIndex *index = state;
    if (!question->automaton || question->automaton->crosses)
        return false;
    Search search = {index, walk, match_begin(walk, question), 0, estimate->cost};
    const Automaton *automaton = search.match->automaton;
    NodeList labels = {0};
    bool named = automaton_labels(walk->arena, automaton, automaton->accepting, &labels);
    bool whole = question->pattern && has_only_child_steps(question->pattern);
    if (whole) {
        NodeList paths = descend(&search, question->pattern, &whole);
        for (size_t i = 0; i < paths.count; i++)
            match_add(walk, search.match, &partition_label_path(index, paths.items[i])->extent,
                      true);
    } else {
        search.needed = automaton_needs(walk->arena, automaton, SIGNATURE_BITS)[0];
        for (size_t i = 0; named && i < labels.count; i++)
            search_label(&search, labels.items[i]);
        for (uint32_t i = 0; !named && i < index->partitions.count; i++)
            search_partition(&search, i, NO_LABEL);
    }
    if (index->overflows.count && !whole)
        add_overflows(&search, &labels, named);
    return (double)search.match->visited <= search.limit &&
           match_estimate(search.match, walk, question, estimate);
}
