#include "index/dk/dk.h"

#include "base/sort.h"
#include "index/dk/construction.h"
#include "index/dk/requirements.h"
#include "index/dk/upkeep.h"

uint32_t dk_requirement(const PairSet *requirements, Label label) {
    uint32_t similarity = 0;
    return pair_set_find(requirements, label, &similarity) ? similarity : 0;
}

static bool estimate_dk(const void *state, Walk *walk, const Question *question,
                        Estimate *estimate) {
    const Summary *summary = &((const Dk *)state)->summary;
    if (!question->automaton)
        return false;
    Match *match = match_begin(walk, question);
    PairList accepted = {0};
    if (!summary_run(summary, walk, match, estimate->cost, &accepted))
        return false;
    for (size_t i = 0; i < accepted.count; i++) {
        const SummaryNode *node = summary_node(summary, pair_key(accepted.items[i]));
        match_add(walk, match, &node->extent, pair_value(accepted.items[i]) <= node->similarity);
    }
    return match_estimate(match, walk, question, estimate);
}

static void save_requirements(const PairSet *requirements, ImageWriter *writer) {
    encode_number(&writer->out, requirements->count);
    PAIR_SET_EVERY (entry, requirements) {
        image_put_label(writer, pair_key(*entry.at));
        encode_number(&writer->out, pair_value(*entry.at));
    }
}

static void load_requirements(PairSet *requirements, ImageReader *reader) {
    for (uint32_t count = decode_count(&reader->in); count; count--) {
        Label label = image_get_label(reader);
        uint32_t similarity = decode_below(&reader->in, DK_MOST_SIMILARITY + 1);
        if (label != NO_LABEL)
            pair_set_add(reader->edit->region, requirements, pair_of(label, similarity));
    }
}

static void save_dk(const void *state, ImageWriter *writer) {
    const Dk *dk = state;
    encode_number(&writer->out, dk->least);
    encode_number(&writer->out, dk->worn);
    save_requirements(&dk->requirements, writer);
    save_requirements(&dk->broadcast, writer);
    encode_number(&writer->out, dictionary_count(&dk->classes));
    for (uint32_t node = 0; node < dictionary_count(&dk->classes); node++) {
        Refined name = refinement_read(&dk->classes, node);
        bool by_label = name.own == NO_ENTRY;
        encode_number(&writer->out, by_label ? 0 : name.own + 1);
        if (by_label)
            image_put_label(writer, summary_node(&dk->summary, node)->label);
        else
            encode_number(&writer->out, name.neighbours.count);
        for (size_t i = 0; !by_label && i < name.neighbours.count; i++)
            encode_number(&writer->out, name.neighbours.ids[i]);
    }
    summary_save(&dk->summary, writer);
}

/* The class of a label that is gone keeps its number, under a name that nothing else has. */
static void load_class(Dk *dk, ImageReader *reader, uint32_t node, NodeList *key) {
    const IndexEdit *edit = reader->edit;
    uint32_t coarser = decode_below(&reader->in, (uint64_t)node + 1) - 1;
    Label label =
        coarser == NO_ENTRY ? image_get_label(reader) : summary_node(&dk->summary, coarser)->label;
    VECTOR_PUSH(edit->arena, key, coarser);
    if (coarser == NO_ENTRY)
        VECTOR_PUSH(edit->arena, key, label == NO_LABEL ? NO_LABEL - node : label);
    for (uint32_t count = coarser == NO_ENTRY ? 0 : decode_count(&reader->in); count; count--) {
        uint32_t arc = decode_below(&reader->in, 2 * (uint64_t)node);
        VECTOR_PUSH(edit->arena, key, arc);
    }
    if (refinement_intern(edit->region, &dk->classes, edit->arena, key) != node)
        decode_fail(&reader->in);
    summary_add_node(&dk->summary, edit, label, coarser);
}

static bool load_dk(void *state, ImageReader *reader) {
    Dk *dk = state;
    dk->least = decode_below(&reader->in, DK_MOST_SIMILARITY + 1);
    dk->worn = decode_below(&reader->in, 2);
    load_requirements(&dk->requirements, reader);
    load_requirements(&dk->broadcast, reader);
    NodeList key = {0};
    for (uint32_t count = decode_count(&reader->in), node = 0; node < count; node++)
        load_class(dk, reader, node, &key);
    summary_load(&dk->summary, reader);
    return true;
}

/* By induction on k, the promise holds if each member of an index node with k > 0 has, for each of
 * that node's parents, a parent with the same label paths. This checks the first edge of that. */
static void verify_first_edges(const Summary *summary, Walk *walk, NodeId node, uint32_t holder,
                               NodeList *arcs) {
    const Graph *graph = walk->graph;
    arcs->count = 0;
    if (graph->parents[node] != NO_NODE)
        VECTOR_PUSH(walk->arena, arcs, arc_of(graph_label(graph, graph->parents[node]), EDGE_TREE));
    PAIR_SET_EACH_OF (edge, &graph->sources, node)
        VECTOR_PUSH(walk->arena, arcs,
                    arc_of(graph_label(graph, pair_value(*edge.at)), EDGE_REFERENCE));
    NodeSet real = node_set_sort(walk->arena, arcs);
    PAIR_SET_EACH_OF (edge, &summary->parents, holder) {
        uint32_t arc = pair_value(*edge.at);
        access_path_require(
            walk,
            node_set_contains(real,
                              arc_of(summary_node(summary, arc_end(arc))->label, arc_kind(arc))),
            "an extent with k > 0 shares its parents' labels");
    }
}

static void verify_dk(const void *state, Walk *walk) {
    const Summary *summary = &((const Dk *)state)->summary;
    PairList members = summary_verify(summary, walk);
    NodeList arcs = {0};
    for (size_t i = 0; i < members.count; i++) {
        Pair member = members.items[i];
        access_path_require(walk, !i || pair_key(members.items[i - 1]) != pair_key(member),
                            "extents do not overlap");
        if (summary_node(summary, pair_value(member))->similarity)
            verify_first_edges(summary, walk, pair_key(member), pair_value(member), &arcs);
    }
    PAIR_SET_EVERY (edge, &summary->children) {
        uint32_t child = summary_node(summary, arc_end(pair_value(*edge.at)))->similarity;
        access_path_require(walk,
                            summary_node(summary, pair_key(*edge.at))->similarity + 1 >= child,
                            "k(parent) >= k(child) - 1");
    }
}

static void describe_dk(const void *state, const Graph *graph, Json *json) {
    const Dk *dk = state;
    summary_describe(&dk->summary, json);
    json_open_object(json, "requirements");
    PAIR_SET_EVERY (entry, &dk->requirements) {
        json_key(json, label_display(json->out->arena, &graph->labels, pair_key(*entry.at)));
        json_integer(json, NULL, pair_value(*entry.at));
    }
    json_close_object(json);
    json_boolean(json, "worn", dk->worn);
}

const AccessPath dk_path = {
    .name = "dk",
    .state_size = sizeof(Dk),
    .traits = PATH_UNTUNED | PATH_REFERENCES,
    .estimate = estimate_dk,
    .answer = match_answer,
    .build = dk_build,
    .update = dk_update,
    .propose = dk_propose,
    .save = save_dk,
    .load = load_dk,
    .verify = verify_dk,
    .describe = describe_dk,
};
