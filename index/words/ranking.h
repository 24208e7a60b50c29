/* Ranks texts by BM25. With or without an index the same counts go into the same sums, so the
 * scores are the same to the last bit. */
#pragma once

#include "index/words/words.h"

/* The texts of a corpus that have any of a query's phrases. */
typedef struct {
    size_t texts; /* in the whole corpus */
    uint64_t words;
    NodeList places;  /* of those texts in the corpus, ascending */
    NodeList lengths; /* in words */
    NodeList counts;  /* of each phrase in each, a text after another */
    bool lists_all;   /* since a text without any of the phrases matches too */
} Tally;

Tally ranking_begin(const WordQuery *query);

/* Adds the corpus's next text. */
void ranking_add_text(const WordQuery *query, Text text, Tally *tally);

/* The whole tally of a corpus of nodes. Returns false unless the index has them all. */
bool ranking_read_index(const WordsIndex *index, Walk *walk, const WordQuery *query, NodeSet corpus,
                        Tally *tally);

typedef struct {
    uint32_t place;
    double score;
} Hit;

typedef VECTOR(Hit) Hits;

/* The texts that match, in the corpus's order. */
Hits ranking_hits(const WordQuery *query, const Tally *tally);
