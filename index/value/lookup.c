#include "index/value/lookup.h"

#include "base/sort.h"
#include "index/value/keys.h"

#include <math.h>

/* A stretch of the postings. */
typedef struct {
    uint32_t first;
    uint32_t last;
    bool certain;
} KeyRange;

typedef struct {
    VECTOR(KeyRange) key_ranges;
    PairList trigrams; /* how many nodes have it, and its number; rarest first */
} Lookup;

static bool serves(const ValuePlan *plan, const Question *question) {
    const ValueTest *test = question->value;
    if (!test || test->type != plan->type || test->comparison == COMPARE_UNEQUAL ||
        question->on_text != plan->on_text)
        return false;
    const Pattern *step = question->pattern;
    for (uint32_t i = 0; i < plan->length; i++, step = step->previous)
        if (!step || step->test.label != plan->labels[i] ||
            (i + 1 < plan->length && step->axis != AXIS_CHILD))
            return false;
    return true;
}

static void find_equal(const ValueIndex *index, Arena *arena, const ValueTest *test,
                       Lookup *lookup) {
    for (size_t i = 0; i < test->text_count; i++) {
        bool exact = test->texts[i].length <= LONGEST_EXACT_STRING;
        uint32_t key =
            exact ? dictionary_find(&index->strings, test->texts[i]) : key_of_hash(test->texts[i]);
        if (!exact || key != NO_ENTRY)
            VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){key, key, exact});
    }
}

/* For a range or an order, whose bound has that key. */
static void find_range(Arena *arena, const ValueTest *test, uint32_t key, Lookup *lookup) {
    bool exact = key % 2 == 0;
    if (comparison_holds(test->comparison, 0, 1) && key > KEY_OF_OTHERS + 1)
        VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){KEY_OF_OTHERS + 1, key - 1, true});
    if (comparison_holds(test->comparison, 0, 0) || !exact)
        VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){key, key, exact});
    if (comparison_holds(test->comparison, 1, 0))
        VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){key + 1, UINT32_MAX, true});
}

static void find_numbers(Arena *arena, const ValueTest *test, Lookup *lookup) {
    if (!isnan(test->number))
        find_range(arena, test, key_of_number(test->number), lookup);
    if (test->met_other)
        VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){KEY_OF_OTHERS, KEY_OF_OTHERS, false});
}

static void find_prefix(Arena *arena, Text prefix, Lookup *lookup) {
    size_t hashed = key_prefix_length(prefix.length);
    KeyRange keys = {key_of_start(prefix, 0), key_of_start(prefix, UINT8_MAX),
                     !hashed && !memchr(prefix.bytes, '\0', prefix.length)};
    if (hashed)
        keys.first = keys.last = key_of_hash(text_slice(prefix, 0, hashed));
    VECTOR_PUSH(arena, &lookup->key_ranges, keys);
}

static void find_trigrams(const ValueIndex *index, Arena *arena, Text needle, Lookup *lookup) {
    for (size_t at = 0; at + TRIGRAM <= needle.length; at++) {
        uint32_t trigram = dictionary_find(&index->strings, text_slice(needle, at, at + TRIGRAM));
        if (trigram == NO_ENTRY) {
            lookup->trigrams.count = 0;
            return;
        }
        VECTOR_PUSH(arena, &lookup->trigrams,
                    pair_of((uint32_t)value_extent(index, trigram)->live, trigram));
    }
    lookup->trigrams.count = sort_unique_64(arena, lookup->trigrams.items, lookup->trigrams.count);
}

static Pair first_pair(KeyRange keys, NodeRange range) {
    return pair_of(keys.first, range.first);
}

static Pair last_pair(KeyRange keys, NodeRange range) {
    return pair_of(keys.last, range.end - 1);
}

bool value_estimate(const void *state, Walk *walk, const Question *question, Estimate *estimate) {
    const ValueIndex *index = state;
    const ValueTest *test = question->value;
    if (!serves(&index->plan, question) ||
        (test->type == VALUE_SUBSTRING && test->texts[0].length < TRIGRAM))
        return false;
    Lookup *lookup = ARENA_NEW(walk->arena, Lookup);
    if (test->type == VALUE_EQUALITY)
        find_equal(index, walk->arena, test, lookup);
    else if (test->type == VALUE_RANGE)
        find_numbers(walk->arena, test, lookup);
    else if (test->type == VALUE_ORDER)
        find_range(walk->arena, test, key_of_order(&index->strings, test->texts[0]), lookup);
    else if (test->type == VALUE_PREFIX)
        find_prefix(walk->arena, test->texts[0], lookup);
    else
        find_trigrams(index, walk->arena, test->texts[0], lookup);
    size_t rarest =
        lookup->trigrams.count
            ? extent_count_in(value_extent(index, pair_value(lookup->trigrams.items[0])),
                              question->range)
            : 0;
    *estimate = (Estimate){(double)(1 + rarest), rarest, lookup};
    for (const KeyRange *keys = lookup->key_ranges.items;
         keys < lookup->key_ranges.items + lookup->key_ranges.count; keys++) {
        size_t count = pair_set_count(&index->postings, first_pair(*keys, question->range),
                                      last_pair(*keys, question->range));
        estimate->count += count;
        estimate->cost += (double)count * (keys->certain ? 1 : VALUE_TEST_COST);
    }
    return true;
}

/* Stops intersecting once testing the few that are left is cheaper. */
static NodeSet common_to_trigrams(const ValueIndex *index, Walk *walk, const Lookup *lookup,
                                  NodeRange range) {
    /* Testing this many values costs about as much as one more intersection. */
    enum { CHEAP_TO_TEST = 4 };
    NodeSet nodes = NO_NODES;
    for (size_t i = 0; i < lookup->trigrams.count && (!i || nodes.count > CHEAP_TO_TEST); i++) {
        NodeSet having =
            extent_read(walk->arena, walk->graph,
                        value_extent(index, pair_value(lookup->trigrams.items[i])), range);
        nodes = i ? node_set_intersect(walk->arena, nodes, having) : having;
        walk_visit(walk, nodes.count);
    }
    return nodes;
}

NodeParts value_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate) {
    const ValueIndex *index = state;
    const Lookup *lookup = estimate->work;
    NodeRange range = question->range;
    NodeList found[2] = {0}; /* doubtful, certain */
    for (const KeyRange *keys = lookup->key_ranges.items;
         keys < lookup->key_ranges.items + lookup->key_ranges.count; keys++) {
        PAIR_SET_EACH (posting, &index->postings, first_pair(*keys, range), last_pair(*keys, range))
            if (pair_value(*posting.at) - range.first < range.end - range.first)
                VECTOR_PUSH(walk->arena, &found[keys->certain], pair_value(*posting.at));
    }
    walk_visit(walk, 1 + found[0].count + found[1].count);
    NodeSet doubtful = graph_live(walk->arena, walk->graph, node_set_sort(walk->arena, &found[0]));
    NodeSet certain = graph_live(walk->arena, walk->graph, node_set_sort(walk->arena, &found[1]));
    if (lookup->trigrams.count)
        *(question->value->texts[0].length == TRIGRAM ? &certain : &doubtful) =
            common_to_trigrams(index, walk, lookup, range);
    walk->validated += doubtful.count;
    if (doubtful.count)
        certain =
            node_set_union(walk->arena, certain,
                           value_test_filter(walk, question->text, question->value, doubtful));
    return node_parts_of(walk->arena, certain);
}
