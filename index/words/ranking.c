#include "index/words/ranking.h"

#include "index/words/matching.h"

#include <math.h>

/* BM25's usual constants, as in Lucene and SQLite: how soon repeats stop counting, and how much a
 * text's length does. */
#define SATURATION 1.2
#define LENGTH_WEIGHT 0.75

Tally ranking_begin(const WordQuery *query) {
    return (Tally){.lists_all = word_query_holds(query, &(uint32_t){0}, 0)};
}

/* Room for the counts of one more text, which are 0. */
static uint32_t *next_counts(const WordQuery *query, Tally *tally) {
    VECTOR_RESERVE(query->arena, &tally->counts, query->phrases.count);
    return memset(tally->counts.items + tally->counts.count, 0,
                  query->phrases.count * sizeof(uint32_t));
}

static void list_text(const WordQuery *query, Tally *tally, size_t place, uint32_t length) {
    VECTOR_PUSH(query->arena, &tally->places, (uint32_t)place);
    VECTOR_PUSH(query->arena, &tally->lengths, length);
    tally->counts.count += query->phrases.count;
}

void ranking_add_text(const WordQuery *query, Text text, Tally *tally) {
    uint32_t *counts = next_counts(query, tally);
    ArenaMark mark = arena_mark(query->arena);
    size_t length = words_count(query, text, counts, 1, NULL);
    arena_rewind(query->arena, mark);
    bool is_listed = tally->lists_all;
    for (size_t i = 0; i < query->phrases.count; i++)
        is_listed |= counts[i] > 0;
    if (is_listed)
        list_text(query, tally, tally->texts, (uint32_t)length);
    tally->texts++;
    tally->words += length;
}

/* The places of the corpus's nodes among the index's. Returns false if one is missing. */
static bool find_places(const WordsIndex *index, Walk *walk, NodeSet corpus, NodeSet *places,
                        uint64_t *words) {
    NodeSet indexed = {index->nodes.items, index->nodes.count};
    const uint32_t *starts = index->starts.items;
    if (node_set_equal(indexed, corpus)) {
        *places = NO_NODES; /* each is its own */
        *words = starts[corpus.count] - corpus.count;
        return true;
    }
    NodeId *found = ARENA_ARRAY(walk->arena, NodeId, corpus.count);
    *places = (NodeSet){found, corpus.count};
    walk_visit(walk, corpus.count);
    for (size_t i = 0, place = 0; i < corpus.count; i++) {
        place = node_set_seek(indexed, place, corpus.ids[i]);
        if (place == indexed.count || indexed.ids[place] != corpus.ids[i])
            return false;
        found[i] = (NodeId)place;
        *words += starts[place + 1] - starts[place] - 1;
    }
    return true;
}

bool ranking_read_index(const WordsIndex *index, Walk *walk, const WordQuery *query, NodeSet corpus,
                        Tally *tally) {
    *tally = ranking_begin(query);
    NodeSet places;
    if (!corpus.count || !index->nodes.count ||
        !find_places(index, walk, corpus, &places, &tally->words))
        return false;
    tally->texts = corpus.count;
    size_t phrases = query->phrases.count;
    NodeSet *rests = ARENA_ARRAY(walk->arena, NodeSet, phrases);
    for (size_t i = 0; i < phrases; i++)
        rests[i] = words_occurrences(index, walk, &query->phrases.items[i]);
    const uint32_t *starts = index->starts.items;
    for (size_t text = 0; text < corpus.count; walk_visit(walk, phrases)) {
        size_t place = places.count ? places.ids[text] : text;
        uint32_t *counts = next_counts(query, tally);
        uint32_t next = starts[index->nodes.count];
        bool is_listed = tally->lists_all;
        for (size_t i = 0; i < phrases; i++) {
            size_t first = node_set_seek(rests[i], 0, starts[place]);
            size_t end = node_set_seek(rests[i], first, starts[place + 1]);
            counts[i] = (uint32_t)(end - first);
            is_listed |= end > first;
            rests[i] = node_set_slice(rests[i], end, rests[i].count);
            next = rests[i].count ? MIN(next, rests[i].ids[0]) : next;
        }
        if (is_listed)
            list_text(query, tally, text, starts[place + 1] - starts[place] - 1);
        place = words_place_of(index, place, next);
        text = tally->lists_all ? text + 1
               : places.count   ? node_set_seek(places, text + 1, (NodeId)place)
                                : place;
    }
    return true;
}

Hits ranking_hits(const WordQuery *query, const Tally *tally) {
    size_t phrases = query->phrases.count;
    double *weights = ARENA_ZEROED(query->arena, double, phrases);
    for (size_t i = 0; i < phrases; i++) {
        double having = 0;
        for (size_t text = 0; text < tally->places.count; text++)
            having += tally->counts.items[text * phrases + i] > 0;
        if (!query->phrases.items[i].is_unwanted)
            weights[i] = log(1 + ((double)tally->texts - having + 0.5) / (having + 0.5));
    }
    double mean_length = tally->words ? (double)tally->words / (double)tally->texts : 1;
    Hits hits = {0};
    for (size_t text = 0; text < tally->places.count;
         text++, task_tick(query->arena->task, phrases)) {
        const uint32_t *counts = tally->counts.items + text * phrases;
        if (!word_query_holds(query, counts, 1))
            continue;
        double damping = SATURATION * (1 - LENGTH_WEIGHT +
                                       LENGTH_WEIGHT * tally->lengths.items[text] / mean_length);
        Hit hit = {tally->places.items[text], 0};
        for (size_t i = 0; i < phrases; i++)
            hit.score += weights[i] * counts[i] * (SATURATION + 1) / (counts[i] + damping);
        VECTOR_PUSH(query->arena, &hits, hit);
    }
    return hits;
}
