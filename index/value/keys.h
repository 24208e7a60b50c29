/* The keys of the value indexes. */
#pragma once

#include "base/text.h"
#include "base/versioned/dictionary.h"

/* Identifiers and names are shorter than this. Longer values are hashed, to keep the dictionary
 * small. */
enum { LONGEST_EXACT_STRING = 96, START_BYTES = 3 };

/* Of a long string or prefix. It differs from every dictionary number and short prefix key. */
static inline uint32_t key_of_hash(Text text) {
    return (uint32_t)text_hash(text) | 1U << 31;
}

/* Keys ascend with their numbers, none of which is NaN. An even key stands for one number, and an
 * odd key for all those between its neighbours. */
uint32_t key_of_number(double number);

/* Of the values in a range index that are no numbers. It is below every number's key. */
enum { KEY_OF_OTHERS = 0 };

/* Keys ascend with their strings. `splitters` are some of the values, in order. As with numbers, an
 * even key stands for one string, and an odd key for all those between its neighbours. */
uint32_t key_of_order(const Dictionary *splitters, Text text);

/* The first three bytes, filled up with `filler`. */
static inline uint32_t key_of_start(Text text, uint8_t filler) {
    uint32_t key = 0;
    for (size_t i = 0; i < START_BYTES; i++)
        key = key << 8 | (i < text.length ? (uint8_t)text.bytes[i] : filler);
    return key;
}

/* The longest of the prefix lengths that have hashed keys which is at most `length`, or 0. */
size_t key_prefix_length(size_t length);
