/* A query for words, such as `gold "old coin" silv* -lead copper OR tin`. */
#pragma once

#include "index/words/splitter.h"

/* One word, or several that must follow each other. */
typedef struct {
    TextList words;
    bool is_prefix;   /* its last word need only start a word */
    bool is_unwanted; /* it has a minus */
    bool follows_or;  /* it is an alternative to the phrase before it */
} Phrase;

typedef struct WordQuery {
    VECTOR(Phrase) phrases;
    WordSplitter *splitter;
    Arena *arena; /* for scratch space */
} WordQuery;

/* Any text is a query. A quote that is not closed runs to the end. */
WordQuery word_query_parse(Arena *arena, WordSplitter *splitter, Text text);

/* Whether a text matches that has each phrase that many times, `stride` counts apart. */
bool word_query_holds(const WordQuery *query, const uint32_t *counts, size_t stride);
