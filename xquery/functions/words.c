/* trodden:has-words and trodden:search. */
#include "index/words/matching.h"
#include "index/words/ranking.h"
#include "query/plan/filters.h"
#include "xquery/functions/arguments.h"
#include "xquery/run/paths.h"
#include "xquery/types/sorting.h"

/* A snippet has about a line and a half, of which a quarter comes before the first match. */
enum { SNIPPET_BYTES = 160, LEAD_BYTES = SNIPPET_BYTES / 4 };

static const WordQuery *query_argument(const BuiltinCall *call) {
    const WordQuery *query =
        executor_words(call->run->executor, text_argument(call, 1), text_argument(call, 2));
    if (!query)
        run_fail(call->run, "FTST0009",
                 "there is no stemmer for the language \"%.*s\"; give a code such as en",
                 TEXT_BRIEF(text_argument(call, 2)));
    return query;
}

/* A stored node's is not copied, and is valid until the next is read. */
static Text text_to_search(Run *run, Item item) {
    return item_is_stored(item) ? text_reader_value(run->executor->text, item.id)
                                : item_string(run, item);
}

static Sequence has_words(const BuiltinCall *call) {
    const WordQuery *query = query_argument(call);
    bool holds = !has_argument(call, 0) && words_match(query, TEXT(""));
    for (size_t i = 0; i < call->arguments[0].count && !holds; i++)
        holds = words_match(query, text_to_search(call->run, sequence_at(&call->arguments[0], i)));
    return sequence_of_boolean(holds);
}

static bool tally_by_index(Run *run, const WordQuery *query, NodeSet corpus, Tally *tally) {
    const Planner *planner = &run->executor->planner;
    for (const Index *index = planner->indexes->items;
         index < planner->indexes->items + planner->indexes->count; index++) {
        const WordsIndex *words = index->state;
        if (index->path != &words_path || (planner->only && planner->only != &words_path) ||
            words->is_full ||
            strcmp(words->plan.language, splitter_language(query->splitter)) != 0 ||
            !ranking_read_index(words, &run->executor->walk, query, corpus, tally))
            continue;
        executor_note_index(run->executor, index, tally->places.count);
        return true;
    }
    return false;
}

static Tally tally_of(Run *run, const WordQuery *query, const Sequence *corpus) {
    Tally tally;
    if (corpus->form == SEQUENCE_NODES &&
        tally_by_index(run, query, (NodeSet){corpus->ids, corpus->count}, &tally))
        return tally;
    tally = ranking_begin(query);
    for (size_t i = 0; i < corpus->count; i++)
        ranking_add_text(query, text_to_search(run, sequence_at(corpus, i)), &tally);
    return tally;
}

/* The start of the stretch of a snippet's length that has the most of the wanted occurrences. */
static const char *densest_start(const Occurrences *found) {
    size_t best = 0;
    size_t most = 0;
    for (size_t first = 0, end = 0; first < found->count; first++) {
        while (end < found->count &&
               found->items[end].written.bytes - found->items[first].written.bytes <
                   SNIPPET_BYTES - LEAD_BYTES)
            end++;
        best = end - first > most ? first : best;
        most = MAX(most, end - first);
    }
    return found->items[best].written.bytes;
}

/* Moves to the nearest space within a few bytes, or else to the start of a character. */
static size_t to_boundary(Text text, size_t at, ptrdiff_t direction) {
    enum { LONGEST_WORD = 24 };
    size_t place = at;
    for (size_t moved = 0; moved < LONGEST_WORD; moved++, place += (size_t)direction)
        if (!place || place == text.length || text_is_space(text.bytes[place]))
            return place;
    while (at && (text.bytes[at] & 0xC0) == 0x80)
        at--;
    return at;
}

/* `matches` has the start and the end of each match within the snippet, in characters from 0. */
static void add_snippet(Run *run, const WordQuery *query, Text text, ItemMap *hit) {
    Occurrences all = {0};
    Occurrences found = {0};
    words_count(query, text, ARENA_ZEROED(run->arena, uint32_t, query->phrases.count), 1, &all);
    for (size_t i = 0; i < all.count; i++)
        if (!query->phrases.items[all.items[i].phrase].is_unwanted)
            VECTOR_PUSH(run->arena, &found, all.items[i]);
    size_t start = found.count ? (size_t)(densest_start(&found) - text.bytes) : 0;
    size_t from = to_boundary(text, start - MIN(start, LEAD_BYTES), -1);
    Text snippet = text_trim(
        text_slice(text, from, to_boundary(text, MIN(from + SNIPPET_BYTES, text.length), 1)));
    Sequences matches = {0};
    for (size_t i = 0; i < found.count; i++) {
        Text match = found.items[i].written;
        if (match.bytes < snippet.bytes ||
            match.bytes + match.length > snippet.bytes + snippet.length)
            continue;
        size_t before =
            text_character_count(text_slice(snippet, 0, (size_t)(match.bytes - snippet.bytes)));
        const Sequence ends[] = {
            sequence_of_integer((int64_t)before),
            sequence_of_integer((int64_t)(before + text_character_count(match)))};
        Item pair = item_of_array(run, arena_copy(run->arena, ends, 2, sizeof *ends), 2);
        VECTOR_PUSH(run->arena, &matches, sequence_of(pair));
    }
    item_map_set(run, hit, TEXT("snippet"), sequence_of_string(text_copy(run->arena, snippet)));
    item_map_set(run, hit, TEXT("matches"),
                 sequence_of(item_of_array(run, matches.items, matches.count)));
}

static int by_score(Run *run, const void *hits, size_t a, size_t b) {
    (void)run;
    return SORT_ORDER(((const Hit *)hits)[b].score, ((const Hit *)hits)[a].score);
}

static Sequence search(const BuiltinCall *call) {
    Run *run = call->run;
    const WordQuery *query = query_argument(call);
    Tally tally = tally_of(run, query, &call->arguments[0]);
    Hits hits = ranking_hits(query, &tally);
    size_t wanted = MIN(call->wanted, hits.count);
    const size_t *order = sorting_order(run, hits.count, wanted, by_score, hits.items);
    Items results = {0};
    for (size_t i = 0; i < wanted; i++) {
        Item node = sequence_at(&call->arguments[0], hits.items[order[i]].place);
        ItemMap *hit = item_map_new(run);
        item_map_set(run, hit, TEXT("node"), sequence_of(node));
        item_map_set(run, hit, TEXT("score"),
                     sequence_of(item_of_double(hits.items[order[i]].score)));
        add_snippet(run, query, text_to_search(run, node), hit);
        VECTOR_PUSH(run->arena, &results, item_of_map(hit));
    }
    return sequence_of_items(&results);
}

const Builtin word_functions[] = {
    {"has-words", "item()*, string; string? -> boolean", has_words, 0, 0},
    {"search", "node()*, string; string? -> map(*)*", search, 0, 0},
    {0},
};
