/* The position automaton of a pattern or of a regular path expression.
 *
 * A state is one occurrence of a label test, entered over an edge whose end passes that test. So
 * there are no empty moves, and a set of states is one word. State 0 is the start. */
#pragma once

#include "index/paths/pattern.h"

typedef uint64_t States;

#define START ((States)1)
#define UNBOUNDED UINT32_MAX

enum { AUTOMATON_MOST_STATES = 64 };

#define STATES_EACH(state, states)                                                                 \
    for (States state##s_left = (states), (state) = 0;                                             \
         state##s_left && ((state) = (States)__builtin_ctzll(state##s_left), true);                \
         state##s_left &= state##s_left - 1)

typedef enum { EDGE_TREE, EDGE_REFERENCE, EDGE_KINDS } EdgeKind;

/* A set of labels hashed to one bit each: if a bit is missing, so are its labels. */
typedef uint32_t Signature;

enum { SIGNATURE_BITS = 32 };

static inline Signature signature_of(Label label, unsigned bits) {
    return (Signature)1 << (label % bits);
}

/* The syntax of a regular path. */
typedef struct Regular {
    enum { REGULAR_LABEL, REGULAR_SEQUENCE, REGULAR_CHOICE } kind;
    LabelTest test;
    VECTOR(const struct Regular *) parts;
    bool optional;
    bool repeated;
} Regular;

typedef struct {
    States next[EDGE_KINDS];
    States previous[EDGE_KINDS];
    Label label; /* the only one that enters it, or NO_LABEL */
} State;

typedef struct {
    LabelTest test;
    States entered;
} LabelMove;

typedef struct {
    const Labels *labels;
    State *states;
    uint32_t count;
    VECTOR(LabelMove) moves;
    States accepting;
    bool anywhere; /* every vertex is at the start, not only the document nodes */
    bool crosses;  /* some move is over a reference */
} Automaton;

/* Conditions are ignored. */
const Automaton *automaton_of_pattern(Arena *arena, const Graph *graph, const Pattern *pattern);

typedef enum { ORIGIN_ANYWHERE, ORIGIN_DOCUMENTS, ORIGIN_GIVEN } Origin;

/* Moves over references between labels that no reference of the graph joins are left out. */
const Automaton *automaton_of_regular(Arena *arena, const Graph *graph, const Regular *regular,
                                      Origin origin);

/* The same paths, starting anywhere. */
const Automaton *automaton_anywhere(Arena *arena, const Automaton *automaton);

/* The states that a vertex with this label can be in. */
static inline States automaton_admits(const Automaton *automaton, Label label) {
    States states = automaton->anywhere ? START : 0;
    for (size_t i = 0; i < automaton->moves.count; i++) {
        const LabelMove *move = &automaton->moves.items[i];
        if (label_test_matches(&move->test, automaton->labels, label))
            states |= move->entered;
    }
    return states;
}

/* The states that one edge leads to, before its end's label is looked at. */
static inline States automaton_next(const Automaton *automaton, States from, EdgeKind edge) {
    States states = 0;
    STATES_EACH (state, from)
        states |= automaton->states[state].next[edge];
    return states;
}

static inline States automaton_previous(const Automaton *automaton, States to, EdgeKind edge) {
    States states = 0;
    STATES_EACH (state, to)
        states |= automaton->states[state].previous[edge];
    return states;
}

/* The labels that enter `states`; false if one of them has a wildcard. */
bool automaton_labels(Arena *arena, const Automaton *automaton, States states, NodeList *labels);

/* The most labels on a path from the start to one of `ends`, or UNBOUNDED. */
uint32_t automaton_longest(const Automaton *automaton, States ends);

/* Whether every accepted path has the label. */
bool automaton_requires(const Automaton *automaton, Label label);

/* For each state, the labels that every way on to an accepting state must still meet. */
const Signature *automaton_needs(Arena *arena, const Automaton *automaton, unsigned bits);

/* Whether a vertex in `states` can lead to a match if only the labels in `ahead` follow it. */
static inline bool automaton_may_match(const Signature *needs, States states, Signature ahead) {
    STATES_EACH (state, states)
        if (!(needs[state] & ~ahead))
            return true;
    return false;
}
