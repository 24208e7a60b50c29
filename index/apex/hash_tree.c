#include "index/apex/hash_tree.h"

#include <assert.h>

LabelChain apex_chain(const ApexKey *keys, uint32_t entry) {
    LabelChain chain = {0};
    for (uint32_t rest = entry; rest != NO_ENTRY; rest = keys[rest].shorter)
        chain.length++;
    assert(chain.length <= CHAIN_MOST_LABELS);
    for (uint32_t position = chain.length; position-- > 0; entry = keys[entry].shorter)
        chain.arcs[position] = keys[entry].arc;
    return chain;
}

uint32_t apex_longest_part(const Apex *apex, const LabelChain *chain, uint32_t last,
                           uint32_t *length) {
    uint32_t longest = NO_ENTRY;
    *length = 1;
    ApexKey key = apex_label_key(chain_label(chain, last));
    for (uint32_t end = last + 1;
         (key.shorter = dictionary_find(&apex->keys, KEY_OF(key))) != NO_ENTRY; end++) {
        if (apex_entry(apex, key.shorter)->required) {
            longest = key.shorter;
            *length = end - last;
        }
        if (end == chain->length)
            break;
        key.arc = chain->arcs[end];
    }
    return longest;
}

uint32_t apex_find(const Apex *apex, const LabelChain *chain) {
    uint32_t length;
    uint32_t entry = apex_longest_part(apex, chain, 0, &length);
    return length == chain->length ? entry : NO_ENTRY;
}

ApexEntry *apex_require(Apex *apex, const IndexEdit *edit, const LabelChain *chain) {
    assert(chain->length > 1);
    uint32_t entry = NO_ENTRY;
    for (uint32_t position = 0; position < chain->length; position++) {
        ApexKey key = {entry, chain->arcs[position]};
        entry = dictionary_intern(edit->region, &apex->keys, KEY_OF(key));
        if (entry == apex->entries.count)
            table_append(edit->region, &apex->entries, sizeof(ApexEntry));
    }
    ApexEntry *record = apex_edit(apex, edit, entry);
    extent_clear(edit, &record->extent);
    record->required = true;
    record->crosses = chain_crosses(chain);
    return record;
}

/* A dictionary cannot lose a key, so the kept entries move to a new tree. That is O(entries). */
void apex_retune(void *state, IndexEdit *edit, const void *plan) {
    Apex *apex = state;
    const ApexPlan *wanted = plan;
    bool *kept = ARENA_ZEROED(edit->arena, bool, apex->entries.count);
    Apex pruned = {0};
    for (size_t i = 0; i < wanted->count; i++) {
        uint32_t entry = apex_find(apex, &wanted->items[i]);
        if (entry == NO_ENTRY)
            continue;
        kept[entry] = true;
        apex_require(&pruned, edit, &wanted->items[i])->extent = apex_entry(apex, entry)->extent;
    }
    for (uint32_t entry = 0; entry < apex->entries.count; entry++) {
        Extent dropped = apex_entry(apex, entry)->extent;
        if (!kept[entry])
            extent_clear(edit, &dropped);
    }
    dictionary_clear(edit->region, &apex->keys);
    table_clear(edit->region, &apex->entries);
    *apex = pruned;
}
