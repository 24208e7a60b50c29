#include "index/value/value.h"

#include "base/number.h"
#include "index/index_set.h"
#include "index/partition/lending.h"
#include "index/value/keys.h"
#include "index/value/lookup.h"
#include "index/value/substrings.h"

#include <math.h>

/* In an image, for a substring index of tokens. Format 1 had one of trigrams under its type. */
enum { STORED_TOKENS = VALUE_ORDER + 1 };

static NodeSet indexed_nodes(const ValuePlan *plan, const IndexEdit *edit, NodeRange range) {
    return target_nodes(&plan->target, &(Walk){.graph = edit->graph, .arena = edit->arena}, range);
}

static void add_postings(ValueIndex *index, const IndexEdit *edit, NodeId node, Text value,
                         PairList *out) {
    if (index->plan.type == VALUE_EQUALITY) {
        uint32_t key = value.length <= LONGEST_EXACT_STRING
                           ? dictionary_intern(edit->region, &index->strings, value)
                           : key_of_hash(value);
        VECTOR_PUSH(edit->arena, out, pair_of(key, node));
    } else if (index->plan.type == VALUE_RANGE) {
        double number = number_parse(value);
        VECTOR_PUSH(edit->arena, out,
                    pair_of(isnan(number) ? KEY_OF_OTHERS : key_of_number(number), node));
    } else if (index->plan.type == VALUE_ORDER) {
        VECTOR_PUSH(edit->arena, out, pair_of(key_of_order(&index->strings, value), node));
    } else {
        VECTOR_PUSH(edit->arena, out, pair_of(key_of_start(value, 0), node));
        for (size_t length = key_prefix_length(value.length); length;
             length = key_prefix_length(length - 1))
            VECTOR_PUSH(edit->arena, out, pair_of(key_of_hash(text_slice(value, 0, length)), node));
    }
}

static void add_values(ValueIndex *index, const IndexEdit *edit, TextReader *reader,
                       NodeSet nodes) {
    bool skips_long = value_lacks_long_values(&index->plan);
    PairList postings = {0};
    for (size_t i = 0; i < nodes.count; i++)
        if (!skips_long || !text_reader_exceeds(reader, nodes.ids[i], LONGEST_EXACT_STRING))
            add_postings(index, edit, nodes.ids[i], text_reader_value(reader, nodes.ids[i]),
                         &postings);
    pair_set_add_all(edit->region, &index->postings, postings.items, postings.count);
}

static void note_siblings(ValueIndex *index, const IndexEdit *edit, NodeSet nodes) {
    if (index->plan.type == VALUE_RANGE || index->plan.type == VALUE_ORDER)
        index->has_siblings |=
            axis_parents(&(Walk){.graph = edit->graph, .arena = edit->arena}, nodes).count <
            nodes.count;
}

static void update_values(void *state, IndexEdit *edit, const GraphChange *change) {
    ValueIndex *index = state;
    NodeSet nodes =
        indexed_nodes(&index->plan, edit, (NodeRange){change->first_new, edit->graph->count});
    if (!nodes.count)
        return;
    TextReader *reader = text_reader_create(edit->arena->task, edit->graph);
    if (index->plan.type == VALUE_SUBSTRING)
        substrings_add(&index->tokens, edit, reader, nodes);
    else
        add_values(index, edit, reader, nodes);
    note_siblings(index, edit, nodes);
}

/* A look-up validates the values between two splitters, which are about NODES_PER_SPLITTER. */
static void choose_splitters(ValueIndex *index, const IndexEdit *edit) {
    enum { NODES_PER_SPLITTER = 16 };
    NodeSet nodes = indexed_nodes(&index->plan, edit, graph_all(edit->graph));
    TextReader *reader = text_reader_create(edit->arena->task, edit->graph);
    TextList samples = {0};
    for (size_t i = 0; i < nodes.count; i += NODES_PER_SPLITTER) {
        Text value = text_reader_value(reader, nodes.ids[i]);
        value.length = MIN(value.length, LONGEST_EXACT_STRING);
        VECTOR_PUSH(edit->arena, &samples, text_copy(edit->arena, value));
    }
    text_sort_unique(edit->arena, &samples);
    for (size_t i = 0; i < samples.count; i++)
        dictionary_intern(edit->region, &index->strings, samples.items[i]);
}

static bool build_values(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    (void)previous;
    ValueIndex *index = state;
    index->plan = *(const ValuePlan *)plan;
    if (index->plan.type == VALUE_ORDER)
        choose_splitters(index, edit);
    update_values(index, edit, &(GraphChange){0});
    return true;
}

static size_t guess_bytes(const TuningInput *input, const ValuePlan *plan, const Pattern *pattern,
                          size_t nodes) {
    if (plan->type != VALUE_SUBSTRING || !nodes)
        return nodes * sizeof(Pair);
    return target_mean_length(input, &plan->target, pattern) * nodes / 2;
}

static bool can_be_indexed(const ValuePlan *plan) {
    return plan->type < VALUE_SUFFIX &&
           (plan->type == VALUE_EQUALITY || !value_lacks_long_values(plan));
}

static void note_demand(const TuningInput *input, ProposalList *found, const Demand *demand,
                        const ValueDemand *value) {
    ValuePlan *plan = ARENA_NEW(input->arena, ValuePlan);
    plan->type = value->type;
    const Pattern *pattern = target_for(input->arena, &input->graph->labels, value, &plan->target);
    if (!pattern || !can_be_indexed(plan))
        return;
    Text target = target_display(input->arena, &input->graph->labels, &plan->target, pattern);
    Walk walk = {.graph = input->graph, .arena = input->arena};
    size_t i = 0;
    while (i < found->count && !(text_equal(found->items[i].target, target) &&
                                 found->items[i].type == value_test_names[plan->type]))
        i++;
    if (i == found->count) {
        size_t bytes = guess_bytes(
            input, plan, pattern,
            index_set_cardinality(input->indexes, &walk, pattern, graph_all(walk.graph)));
        VECTOR_PUSH(input->arena, found,
                    (Proposal){.path = &value_path,
                               .target = target,
                               .type = value_test_names[plan->type],
                               .plan = plan,
                               .bytes = bytes});
    }
    proposal_serve(
        input, &found->items[i], demand,
        (double)(VALUE_TEST_COST * index_set_cardinality(input->indexes, &walk, value->pattern,
                                                         graph_all(walk.graph))));
}

static void propose_values(const void *current, const TuningInput *input, ProposalList *proposals) {
    (void)current;
    const Workload *workload = input->workload;
    ProposalList found = {0};
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++)
        for (size_t i = 0; i < demand->values.count; i++)
            note_demand(input, &found, demand, &demand->values.items[i]);
    proposal_keep_worthwhile(input, &found, "test this value", proposals);
}

static void save_values(const void *state, ImageWriter *writer) {
    const ValueIndex *index = state;
    bool has_tokens = index->plan.type == VALUE_SUBSTRING;
    encode_number(&writer->out, has_tokens ? STORED_TOKENS : index->plan.type);
    target_save(&index->plan.target, writer);
    if (has_tokens) {
        lexicon_save(&index->tokens, writer);
        return;
    }
    dictionary_encode(&index->strings, &writer->out);
    image_put_postings(writer, &index->postings);
}

/* Renumbers the strings of an equality index, leaving out those that no node has any more. */
static void drop_unused_strings(ValueIndex *index, const IndexEdit *edit, const Dictionary *stored,
                                PairList *postings) {
    uint32_t last = NO_ENTRY;
    uint32_t number = 0;
    for (Pair *posting = postings->items; posting < postings->items + postings->count &&
                                          pair_key(*posting) < dictionary_count(stored);
         posting++) {
        if (pair_key(*posting) != last)
            number = dictionary_intern(edit->region, &index->strings,
                                       dictionary_text(stored, pair_key(*posting)));
        last = pair_key(*posting);
        *posting = pair_of(number, pair_value(*posting));
    }
}

/* An image of format 1 leaves out the values that are no numbers. They are those that it lacks. */
static void add_missing_others(Arena *arena, NodeSet all, PairList *postings) {
    if (all.count == postings->count)
        return;
    NodeList posted = {0};
    for (size_t i = 0; i < postings->count; i++)
        VECTOR_PUSH(arena, &posted, pair_value(postings->items[i]));
    NodeSet others = node_set_subtract(arena, all, node_set_sort(arena, &posted));
    for (size_t i = 0; i < others.count; i++)
        VECTOR_PUSH(arena, postings, pair_of(KEY_OF_OTHERS, others.ids[i]));
}

static uint32_t translate(const void *reader, uint32_t node) {
    return image_translate(reader, node);
}

static bool load_values(void *state, ImageReader *reader) {
    ValueIndex *index = state;
    const IndexEdit *edit = reader->edit;
    uint32_t type = decode_below(&reader->in, STORED_TOKENS + 1);
    index->plan.type = type == STORED_TOKENS ? VALUE_SUBSTRING : type;
    if (!target_load(&index->plan.target, reader) || !can_be_indexed(&index->plan))
        return false;
    if (type == STORED_TOKENS)
        lexicon_load(&index->tokens, reader, translate, reader);
    else if (type == VALUE_SUBSTRING)
        reader->change.first_new = 0; /* so the update that follows reads all the text */
    if (index->plan.type == VALUE_SUBSTRING)
        return true;
    bool renumbers = index->plan.type == VALUE_EQUALITY;
    Dictionary stored =
        dictionary_decode(renumbers ? region_create(edit->arena->task) : edit->region, &reader->in);
    PairList postings = image_get_postings(reader);
    if (renumbers)
        drop_unused_strings(index, edit, &stored, &postings);
    else
        index->strings = stored;
    if (index->plan.type == VALUE_RANGE || index->plan.type == VALUE_ORDER) {
        NodeSet all = indexed_nodes(&index->plan, edit, (NodeRange){0, reader->change.first_new});
        add_missing_others(edit->arena, all, &postings);
        note_siblings(index, edit, all);
    }
    pair_set_add_all(edit->region, &index->postings, postings.items, postings.count);

    return true;
}

static uint32_t if_live(const void *graph, uint32_t node) {
    return graph_is_live(graph, node) ? node : NO_NODE;
}

/* A sum over the live postings that does not depend on how the strings are numbered. */
static uint64_t fingerprint(const ValueIndex *index, Walk *walk) {
    uint64_t sum = 0;
    PAIR_SET_EVERY (posting, &index->postings) {
        uint32_t key = pair_key(*posting.at);
        Pair pair = pair_of(key < dictionary_count(&index->strings)
                                ? key_of_hash(dictionary_text(&index->strings, key))
                                : key,
                            pair_value(*posting.at));
        sum += graph_is_live(walk->graph, pair_value(pair)) ? text_hash(KEY_OF(pair)) : 0;
    }
    return sum + lexicon_fingerprint(walk, &index->tokens, if_live, walk->graph);
}

static void verify_values(const void *state, Walk *walk) {
    const ValueIndex *index = state;
    ValueIndex fresh = {.plan = index->plan};
    if (index->plan.type == VALUE_ORDER)
        fresh.strings = index->strings;
    update_values(&fresh,
                  &(IndexEdit){.region = region_create(walk->arena->task),
                               .graph = walk->graph,
                               .arena = walk->arena},
                  &(GraphChange){0});
    access_path_require(walk, fingerprint(index, walk) == fingerprint(&fresh, walk),
                        "each node is under the keys of its value");
    access_path_require(walk, index->has_siblings || !fresh.has_siblings, "it knows of siblings");
}

static void describe_values(const void *state, const Graph *graph, const IndexSet *indexes,
                            Json *json) {
    (void)graph, (void)indexes;
    const ValueIndex *index = state;
    json_integer(json, "entries", index->postings.count + index->tokens.postings);
}

const AccessPath value_path = {
    .name = "value",
    .state_size = sizeof(ValueIndex),
    .traits = PATH_LINGERS,
    .estimate = value_estimate,
    .answer = value_answer,
    .build = build_values,
    .update = update_values,
    .propose = propose_values,
    .save = save_values,
    .load = load_values,
    .verify = verify_values,
    .describe = describe_values,
};
