/* Finds a query's phrases in one text, with no index. */
#pragma once

#include "index/words/word_query.h"

/* A place where a phrase occurs. */
typedef struct {
    size_t phrase;
    Text written;
} Occurrence;

typedef VECTOR(Occurrence) Occurrences;

/* Counts each phrase into `counts`, which are `stride` apart and start at 0, and returns the number
 * of words. Unless `found` is NULL, it gets the occurrences in the order of their ends. */
size_t words_count(const WordQuery *query, Text text, uint32_t *counts, size_t stride,
                   Occurrences *found);

bool words_match(const WordQuery *query, Text text);
