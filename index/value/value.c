#include "index/value/value.h"

#include "base/number.h"
#include "index/index_set.h"
#include "index/partition/lending.h"
#include "index/value/keys.h"
#include "index/value/lookup.h"

#include <math.h>

/* There is an index for each type of test before this one. */
#define INDEXED_TYPES VALUE_SUFFIX

static NodeSet indexed_nodes(const ValuePlan *plan, Walk *walk, NodeRange range) {
    const Graph *graph = walk->graph;
    LabelTest last = label_test_of(&graph->labels, plan->labels[0]);
    NodeSet labelled = axis_scan(walk, range, &last);
    NodeList nodes = {0};
    for (size_t i = 0; i < labelled.count; i++) {
        uint32_t matched = 1;
        for (NodeId up = graph->parents[labelled.ids[i]];
             matched < plan->length && graph_label(graph, up) == plan->labels[matched];
             up = graph->parents[up])
            matched++;
        if (matched == plan->length)
            VECTOR_PUSH(walk->arena, &nodes, labelled.ids[i]);
    }
    LabelTest text = label_test_kinds(KIND_BIT(NODE_TEXT));
    return plan->on_text ? axis_step(walk, node_set_of(&nodes), AXIS_CHILD, &text)
                         : node_set_of(&nodes);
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

static void collect_trigrams(Buckets *buckets, NodeId node, Text value) {
    for (size_t at = 0; at + TRIGRAM <= value.length; at++) {
        uint32_t key = key_of_start(text_slice(value, at, at + TRIGRAM), 0);
        uint64_t place = map_get(&buckets->places, key);
        NodeList *nodes =
            place ? &buckets->list.items[place - 1].nodes : buckets_open(buckets, key);
        if (!nodes->count || nodes->items[nodes->count - 1] != node)
            VECTOR_PUSH(buckets->places.arena, nodes, node);
    }
}

static void add_trigrams(ValueIndex *index, const IndexEdit *edit, const Buckets *buckets) {
    for (const Bucket *bucket = buckets->list.items;
         bucket < buckets->list.items + buckets->list.count; bucket++) {
        const char bytes[TRIGRAM] = {(char)(bucket->key >> 16), (char)(bucket->key >> 8),
                                     (char)bucket->key};
        uint32_t trigram = dictionary_intern(edit->region, &index->strings, KEY_OF(bytes));
        if (trigram == index->extents.count)
            table_append(edit->region, &index->extents, sizeof(Extent));
        extent_append(edit, table_edit(edit->region, &index->extents, trigram, sizeof(Extent)),
                      node_set_of(&bucket->nodes));
    }
}

static void add_values(ValueIndex *index, const IndexEdit *edit, TextReader *reader,
                       NodeSet nodes) {
    PairList postings = {0};
    for (size_t i = 0; i < nodes.count; i++)
        add_postings(index, edit, nodes.ids[i], text_reader_value(reader, nodes.ids[i]), &postings);
    pair_set_add_all(edit->region, &index->postings, postings.items, postings.count);
}

/* A batch at a time, or the buckets would hold a second copy of the whole index. */
static void add_substrings(ValueIndex *index, const IndexEdit *edit, TextReader *reader,
                           NodeSet nodes) {
    const size_t batch_text = MIB; /* its buckets take about ten times that */
    for (size_t at = 0; at < nodes.count;) {
        ArenaMark mark = arena_mark(edit->arena);
        Buckets trigrams = buckets_in(edit->arena);
        for (size_t read = 0; at < nodes.count && read < batch_text; at++) {
            Text value = text_reader_value(reader, nodes.ids[at]);
            collect_trigrams(&trigrams, nodes.ids[at], value);
            read += value.length;
        }
        add_trigrams(index, edit, &trigrams);
        arena_rewind(edit->arena, mark);
    }
}

static void update_values(void *state, IndexEdit *edit, const GraphChange *change) {
    ValueIndex *index = state;
    NodeSet nodes = indexed_nodes(&index->plan, &(Walk){.graph = edit->graph, .arena = edit->arena},
                                  (NodeRange){change->first_new, edit->graph->count});
    if (!nodes.count)
        return;
    TextReader *reader = text_reader_create(edit->arena->task, edit->graph);
    if (index->plan.type == VALUE_SUBSTRING)
        add_substrings(index, edit, reader, nodes);
    else
        add_values(index, edit, reader, nodes);
}

/* A look-up validates the values between two splitters, which are about NODES_PER_SPLITTER. */
static void choose_splitters(ValueIndex *index, const IndexEdit *edit) {
    enum { NODES_PER_SPLITTER = 16 };
    NodeSet nodes = indexed_nodes(&index->plan, &(Walk){.graph = edit->graph, .arena = edit->arena},
                                  graph_all(edit->graph));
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
    for (uint32_t i = 0; i < index->extents.count; i++)
        extent_trim(edit, table_edit(edit->region, &index->extents, i, sizeof(Extent)));
    return true;
}

/* An index covers the last two labels of a path, such as `person/name`. That is narrow enough to
 * be small, and short enough to serve many queries. The `item` of a JSON array says nothing, so
 * it is not counted. */
static const Pattern *plan_for(Arena *arena, const Labels *labels, const ValueDemand *demand,
                               ValuePlan *plan) {
    *plan = (ValuePlan){.on_text = demand->on_text, .type = demand->type};
    size_t telling = 0;
    for (const Pattern *step = demand->pattern;
         step && step->test.label != NO_LABEL && telling < 2 && plan->length < VALUE_LONGEST_PATH;
         step = step->previous) {
        plan->labels[plan->length++] = step->test.label;
        telling += !text_is(label_local(labels, step->test.label), "item") || !step->previous;
        if (step->axis != AXIS_CHILD)
            break;
    }
    const Pattern *pattern = NULL;
    for (uint32_t i = plan->length; i > 0; i--) {
        LabelTest test = label_test_of(labels, plan->labels[i - 1]);
        pattern =
            pattern_extend(arena, pattern, pattern ? AXIS_CHILD : AXIS_DESCENDANT, &test, NULL);
    }
    return pattern;
}

static size_t guess_bytes(const TuningInput *input, const ValuePlan *plan, const Pattern *pattern,
                          size_t nodes) {
    /* Enough for a guess that is replaced by the real size once the index is built. */
    enum { SAMPLED_VALUES = 16 };
    if (plan->type != VALUE_SUBSTRING || !nodes)
        return nodes * sizeof(Pair);
    Walk walk = {.graph = input->graph, .arena = input->arena};
    NodeParts parts = partition_nodes(input->indexes, &walk,
                                      automaton_of_pattern(walk.arena, walk.graph, pattern));
    NodeSet samples = node_parts_first(walk.arena, &parts, SAMPLED_VALUES);
    TextReader *reader = text_reader_create(walk.arena->task, walk.graph);
    size_t length = 0;
    for (size_t i = 0; i < samples.count; i++)
        length += text_reader_value(reader, samples.ids[i]).length;
    return length / MAX(samples.count, 1) * nodes * sizeof(NodeId) / 2;
}

static void note_demand(const TuningInput *input, ProposalList *found, const Demand *demand,
                        const ValueDemand *value) {
    ValuePlan *plan = ARENA_NEW(input->arena, ValuePlan);
    const Pattern *pattern = value->type < INDEXED_TYPES
                                 ? plan_for(input->arena, &input->graph->labels, value, plan)
                                 : NULL;
    if (!pattern)
        return;
    Text path = pattern_display(input->arena, pattern, &input->graph->labels);
    Text target =
        text_format(input->arena, "%.*s%s", TEXT_ARGUMENTS(path), plan->on_text ? "/text()" : "");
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
    encode_number(&writer->out, index->plan.type);
    encode_number(&writer->out, index->plan.on_text);
    encode_number(&writer->out, index->plan.length - 1);
    for (uint32_t i = 0; i < index->plan.length; i++)
        image_put_label(writer, index->plan.labels[i]);
    dictionary_encode(&index->strings, &writer->out);
    image_put_postings(writer, &index->postings);
    for (uint32_t i = 0; i < index->extents.count; i++)
        image_put_extent(writer, value_extent(index, i));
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
static void add_missing_others(const ValuePlan *plan, const ImageReader *reader,
                               PairList *postings) {
    Arena *arena = reader->edit->arena;
    NodeSet all = indexed_nodes(plan, &(Walk){.graph = reader->edit->graph, .arena = arena},
                                (NodeRange){0, reader->change.first_new});
    if (all.count == postings->count)
        return;
    NodeList posted = {0};
    for (size_t i = 0; i < postings->count; i++)
        VECTOR_PUSH(arena, &posted, pair_value(postings->items[i]));
    NodeSet others = node_set_subtract(arena, all, node_set_sort(arena, &posted));
    for (size_t i = 0; i < others.count; i++)
        VECTOR_PUSH(arena, postings, pair_of(KEY_OF_OTHERS, others.ids[i]));
}

static bool load_values(void *state, ImageReader *reader) {
    ValueIndex *index = state;
    const IndexEdit *edit = reader->edit;
    index->plan.type = decode_below(&reader->in, INDEXED_TYPES);
    index->plan.on_text = decode_below(&reader->in, 2);
    index->plan.length = decode_below(&reader->in, VALUE_LONGEST_PATH) + 1;
    for (uint32_t i = 0; i < index->plan.length; i++) {
        index->plan.labels[i] = image_get_label(reader);
        if (index->plan.labels[i] == NO_LABEL || index->plan.labels[i] == LABEL_DOCUMENT)
            return false;
    }
    bool renumbers = index->plan.type == VALUE_EQUALITY;
    Dictionary stored =
        dictionary_decode(renumbers ? region_create(edit->arena->task) : edit->region, &reader->in);
    PairList postings = image_get_postings(reader);
    if (renumbers)
        drop_unused_strings(index, edit, &stored, &postings);
    else
        index->strings = stored;
    if (index->plan.type == VALUE_RANGE)
        add_missing_others(&index->plan, reader, &postings);
    pair_set_add_all(edit->region, &index->postings, postings.items, postings.count);
    while (index->plan.type == VALUE_SUBSTRING &&
           index->extents.count < dictionary_count(&index->strings))
        image_get_extent(reader, table_append(edit->region, &index->extents, sizeof(Extent)));
    return true;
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
    for (uint32_t i = 0; i < index->extents.count; i++) {
        NodeSet nodes =
            extent_read(walk->arena, walk->graph, value_extent(index, i), graph_all(walk->graph));
        sum += nodes.count ? text_hash(KEY_OF_ARRAY(nodes.ids, nodes.count)) *
                                 (text_hash(dictionary_text(&index->strings, i)) | 1)
                           : 0;
    }
    return sum;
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
}

static void describe_values(const void *state, const Graph *graph, const IndexSet *indexes,
                            Json *json) {
    (void)graph, (void)indexes;
    const ValueIndex *index = state;
    size_t entries = index->postings.count;
    for (uint32_t i = 0; i < index->extents.count; i++)
        entries += value_extent(index, i)->live;
    json_integer(json, "entries", entries);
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
