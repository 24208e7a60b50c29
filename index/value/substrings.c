#include "index/value/substrings.h"

#include "index/value/value_test.h"

/* A vector instruction compares this many bytes of the tokens in the time of a node's visit. */
enum { BYTES_SEARCHED_PER_VISIT = 128 };

void substrings_add(Lexicon *tokens, const IndexEdit *edit, TextReader *reader, NodeSet nodes) {
    LexiconWriter writer = lexicon_begin(tokens, edit);
    for (size_t i = 0; i < nodes.count; i++) {
        Text rest = text_reader_value(reader, nodes.ids[i]);
        for (Text token; text_next_word(&rest, &token);)
            lexicon_add(&writer, token, nodes.ids[i]);
    }
    lexicon_end(&writer);
}

/* A piece with whitespace before it in the needle starts its token, and one with it after ends it.
 */
static DictionaryEntries tokens_for(const Lexicon *tokens, Arena *arena, Text needle, Text piece) {
    bool starts = piece.bytes > needle.bytes;
    bool ends = piece.bytes + piece.length < needle.bytes + needle.length;
    DictionaryEntries found = {0};
    if (starts && ends) {
        uint32_t token = dictionary_find(&tokens->terms, piece);
        if (token != NO_ENTRY)
            VECTOR_PUSH(arena, &found, token);
        return found;
    }
    found = dictionary_containing(arena, &tokens->terms, piece);
    size_t kept = 0;
    for (size_t i = 0; i < found.count; i++) {
        Text token = dictionary_text(&tokens->terms, found.items[i]);
        if ((!starts || text_starts_with(token, piece)) && (!ends || text_ends_with(token, piece)))
            found.items[kept++] = found.items[i];
    }
    found.count = kept;
    return found;
}

bool substrings_search(const Lexicon *tokens, Arena *arena, Text needle, double to_beat,
                       SubstringSearch *search) {
    *search =
        (SubstringSearch){.cost = 1 + (double)tokens->terms.bytes.count / BYTES_SEARCHED_PER_VISIT};
    if (!text_trim(needle).length || search->cost > to_beat)
        return false;
    size_t counts[2] = {SIZE_MAX, SIZE_MAX};
    for (Text rest = needle, piece; text_next_word(&rest, &piece);) {
        DictionaryEntries found = tokens_for(tokens, arena, needle, piece);
        size_t count = lexicon_count_all(tokens, &found);
        for (size_t rank = 2; rank > 0 && count < counts[rank - 1]; rank--) {
            counts[1] = counts[rank - 1];
            search->pieces[1] = search->pieces[rank - 1];
            counts[rank - 1] = count;
            search->pieces[rank - 1] = found;
        }
        search->is_certain = piece.length == needle.length;
    }
    search->count = counts[0];
    search->has_second = counts[1] / VALUE_TEST_COST < counts[0];
    search->cost += (double)(counts[0] + (search->has_second ? counts[1] : 0));
    search->cost += search->is_certain ? 0 : (double)(VALUE_TEST_COST * search->count);
    return true;
}

NodeSet substrings_nodes(const Lexicon *tokens, Walk *walk, const SubstringSearch *search) {
    NodeSet nodes = lexicon_read(walk, tokens, &search->pieces[0]);
    return search->has_second && nodes.count
               ? node_set_intersect(walk->arena, nodes,
                                    lexicon_read(walk, tokens, &search->pieces[1]))
               : nodes;
}
