#include "base/versioned/dictionary.h"

#include "base/memory.h"
#include "base/simd.h"

/* An open-addressed table that all versions share. The writer only ever fills a free slot, and a
 * version passes over entries beyond its own count, as it does over those of an edit that was
 * rolled back. */
struct DictionarySlots {
    size_t mask;
    size_t used;
    _Atomic uint32_t entries[]; /* each plus one, beside its tag; 0 is free */
};

/* There are fewer entries than slots, so the bits above the mask are free for some of the hash.
 * They spare most looks at another entry's text, each of which would miss the cache. */
static uint32_t tag_of_hash(const struct DictionarySlots *slots, uint64_t hash) {
    return (uint32_t)(hash >> 32 & ~slots->mask);
}

/* The text's entry, or NO_ENTRY and the free slot where it belongs. */
static uint32_t probe(const Dictionary *dictionary, Text text, uint64_t hash, size_t *slot) {
    struct DictionarySlots *slots = dictionary->slots;
    uint32_t tag = tag_of_hash(slots, hash);
    for (*slot = hash & slots->mask;; *slot = (*slot + 1) & slots->mask) {
        uint32_t held = atomic_load_explicit(&slots->entries[*slot], memory_order_relaxed);
        if (!held)
            return NO_ENTRY;
        uint32_t entry = (held ^ tag) - 1; /* past the mask, if it has another tag */
        if (entry < dictionary->ends.count && text_equal(dictionary_text(dictionary, entry), text))
            return entry;
    }
}

uint32_t dictionary_find(const Dictionary *dictionary, Text text) {
    size_t slot;
    return dictionary->slots ? probe(dictionary, text, text_hash(text), &slot) : NO_ENTRY;
}

static void rehash(Region *region, Dictionary *dictionary) {
    size_t capacity = 32;
    while (capacity < dictionary->ends.count * 2)
        capacity *= 2;
    size_t size = sizeof(struct DictionarySlots) + capacity * sizeof(uint32_t);
    struct DictionarySlots *slots = memset(region_allocate(region, size), 0, size);
    slots->mask = capacity - 1;
    slots->used = dictionary->ends.count;
    for (uint32_t entry = 0; entry < dictionary->ends.count; entry++) {
        uint64_t hash = text_hash(dictionary_text(dictionary, entry));
        size_t slot = hash & slots->mask;
        while (atomic_load_explicit(&slots->entries[slot], memory_order_relaxed))
            slot = (slot + 1) & slots->mask;
        atomic_store_explicit(&slots->entries[slot], tag_of_hash(slots, hash) | (entry + 1),
                              memory_order_relaxed);
    }
    region_free(region, dictionary->slots);
    dictionary->slots = slots;
}

static void append(Region *region, Dictionary *dictionary, Text text) {
    COLUMN_RESERVE(region, &dictionary->bytes, text.length + 1);
    if (text.length)
        memcpy(dictionary->bytes.items + dictionary->bytes.count, text.bytes, text.length);
    dictionary->bytes.count += text.length;
    COLUMN_PUSH(region, &dictionary->ends, dictionary->bytes.count);
}

uint32_t dictionary_intern(Region *region, Dictionary *dictionary, Text text) {
    if (!dictionary->slots || dictionary->slots->used * 8 > dictionary->slots->mask * 5)
        rehash(region, dictionary);
    size_t slot;
    uint64_t hash = text_hash(text);
    uint32_t entry = probe(dictionary, text, hash, &slot);
    if (entry != NO_ENTRY)
        return entry;
    entry = dictionary_count(dictionary);
    append(region, dictionary, text);
    assert(entry < dictionary->slots->mask);
    atomic_store_explicit(&dictionary->slots->entries[slot],
                          tag_of_hash(dictionary->slots, hash) | (entry + 1), memory_order_relaxed);
    dictionary->slots->used++;
    return entry;
}

void dictionary_encode(const Dictionary *dictionary, Buffer *out) {
    encode_number(out, dictionary->ends.count);
    encode_number(out, dictionary->bytes.count);
    for (uint32_t entry = 0; entry < dictionary->ends.count; entry++)
        encode_text(out, dictionary_text(dictionary, entry));
}

Dictionary dictionary_decode(Region *region, Decoder *in) {
    Dictionary dictionary = {0};
    uint32_t count = decode_count(in);
    uint64_t bytes = decode_number(in);
    if (bytes > in->rest.length)
        decode_fail(in);
    COLUMN_RESERVE(region, &dictionary.ends, count);
    COLUMN_RESERVE(region, &dictionary.bytes, bytes + 1);
    for (uint32_t entry = 0; entry < count; entry++)
        append(region, &dictionary, decode_text(in));
    rehash(region, &dictionary);
    return dictionary;
}

void dictionary_clear(Region *region, Dictionary *dictionary) {
    region_free(region, dictionary->bytes.items);
    region_free(region, dictionary->ends.items);
    region_free(region, dictionary->slots);
    *dictionary = (Dictionary){0};
}

DictionaryEntries dictionary_containing(Arena *arena, const Dictionary *dictionary, Text part) {
    const Simd *kernels = simd();
    const uint64_t *ends = dictionary->ends.items;
    Text all = {dictionary->bytes.items, dictionary->bytes.count};
    DictionaryEntries found = {0};
    uint32_t entry = 0;
    task_tick(arena->task, all.length / 64);
    for (const char *hit, *from = all.bytes;
         all.length && (hit = kernels->find(text_from(all, (size_t)(from - all.bytes)), part));) {
        size_t at = (size_t)(hit - all.bytes);
        for (uint32_t step = dictionary_count(dictionary) - entry; step > 1; step -= step / 2)
            entry += ends[entry + step / 2 - 1] <= at ? step / 2 : 0;
        if (at + part.length <= ends[entry])
            VECTOR_PUSH(arena, &found, entry);
        from = all.bytes + ends[entry];
    }
    return found;
}
