#include "index/dk/dk.h"

#include "base/sort.h"
#include "index/dk/classes.h"
#include "index/dk/requirements.h"
#include "index/dk/storing.h"
#include "index/dk/tuning.h"
#include "index/dk/wear.h"
#include "index/partition/lending.h"

#include <math.h>
#include <sys/param.h>

/* In data nodes visited: a class's name is read, and its outcome hashed for each state. */
enum { COST_OF_A_CLASS = 4 };

/* Whether a match ends at the members of a class. */
typedef enum { ENDS_AT_NONE, ENDS_AT_SOME, ENDS_AT_ALL } Outcome;

typedef struct {
    const Dk *dk;
    Match *match;
    Map known; /* class and state -> 1 + Outcome */
} Search;

static Outcome match_class(Search *search, uint32_t name, States states);

/* Reads the automaton backwards along the class's name, from the one `state` that its members are
 * in. */
static Outcome match_in_state(Search *search, uint32_t name, uint32_t state) {
    const Automaton *automaton = search->match->automaton;
    const States *previous = automaton->states[state].previous;
    if (automaton->anywhere && previous[EDGE_TREE] & START)
        return ENDS_AT_ALL;
    if (!dk_class(search->dk, name)->level)
        return ENDS_AT_SOME;
    NodeSet parents = refinement_read(&search->dk->names, name).neighbours;
    Outcome outcome = ENDS_AT_NONE;
    for (size_t i = 0; i < parents.count && outcome != ENDS_AT_ALL; i++) {
        States before = previous[arc_kind(parents.ids[i])];
        if (!before)
            continue;
        uint32_t parent = arc_end(parents.ids[i]);
        Label label = dk_class(search->dk, parent)->label;
        Outcome found =
            label == LABEL_DOCUMENT && before & START
                ? ENDS_AT_ALL
                : match_class(search, parent, before & automaton_admits(automaton, label) & ~START);
        outcome = MAX(outcome, found);
        search->match->visited++;
    }
    return outcome;
}

static Outcome match_class(Search *search, uint32_t name, States states) {
    Outcome outcome = ENDS_AT_NONE;
    STATES_EACH (state, states) {
        Pair key = pair_of(name, (uint32_t)state);
        uint64_t known = map_get(&search->known, key);
        if (!known) {
            known = 1 + (uint64_t)match_in_state(search, name, (uint32_t)state);
            *map_at(&search->known, key) = known;
        }
        outcome = MAX(outcome, (Outcome)(known - 1));
    }
    return outcome;
}

/* False once it has visited more than `limit` classes. */
static bool search_split_label(Search *search, Walk *walk, Label label, double limit) {
    const Dk *dk = search->dk;
    Match *match = search->match;
    States states = match->automaton->accepting & automaton_admits(match->automaton, label);
    if ((double)(match->visited + pair_set_count(&dk->labelled, PAIRS_OF(label))) > limit)
        return false;
    PAIR_SET_EACH_OF (held, &dk->labelled, label) {
        const DkNode *node = dk_node(dk, pair_value(*held.at));
        if (!node->extent.live)
            continue;
        Outcome outcome =
            match_class(search, dk_coarser_class(dk, node->name, node->similarity), states);
        if (outcome != ENDS_AT_NONE)
            match_add(walk, match, &node->extent, outcome == ENDS_AT_ALL);
        task_tick(walk->arena->task, 16);
        if ((double)++match->visited > limit)
            return false;
    }
    return true;
}

/* All its nodes are candidates. False if they share an extent with other labels. */
static bool add_unsplit_label(Match *match, Walk *walk, const IndexSet *indexes, Label label) {
    const Match *all = partition_match(indexes, walk, partition_label_automaton(walk, label));
    for (size_t i = 0; i < all->certain.count; i++)
        match_add(walk, match, all->certain.items[i], false);
    match->visited += all->visited;
    return !all->doubtful.count;
}

/* Whether the path stays in the tree, and is no longer than each of its last labels requires. */
static bool is_required_in_tree(const Dk *dk, const Automaton *automaton, NodeSet last) {
    uint32_t labels =
        automaton->crosses ? UNBOUNDED : automaton_longest(automaton, automaton->accepting);
    for (size_t i = 0; i < last.count && labels != UNBOUNDED; i++)
        if (labels > dk_level_in(&dk->required, last.ids[i]) + automaton->anywhere)
            return false;
    return labels != UNBOUNDED;
}

static bool estimate_dk(const void *state, Walk *walk, const Question *question,
                        Estimate *estimate) {
    const Dk *dk = state;
    /* In the tree it only borrows the partition index's answer, so it cannot beat any offer. */
    if (!question->automaton || (!question->automaton->crosses && isfinite(estimate->cost)))
        return false;
    Search search = {dk, match_begin(walk, question), map_in(walk->arena)};
    const Automaton *automaton = search.match->automaton;
    NodeList last = {0};
    if (!partition_last_labels(question->indexes, walk, automaton, automaton->accepting, &last))
        return false;
    if (is_required_in_tree(dk, automaton, node_set_of(&last)))
        return match_estimate(partition_match(question->indexes, walk, automaton), walk, question,
                              estimate);
    for (size_t i = 0; i < last.count; i++) {
        bool found =
            dk_level_in(&dk->split, last.items[i])
                ? search_split_label(&search, walk, last.items[i], estimate->cost / COST_OF_A_CLASS)
                : add_unsplit_label(search.match, walk, question->indexes, last.items[i]);
        if (!found)
            return false;
    }
    match_estimate(search.match, walk, question, estimate);
    estimate->cost += (COST_OF_A_CLASS - 1) * (double)search.match->visited;
    return true;
}

/* Classifies all nodes of the split labels afresh, in a copy of the index's names. */
static void verify_dk(const void *state, Walk *walk) {
    const Dk *dk = state;
    const Graph *graph = walk->graph;
    PairList held = {0};
    for (uint32_t i = 0; i < dk->nodes.count; i++) {
        const DkNode *node = dk_node(dk, i);
        NodeSet members = extent_read(walk->arena, graph, &node->extent, graph_all(graph));
        access_path_require(walk, members.count == node->extent.live, "extents know their size");
        access_path_require(walk, !dk_is_worn(dk, node) || dk->worn_targets.count,
                            "the next tuning will restore what is worn");
        for (size_t j = 0; j < members.count; j++)
            VECTOR_PUSH(walk->arena, &held, pair_of(members.ids[j], i));
    }
    sort_64(walk->arena, held.items, held.count);
    NodeParts labelled = {0};
    PAIR_SET_EVERY (split, &dk->split)
        node_parts_add(walk->arena, &labelled,
                       partition_label_nodes(NULL, walk, pair_key(*split.at)));
    NodeSet nodes = node_parts_merge(walk->arena, &labelled);
    access_path_require(walk, nodes.count == held.count,
                        "each node of a split label is in one extent");
    IndexEdit edit = {
        .region = region_create(walk->arena->task), .graph = graph, .arena = walk->arena};
    Dk fresh = {0};
    Map copies = map_in(walk->arena);
    const uint32_t *classes = dk_classify(&fresh, &edit, nodes, &dk->split);
    for (size_t i = 0; i < held.count; i++) {
        const DkNode *node = dk_node(dk, pair_value(held.items[i]));
        uint32_t promised = dk_copy_class(
            &fresh, &edit, dk, dk_coarser_class(dk, node->name, node->similarity), &copies);
        access_path_require(walk,
                            pair_key(held.items[i]) == nodes.ids[i] &&
                                promised == dk_coarser_class(&fresh, classes[i], node->similarity),
                            "the nodes of an extent are alike as far back as its local similarity");
    }
}

/* `nodes` and `edges` count the index nodes that have extents, held or borrowed, and the edges
 * into them. */
static void describe_dk(const void *state, const Graph *graph, const IndexSet *indexes,
                        Json *json) {
    const Dk *dk = state;
    Walk walk = {.graph = graph, .arena = json->out->arena};
    LabelGraph labels = partition_label_graph(indexes, &walk);
    size_t nodes = 0;
    size_t edges = 0;
    for (size_t i = 0; i < labels.labels.count; i++) {
        Label label = labels.labels.ids[i];
        if (dk_level_in(&dk->split, label))
            continue;
        uint32_t level = dk_level_in(&dk->required, label);
        size_t classes = level ? partition_count_suffixes(indexes, &walk, label, level) : 1;
        size_t incoming = pair_list_seek(&labels.edges, pair_of(arc_of(label + 1, 0), 0)) -
                          pair_list_seek(&labels.edges, pair_of(arc_of(label, 0), 0));
        nodes += classes;
        edges += MAX(incoming, level ? classes : 0);
    }
    size_t worn = 0;
    for (uint32_t i = 0; i < dk->nodes.count; i++) {
        const DkNode *node = dk_node(dk, i);
        if (!node->extent.live)
            continue;
        nodes++;
        edges += refinement_read(&dk->names, node->name).neighbours.count;
        worn += dk_is_worn(dk, node);
    }
    json_integer(json, "nodes", nodes);
    json_integer(json, "edges", edges);
    json_open_object(json, "requirements");
    PAIR_SET_EVERY (entry, &dk->required) {
        json_key(json, label_display(walk.arena, &graph->labels, pair_key(*entry.at)));
        json_integer(json, NULL, pair_value(*entry.at));
    }
    json_close_object(json);
    json_boolean(json, "worn", worn > 0);
    json_integer(json, "worn_nodes", worn);
}

const AccessPath dk_path = {
    .name = "dk",
    .state_size = sizeof(Dk),
    .traits = PATH_UNTUNED,
    .estimate = estimate_dk,
    .answer = match_answer,
    .build = dk_build,
    .retune = dk_retune,
    .update = dk_update,
    .propose = dk_propose,
    .load = dk_load_format_1,
    .list_pieces = dk_list_pieces,
    .save_piece = dk_save_piece,
    .load_piece = dk_load_piece,
    .verify = verify_dk,
    .describe = describe_dk,
};
