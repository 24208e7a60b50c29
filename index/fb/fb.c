#include "index/fb/fb.h"

#include "index/fb/classes.h"
#include "index/fb/storing.h"
#include "index/index_set.h"

/* Goes through what a pattern needs of an index: adding it, or checking that it is there. */
typedef struct {
    Fb *fb;
    Region *region; /* NULL to check */
    bool covered;
} Scope;

static void need(Scope *scope, PairSet *set, Pair pair) {
    if (scope->region)
        pair_set_include(scope->region, set, pair);
    else
        scope->covered = scope->covered && pair_set_contains(set, pair);
}

static void need_twig(Scope *scope, Label label, const Twig *twig, uint32_t depth) {
    if (!twig)
        return;
    if (twig->kind == TWIG_FIRST || twig->kind == TWIG_LAST)
        need(scope, &scope->fb->roles, pair_of(label, ROLE_PLACED));
    if (twig->kind == TWIG_STEP) {
        need(scope, &scope->fb->edges,
             pair_of(label, arc_of(twig->label, twig->axis == AXIS_DESCENDANT)));
        if (scope->region)
            need(scope, &scope->fb->roles, pair_of(twig->label, ROLE_TESTED));
        label = twig->label;
        depth++;
    }
    if (scope->region)
        scope->fb->depth = MAX(scope->fb->depth, depth);
    scope->covered = scope->covered && depth <= MIN(scope->fb->depth, FB_MOST_DEPTH);
    need_twig(scope, label, twig->left, depth);
    need_twig(scope, label, twig->right, depth);
}

static bool need_pattern(Scope *scope, const Pattern *pattern) {
    scope->covered = !pattern->crosses;
    need(scope, &scope->fb->roles, pair_of(pattern->test.label, ROLE_LAST));
    for (const Pattern *step = pattern; step && scope->covered; step = step->previous) {
        scope->covered = step->test.label != NO_LABEL;
        need(scope, &scope->fb->roles, pair_of(step->test.label, ROLE_STEP));
        need_twig(scope, step->test.label, step->condition, 0);
    }
    return scope->covered;
}

typedef struct {
    const Fb *fb;
    Match *match;
    Map known; /* a twig's address and a forward class -> 1 plus whether it meets it */
} Search;

static bool meets(Search *search, const Twig *twig, uint32_t forward, uint32_t place);

static bool has_neighbour(Search *search, const Twig *step, uint32_t forward) {
    uint64_t key = (uintptr_t)step * FB_MOST_CLASSES + forward;
    if (map_get(&search->known, key))
        return map_get(&search->known, key) == 2;
    NodeSet arcs = refinement_read(&search->fb->forward, forward).neighbours;
    bool found = false;
    for (size_t i = 0; i < arcs.count && !found; i++) {
        uint32_t below = arc_end(arcs.ids[i]);
        found = search->fb->labels.items[below] == step->label &&
                arc_kind(arcs.ids[i]) == (step->axis == AXIS_DESCENDANT) &&
                meets(search, step->left, below, 0);
    }
    search->match->visited++;
    *map_at(&search->known, key) = 1 + (uint64_t)found;
    return found;
}

static bool meets(Search *search, const Twig *twig, uint32_t forward, uint32_t place) {
    if (!twig)
        return true;
    switch (twig->kind) {
    case TWIG_STEP:
        return has_neighbour(search, twig, forward);
    case TWIG_AND:
        return meets(search, twig->left, forward, place) &&
               meets(search, twig->right, forward, place);
    case TWIG_OR:
        return meets(search, twig->left, forward, place) ||
               meets(search, twig->right, forward, place);
    case TWIG_NOT:
        return !meets(search, twig->left, forward, place);
    case TWIG_FIRST:
        return place & PLACE_FIRST;
    case TWIG_LAST:
        return place & PLACE_LAST;
    }
    return false;
}

/* Bit i: the first i steps of the pattern match, ending at a class or at or above it. */
typedef struct {
    uint32_t here;
    uint32_t so_far;
} Progress;

static bool estimate_fb(const void *state, Walk *walk, const Question *question,
                        Estimate *estimate) {
    const Pattern *pattern = question->pattern;
    if (!pattern || !pattern->branches || question->value)
        return false;
    Fb fb = *(const Fb *)state;
    if (fb.overgrown || !need_pattern(&(Scope){.fb = &fb}, pattern))
        return false;
    Search search = {&fb, match_begin(walk, question), map_in(walk->arena)};
    Progress *progress = ARENA_ARRAY(walk->arena, Progress, fb.extents.count);
    for (uint32_t i = 0; i < fb.extents.count; i++) {
        FbKey key = fb_keys(&fb)[i];
        Progress above = key.above == NO_ENTRY ? (Progress){1, 1} : progress[key.above];
        uint32_t here = 0;
        for (const Pattern *step = pattern; step; step = step->previous) {
            uint32_t before = step->axis == AXIS_DESCENDANT ? above.so_far
                              : key.place & PLACE_CHILD     ? above.here
                                                            : 0;
            if (before >> (step->length - 1) & 1 &&
                step->test.label == fb.labels.items[key.forward] &&
                meets(&search, step->condition, key.forward, key.place))
                here |= 1U << step->length;
        }
        progress[i] = (Progress){here, above.so_far | here};
        if (here >> pattern->length & 1)
            match_add(walk, search.match, fb_extent(&fb, i), true);
    }
    search.match->visited += fb.extents.count;
    return match_estimate(search.match, walk, question, estimate);
}

static bool build_fb(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    (void)previous;
    Fb *fb = state;
    if (!need_pattern(&(Scope){.fb = fb, .region = edit->region}, plan))
        return false;
    fb_update(fb, edit, &(GraphChange){0});
    return !fb->overgrown;
}

static size_t count_steps(const Twig *twig) {
    return twig ? (twig->kind != TWIG_AND && twig->kind != TWIG_OR) + count_steps(twig->left) +
                      count_steps(twig->right)
                : 0;
}

/* Without the index, each step of a condition is a join with about as many nodes as it is on. */
static Proposal *find_proposal(const TuningInput *input, ProposalList *found,
                               const Pattern *pattern, double *saved) {
    Walk walk = {.graph = input->graph, .arena = input->arena};
    *saved = 0;
    for (const Pattern *step = pattern; step; step = step->previous) {
        if (step->test.label == NO_LABEL)
            return NULL;
        if (step->branches)
            *saved += (double)((1 + count_steps(step->condition)) *
                               index_set_cardinality(input->indexes, &walk, step,
                                                     graph_all(input->graph)));
    }
    Text target = pattern_display(input->arena, pattern, &input->graph->labels);
    for (size_t i = 0; i < found->count; i++)
        if (text_equal(found->items[i].target, target))
            return &found->items[i];
    size_t nodes =
        index_set_cardinality(input->indexes, &walk, pattern_anywhere(input->arena, &pattern->test),
                              graph_all(input->graph));
    VECTOR_PUSH(
        input->arena, found,
        (Proposal){
            .path = &fb_path, .target = target, .plan = pattern, .bytes = nodes * sizeof(NodeId)});
    return &found->items[found->count - 1];
}

static void propose_fb(const void *current, const TuningInput *input, ProposalList *proposals) {
    (void)current;
    const Workload *workload = input->workload;
    ProposalList found = {0};
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++) {
        for (size_t i = 0; i < demand->twigs.count; i++) {
            double saved;
            Proposal *proposal = find_proposal(input, &found, demand->twigs.items[i], &saved);
            if (proposal)
                proposal_serve(input, proposal, demand, saved);
        }
    }
    proposal_keep_worthwhile(input, &found, "have this branching pattern", proposals);
}

static void describe_fb(const void *state, const Graph *graph, const IndexSet *indexes,
                        Json *json) {
    (void)graph, (void)indexes;
    const Fb *fb = state;
    json_integer(json, "nodes", fb->extents.count);
    json_integer(json, "depth", fb->depth);
    json_boolean(json, "overgrown", fb->overgrown);
}

const AccessPath fb_path = {
    .name = "fb",
    .state_size = sizeof(Fb),
    .traits = PATH_LINGERS,
    .estimate = estimate_fb,
    .answer = match_answer,
    .build = build_fb,
    .update = fb_update,
    .propose = propose_fb,
    .save = fb_save,
    .load = fb_load,
    .verify = fb_verify,
    .describe = describe_fb,
};
