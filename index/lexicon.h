/* A lexicon: distinct terms, each with its postings, an ascending list of numbers.
 *
 * A list is kept as the gaps between its numbers, seven bits to a byte, and only ever grows at its
 * end. Its first number is kept apart, so a term that occurs once needs no block of its own. */
#pragma once

#include "base/versioned/table.h"
#include "index/image.h"

typedef struct {
    Dictionary terms;
    Table lists;
    size_t postings; /* in all */
} Lexicon;

/* Gathers postings in the edit's arena, to append each list's at once. */
typedef struct {
    Lexicon *lexicon;
    const IndexEdit *edit;
    Map places; /* term -> its place in `pending`, from 1 */
    VECTOR(struct PendingList) pending;
} LexiconWriter;

LexiconWriter lexicon_begin(Lexicon *lexicon, const IndexEdit *edit);

/* Numbers must not descend. A term's repeated number is added once. */
void lexicon_add(LexiconWriter *writer, Text term, uint32_t number);

void lexicon_end(LexiconWriter *writer);

size_t lexicon_count(const Lexicon *lexicon, uint32_t term);
size_t lexicon_count_all(const Lexicon *lexicon, const DictionaryEntries *terms);

/* The numbers that any of the terms has. */
NodeSet lexicon_read(Walk *walk, const Lexicon *lexicon, const DictionaryEntries *terms);

/* What a number has become, or NO_NODE if it is gone. The order of numbers must not change. */
typedef uint32_t Renumbering(const void *context, uint32_t number);

void lexicon_save(const Lexicon *lexicon, ImageWriter *writer);

/* Leaves out the terms that have no numbers left. */
void lexicon_load(Lexicon *lexicon, ImageReader *reader, Renumbering *renumber,
                  const void *context);

/* A sum over the postings that are left after renumbering, which does not depend on their order. */
uint64_t lexicon_fingerprint(Walk *walk, const Lexicon *lexicon, Renumbering *renumber,
                             const void *context);
