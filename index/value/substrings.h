/* The substring index: which nodes have each token, a run of bytes without whitespace.
 *
 * A text contains a needle without whitespace exactly if one of its tokens does. So the distinct
 * tokens are searched, which are a small part of all the text, and no node's text is read. A needle
 * with whitespace gives candidates by its two rarest pieces, and those are validated. */
#pragma once

#include "graph/text_reader.h"
#include "index/lexicon.h"

void substrings_add(Lexicon *tokens, const IndexEdit *edit, TextReader *reader, NodeSet nodes);

typedef struct {
    DictionaryEntries pieces[2]; /* the tokens that fit each; the second may be unused */
    bool has_second;
    bool is_certain;
    size_t count; /* a bound on the nodes */
    double cost;
} SubstringSearch;

/* Returns false if the needle is all whitespace, or searching would cost more than `to_beat`. */
bool substrings_search(const Lexicon *tokens, Arena *arena, Text needle, double to_beat,
                       SubstringSearch *search);

/* The candidates, dead nodes included. */
NodeSet substrings_nodes(const Lexicon *tokens, Walk *walk, const SubstringSearch *search);
