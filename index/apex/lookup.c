#include "index/apex/lookup.h"

#include "graph/join.h"
#include "index/apex/hash_tree.h"
#include "index/partition/lending.h"
#include "index/paths/validation.h"

#include <math.h>
#include <sys/param.h>

/* Choices multiply. Once this many labels have been spelled out, chains are cut short and
 * validated. It is enough for eight chains of the greatest length. */
enum { MOST_SPELLED_LABELS = 8 * CHAIN_MOST_LABELS };

/* The longest required path that ends at some position of a chain. */
typedef struct {
    uint32_t length;
    const Match *match; /* NULL for the document nodes */
    double count;
} Part;

typedef struct {
    LabelChain chain;
    bool complete; /* it goes back to where a match starts; if not, its nodes are only candidates */
    uint32_t start; /* the position from which the parts are joined; 0 if none are */
    Part parts[CHAIN_MOST_LABELS];
} ChainPlan;

typedef struct {
    const Apex *apex;
    Walk *walk;
    const Question *question;
    const Automaton *automaton;
    VECTOR(ChainPlan) plans;
    size_t spelled;
    size_t visited;
} Lookup;

static void add_chain(Lookup *lookup, const LabelChain *chain, bool complete) {
    VECTOR_PUSH(lookup->walk->arena, &lookup->plans,
                (ChainPlan){.chain = *chain, .complete = complete});
}

/* Reads the automaton backwards. `states` are those at the chain's first label, and `passed` those
 * at its later ones. */
static void spell_out(Lookup *lookup, LabelChain chain, States states, States passed) {
    const Automaton *automaton = lookup->automaton;
    bool starts = automaton_previous(automaton, states, EDGE_TREE) & START;
    if (starts && automaton->anywhere) {
        add_chain(lookup, &chain, true);
        return;
    }
    States before[EDGE_KINDS];
    NodeList labels[EDGE_KINDS] = {0};
    bool can_go_on = chain.length < CHAIN_MOST_LABELS && lookup->spelled++ < MOST_SPELLED_LABELS &&
                     !(states & passed);
    for (EdgeKind kind = 0; kind < EDGE_KINDS && can_go_on; kind++) {
        before[kind] = automaton_previous(automaton, states, kind) & ~START;
        can_go_on = automaton_labels(lookup->walk->arena, automaton, before[kind], &labels[kind]);
    }
    if (!can_go_on) {
        add_chain(lookup, &chain, false);
        return;
    }
    uint32_t *first = &chain.arcs[chain.length++];
    *first = arc_of(LABEL_DOCUMENT, EDGE_TREE);
    if (starts)
        add_chain(lookup, &chain, true);
    for (EdgeKind kind = 0; kind < EDGE_KINDS; kind++) {
        for (size_t i = 0; i < labels[kind].count; i++) {
            Label label = labels[kind].items[i];
            *first = arc_of(label, kind);
            if (kind == EDGE_REFERENCE ||
                label_name(automaton->labels, label)->kind == NODE_ELEMENT)
                spell_out(lookup, chain, before[kind] & automaton_admits(automaton, label),
                          passed | states);
        }
    }
    task_tick(lookup->walk->arena->task, chain.length);
}

static Part find_part(Lookup *lookup, const LabelChain *chain, uint32_t last) {
    Walk *walk = lookup->walk;
    if (chain_label(chain, last) == LABEL_DOCUMENT)
        return (Part){1, NULL, (double)walk->graph->named.count};
    Part part;
    uint32_t entry = apex_longest_part(lookup->apex, chain, last, &part.length);
    if (entry != NO_ENTRY && apex_entry(lookup->apex, entry)->crosses) {
        Match *match = ARENA_NEW(walk->arena, Match);
        match_add(walk, match, &apex_entry(lookup->apex, entry)->extent, true);
        match->visited = part.length;
        part.match = match;
    } else {
        LabelChain in_tree = chain_part(chain, last, part.length);
        part.match =
            partition_match(lookup->question->indexes, walk, chain_automaton(walk, &in_tree));
    }
    part.count = (double)match_count(part.match);
    lookup->visited += part.match->visited;
    return part;
}

/* Going back, a step reads the parents or referrers, tests them, and later joins with them. The
 * referrers are taken to be spread evenly over the nodes of the part that they refer to. */
static double cost_of_validating(const ChainPlan *plan) {
    double nodes = plan->parts[0].count;
    double cost = 0;
    for (uint32_t position = 1; position < plan->chain.length; position++) {
        double before = nodes;
        if (chain_edge(&plan->chain, position) == EDGE_REFERENCE)
            before *=
                fmax(1, plan->parts[position].count / fmax(1, plan->parts[position - 1].count));
        cost += 2 * nodes + 2 * before;
        nodes = before;
    }
    return cost;
}

/* Going forwards, a step over a reference reads the sources' targets. A child step looks at the
 * candidates, of which it can skip those that lie under no node of the step before. */
static double cost_of_joining(const ChainPlan *plan, uint32_t start) {
    enum { CANDIDATES_PER_PARENT = 4 };
    double nodes = plan->parts[start].count;
    double cost = 0;
    for (uint32_t position = start; position > 0; position--) {
        double candidates = plan->parts[position - 1].count;
        bool by_tree = chain_edge(&plan->chain, position) == EDGE_TREE;
        cost += by_tree ? fmin(candidates, CANDIDATES_PER_PARENT * nodes) : 3 * nodes;
        nodes = fmin(candidates, by_tree ? CANDIDATES_PER_PARENT * nodes : nodes);
    }
    return cost;
}

/* Returns what the chain costs beyond its look-ups. */
static double plan_chain(Lookup *lookup, ChainPlan *plan, double to_beat) {
    const LabelChain *chain = &plan->chain;
    plan->parts[0] = find_part(lookup, chain, 0);
    if (!plan->complete || lookup->question->origins)
        return match_cost_of_validating(lookup->walk, lookup->question->automaton,
                                        &plan->parts[0].match->certain,
                                        (size_t)plan->parts[0].count, to_beat);
    if (plan->parts[0].length == chain->length || !plan->parts[0].count)
        return 0;
    uint32_t start = 0; /* the end of the longest required beginning */
    for (uint32_t position = chain->length - 1; position > 0; position--) {
        plan->parts[position] = find_part(lookup, chain, position);
        if (position + plan->parts[position].length == chain->length)
            start = position;
    }
    double joining = cost_of_joining(plan, start);
    double validating = cost_of_validating(plan);
    plan->start = joining <= validating ? start : 0;
    return fmin(joining, validating);
}

bool apex_estimate(const void *state, Walk *walk, const Question *question, Estimate *estimate) {
    /* In the tree it only borrows the partition index's answer, so it cannot beat any offer. */
    if (!question->automaton || (!question->automaton->crosses && isfinite(estimate->cost)))
        return false;
    Lookup *lookup = ARENA_NEW(walk->arena, Lookup);
    const Automaton *automaton = match_begin(walk, question)->automaton;
    *lookup = (Lookup){.apex = state, .walk = walk, .question = question, .automaton = automaton};
    NodeList last = {0};
    if (!partition_last_labels(question->indexes, walk, automaton, automaton->accepting, &last))
        return false;
    for (size_t i = 0; i < last.count; i++)
        spell_out(lookup, (LabelChain){1, {arc_of(last.items[i], EDGE_TREE)}},
                  automaton->accepting & automaton_admits(automaton, last.items[i]), 0);
    double cost = 0;
    estimate->count = 0;
    for (size_t i = 0; i < lookup->plans.count && cost < estimate->cost; i++) {
        cost += plan_chain(lookup, &lookup->plans.items[i], estimate->cost - cost);
        estimate->count += (size_t)lookup->plans.items[i].parts[0].count;
    }
    /* A node can lie at the end of several chains, so their answers have to be merged. */
    estimate->cost =
        cost + (double)(lookup->visited + (lookup->plans.count > 1 ? estimate->count : 0));
    estimate->work = lookup;
    return true;
}

static NodeParts read_part(Walk *walk, const Part *part, NodeRange range) {
    return part->match ? match_nodes(part->match, walk, range)
                       : node_parts_of(walk->arena, graph_roots(walk->arena, walk->graph, range));
}

static NodeSet read_merged(Walk *walk, const Part *part, NodeRange range) {
    NodeParts parts = read_part(walk, part, range);
    return node_parts_merge(walk->arena, &parts);
}

/* An edge that no required part vouches for is checked against the data, and counts as that. */
static NodeSet join_parts(Walk *walk, const ChainPlan *plan) {
    NodeRange all = graph_all(walk->graph);
    NodeSet nodes = read_merged(walk, &plan->parts[plan->start], all);
    for (uint32_t position = plan->start; position > 0 && nodes.count; position--) {
        const Part *next = &plan->parts[position - 1];
        NodeSet candidates = read_merged(walk, next, all);
        walk->validated += next->length == 1 ? candidates.count : 0;
        nodes = chain_edge(&plan->chain, position) == EDGE_TREE
                    ? join_forward(walk, nodes, AXIS_CHILD, candidates)
                    : node_set_intersect(walk->arena, axis_targets(walk, nodes), candidates);
    }
    return nodes;
}

static NodeParts answer_chain(Walk *walk, const ChainPlan *plan, NodeRange range) {
    if (plan->parts[0].length == plan->chain.length)
        return read_part(walk, &plan->parts[0], range);
    if (plan->start)
        return node_parts_of(walk->arena, node_set_clip(join_parts(walk, plan), range));
    NodeSet candidates = read_merged(walk, &plan->parts[0], range);
    walk->validated += candidates.count;
    return node_parts_of(walk->arena, chain_validate(walk, &plan->chain, 0, candidates));
}

NodeParts apex_answer(const void *state, Walk *walk, const Question *question,
                      const Estimate *estimate) {
    (void)state;
    const Lookup *lookup = estimate->work;
    NodeParts found = {0};
    NodeParts candidates = {0};
    size_t sources = 0; /* of `found`; the parts of one do not overlap */
    for (size_t i = 0; i < lookup->plans.count; i++) {
        const ChainPlan *plan = &lookup->plans.items[i];
        bool is_exact = plan->complete && !question->origins;
        NodeParts parts = is_exact ? answer_chain(walk, plan, question->range)
                                   : read_part(walk, &plan->parts[0], question->range);
        for (size_t j = 0; j < parts.count; j++)
            node_parts_add(walk->arena, is_exact ? &found : &candidates, parts.items[j]);
        sources += is_exact && parts.count;
    }
    if (candidates.count) {
        node_parts_add(walk->arena, &found,
                       validation_filter(walk, question->automaton, question->origins,
                                         node_parts_merge(walk->arena, &candidates)));
        sources++;
    }
    if (sources < 2)
        return found;
    walk_visit(walk, node_parts_count(&found));
    return node_parts_of(walk->arena, node_parts_merge(walk->arena, &found));
}
