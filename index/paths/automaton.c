#include "index/paths/automaton.h"

#include "base/memory.h"

#define ONLY(state) ((States)1 << (state))

static Automaton *create(Arena *arena, const Graph *graph, size_t most_states, bool anywhere) {
    Automaton *automaton = ARENA_NEW(arena, Automaton);
    *automaton = (Automaton){.labels = &graph->labels,
                             .states = ARENA_ZEROED(arena, State, most_states),
                             .count = 1,
                             .anywhere = anywhere};
    automaton->states[0] = (State){.next[EDGE_TREE] = anywhere ? START : 0, .label = NO_LABEL};
    return automaton;
}

static States add_state(Arena *arena, Automaton *automaton, const LabelTest *test) {
    if (automaton->count == AUTOMATON_MOST_STATES)
        task_fail(arena->task, ERROR_TOO_MUCH_WORK,
                  "a regular path has at most %d labels, where a choice among single labels counts "
                  "as one",
                  AUTOMATON_MOST_STATES - 1);
    States state = ONLY(automaton->count);
    automaton->states[automaton->count++].label = test->label;
    VECTOR_PUSH(arena, &automaton->moves, (LabelMove){*test, state});
    return state;
}

static void connect(Automaton *automaton, States from, EdgeKind edge, States to) {
    STATES_EACH (state, from)
        automaton->states[state].next[edge] |= to;
}

static const Automaton *finish(Automaton *automaton) {
    for (uint32_t from = 0; from < automaton->count; from++) {
        for (EdgeKind edge = 0; edge < EDGE_KINDS; edge++)
            STATES_EACH (to, automaton->states[from].next[edge])
                automaton->states[to].previous[edge] |= ONLY(from);
        automaton->crosses |= automaton->states[from].next[EDGE_REFERENCE] != 0;
    }
    return automaton;
}

static States add_steps(Arena *arena, Automaton *automaton, const Pattern *pattern) {
    if (!pattern)
        return START;
    States from = add_steps(arena, automaton, pattern->previous);
    if (pattern->axis == AXIS_DESCENDANT && pattern->previous) {
        LabelTest any = label_test_kinds(KIND_BIT(NODE_ELEMENT));
        States gap = add_state(arena, automaton, &any);
        from |= gap;
        connect(automaton, from, EDGE_TREE, gap);
    }
    States state = add_state(arena, automaton, &pattern->test);
    connect(automaton, from, pattern->axis == AXIS_REFERENCE ? EDGE_REFERENCE : EDGE_TREE, state);
    return state;
}

const Automaton *automaton_of_pattern(Arena *arena, const Graph *graph, const Pattern *pattern) {
    const Pattern *first = pattern;
    while (first->previous)
        first = first->previous;
    Automaton *automaton =
        create(arena, graph, 2 * (size_t)pattern->length + 1, first->axis == AXIS_DESCENDANT);
    automaton->accepting = add_steps(arena, automaton, pattern);
    return finish(automaton);
}

/* The states at which a part's paths begin and end, and whether it matches the empty path. */
typedef struct {
    States first;
    States last;
    bool empty;
} Ends;

static bool is_single_label(const Regular *regular) {
    return regular->kind == REGULAR_LABEL && !regular->optional && !regular->repeated;
}

static Ends add_regular(Arena *arena, Automaton *automaton, const Regular *regular) {
    Ends ends = {.empty = regular->kind == REGULAR_SEQUENCE};
    if (regular->kind == REGULAR_LABEL)
        ends.first = ends.last = add_state(arena, automaton, &regular->test);
    States merged = 0; /* the one state of a choice's single labels */
    for (size_t i = 0; i < regular->parts.count; i++) {
        const Regular *part = regular->parts.items[i];
        bool merges = regular->kind == REGULAR_CHOICE && is_single_label(part);
        if (merges && merged) {
            VECTOR_PUSH(arena, &automaton->moves, (LabelMove){part->test, merged});
            automaton->states[__builtin_ctzll(merged)].label = NO_LABEL;
            continue;
        }
        Ends next = add_regular(arena, automaton, part);
        if (merges)
            merged = next.first;
        if (regular->kind == REGULAR_CHOICE) {
            ends = (Ends){ends.first | next.first, ends.last | next.last, ends.empty || next.empty};
        } else {
            connect(automaton, ends.last, EDGE_TREE, next.first);
            ends = (Ends){ends.first | (ends.empty ? next.first : 0),
                          next.last | (next.empty ? ends.last : 0), ends.empty && next.empty};
        }
    }
    if (regular->repeated)
        connect(automaton, ends.last, EDGE_TREE, ends.first);
    ends.empty |= regular->optional;
    return ends;
}

/* Moves were first recorded as if all edges were tree edges. This works out which of them a
 * reference can make too. The first move of a path that starts anywhere needs no reference,
 * since every vertex can also be reached from its parent. */
static void settle_edge_kinds(Task *task, Automaton *automaton, const Graph *graph, Origin origin) {
    States referring_start = origin == ORIGIN_GIVEN ? START : 0;
    PAIR_SET_EVERY (link, &graph->label_links) {
        States targets = automaton_admits(automaton, pair_value(*link.at)) & ~START;
        STATES_EACH (state,
                     (automaton_admits(automaton, pair_key(*link.at)) & ~START) | referring_start)
            automaton->states[state].next[EDGE_REFERENCE] |=
                automaton->states[state].next[EDGE_TREE] & targets;
        task_tick(task, automaton->moves.count);
    }
    States parents = START;
    for (size_t i = 0; i < automaton->moves.count; i++)
        if (automaton->moves.items[i].test.kinds & KIND_BIT(NODE_ELEMENT))
            parents |= automaton->moves.items[i].entered;
    for (uint32_t state = 0; state < automaton->count; state++)
        if (!(parents & ONLY(state)))
            automaton->states[state].next[EDGE_TREE] = 0;
}

const Automaton *automaton_of_regular(Arena *arena, const Graph *graph, const Regular *regular,
                                      Origin origin) {
    Automaton *automaton = create(arena, graph, AUTOMATON_MOST_STATES, origin == ORIGIN_ANYWHERE);
    Ends ends = add_regular(arena, automaton, regular);
    connect(automaton, START, EDGE_TREE, ends.first);
    automaton->accepting = ends.last;
    settle_edge_kinds(arena->task, automaton, graph, origin);
    return finish(automaton);
}

const Automaton *automaton_anywhere(Arena *arena, const Automaton *automaton) {
    Automaton *relaxed = arena_copy(arena, automaton, 1, sizeof *automaton);
    relaxed->states = arena_copy(arena, automaton->states, automaton->count, sizeof(State));
    relaxed->anywhere = true;
    relaxed->crosses = false;
    State *start = &relaxed->states[0];
    start->next[EDGE_TREE] |= start->next[EDGE_REFERENCE] | START;
    start->next[EDGE_REFERENCE] = 0;
    for (uint32_t state = 0; state < relaxed->count; state++)
        memset(relaxed->states[state].previous, 0, sizeof start->previous);
    return finish(relaxed);
}

bool automaton_labels(Arena *arena, const Automaton *automaton, States states, NodeList *labels) {
    for (size_t i = 0; i < automaton->moves.count; i++) {
        const LabelMove *move = &automaton->moves.items[i];
        if (!(move->entered & states) || !move->test.kinds)
            continue;
        if (move->test.label == NO_LABEL)
            return false;
        VECTOR_PUSH(arena, labels, move->test.label);
    }
    labels->count = node_set_sort(arena, labels).count;
    return true;
}

static States any_next(const Automaton *automaton, States from) {
    return (automaton_next(automaton, from, EDGE_TREE) |
            automaton_next(automaton, from, EDGE_REFERENCE)) &
           ~START;
}

uint32_t automaton_longest(const Automaton *automaton, States ends) {
    uint32_t longest = 0;
    States states = START;
    for (uint32_t length = 1; states && length <= 2 * automaton->count; length++) {
        states = any_next(automaton, states);
        if (states & ends)
            longest = length;
    }
    return longest < automaton->count ? longest : UNBOUNDED;
}

bool automaton_requires(const Automaton *automaton, Label label) {
    States others = 0;
    for (uint32_t state = 0; state < automaton->count; state++)
        if (automaton->states[state].label != label)
            others |= ONLY(state);
    States reached = START;
    for (States fresh = START; fresh; reached |= fresh)
        fresh = any_next(automaton, fresh) & others & ~reached;
    return !(reached & automaton->accepting);
}

const Signature *automaton_needs(Arena *arena, const Automaton *automaton, unsigned bits) {
    Signature *needs = memset(ARENA_ARRAY(arena, Signature, automaton->count), 0xFF,
                              automaton->count * sizeof(Signature));
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t from = automaton->count; from-- > 0;) {
            Signature needed = needs[from];
            STATES_EACH (to, any_next(automaton, ONLY(from))) {
                Label label = automaton->states[to].label;
                needed &= (label == NO_LABEL ? 0 : signature_of(label, bits)) |
                          (automaton->accepting & ONLY(to) ? 0 : needs[to]);
            }
            changed |= needed != needs[from];
            needs[from] = needed;
        }
    }
    return needs;
}
