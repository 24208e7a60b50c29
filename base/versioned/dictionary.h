/* A dictionary: gives each distinct text a number, counting from 0. Versioned (see region.h).
 *
 * Texts are never removed. All zeros is an empty dictionary. */
#pragma once

#include "base/codec.h"
#include "base/versioned/region.h"
#include <assert.h>

#define NO_ENTRY UINT32_MAX

typedef struct {
    COLUMN(char) bytes;
    COLUMN(uint64_t) ends;
    struct DictionarySlots *slots;
} Dictionary;

/* The text's number, or NO_ENTRY. */
uint32_t dictionary_find(const Dictionary *dictionary, Text text);

/* The text's number; a new text gets the next. `text` must not lie in this dictionary. */
uint32_t dictionary_intern(Region *region, Dictionary *dictionary, Text text);

void dictionary_clear(Region *region, Dictionary *dictionary);

static inline uint32_t dictionary_count(const Dictionary *dictionary) {
    return (uint32_t)dictionary->ends.count;
}

/* Valid as long as this version is, and for the writer until it next interns. Texts lie end to
 * end from an aligned start, so a dictionary of arrays of one type can be read in place. */
static inline Text dictionary_text(const Dictionary *dictionary, uint32_t entry) {
    assert(entry < dictionary_count(dictionary));
    uint64_t start = entry ? dictionary->ends.items[entry - 1] : 0;
    return (Text){dictionary->bytes.items + start, dictionary->ends.items[entry] - start};
}

/* A struct without padding, or an array of `count` items, as a key. */
#define KEY_OF(value) ((Text){(const char *)&(value), sizeof(value)})
#define KEY_OF_ARRAY(items, count) ((Text){(const char *)(items), (count) * sizeof *(items)})

void dictionary_encode(const Dictionary *dictionary, Buffer *out);
Dictionary dictionary_decode(Region *region, Decoder *in);

typedef VECTOR(uint32_t) DictionaryEntries;

/* The entries that contain `part`, which is not empty, in order. It is one search over all texts.
 */
DictionaryEntries dictionary_containing(Arena *arena, const Dictionary *dictionary, Text part);
