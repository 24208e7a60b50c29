/* The step of partition refinement that D(k), A(k) and the forward-and-backward index share.
 *
 * A class is named by the class that it refines and the set of its members' neighbours' classes.
 * Equal names get equal numbers, so a document that comes later falls into the same classes. */
#pragma once

#include "base/versioned/dictionary.h"
#include "base/versioned/pair_set.h"
#include "graph/node_set.h"

/* A neighbour and one of two ways in which it is one, as one number. */
static inline uint32_t arc_of(uint32_t end, unsigned kind) {
    return end << 1 | kind;
}
static inline uint32_t arc_end(uint32_t arc) {
    return arc >> 1;
}
static inline unsigned arc_kind(uint32_t arc) {
    return arc & 1;
}

typedef struct {
    uint32_t own;
    NodeSet neighbours;
} Refined;

/* `key` holds the own class and then the neighbours', in any order and with repeats; it is left
 * empty. A class is new if its number is the dictionary's count before the call. */
uint32_t refinement_intern(Region *region, Dictionary *classes, Arena *arena, NodeList *key);

/* Refines the classes of `count` members once, all at the same time. `edges` has pairs of a member
 * and an arc to a neighbour, ordered by member. */
void refinement_round(Region *region, Dictionary *classes, Arena *arena, uint32_t *members,
                      size_t count, const PairList *edges);

/* Valid as dictionary_text is. */
Refined refinement_read(const Dictionary *classes, uint32_t number);
