/* The words index: where each word occurs in some nodes (see value/target.h).
 *
 * The words of all those nodes are numbered through, with one number left out after each node. A
 * word's postings are its numbers. So a phrase is a run of numbers, no phrase crosses from one node
 * to the next, and a node's length is the distance to the next one's start. */
#pragma once

#include "index/lexicon.h"
#include "index/value/target.h"
#include "index/words/word_query.h"

extern const AccessPath words_path;

typedef struct {
    Target target;
    char language[16];
} WordsPlan;

typedef struct {
    WordsPlan plan;
    Lexicon words;
    COLUMN(NodeId) nodes;    /* dead ones too */
    COLUMN(uint32_t) starts; /* the number of each one's first word, and then the next number */
    bool is_full;            /* it ran out of numbers, and answers nothing */
} WordsIndex;

/* The numbers at which a phrase starts. */
NodeSet words_occurrences(const WordsIndex *index, Walk *walk, const Phrase *phrase);

/* The place among the index's nodes of the one that has the number, from `from` on. */
static inline size_t words_place_of(const WordsIndex *index, size_t from, uint32_t number) {
    return node_set_seek((NodeSet){index->starts.items, index->starts.count}, from, number + 1) - 1;
}
