#include "index/lexicon.h"

typedef struct {
    COLUMN(char) gaps;
    uint32_t first;
    uint32_t last;
    uint32_t count;
} PostingList;

struct PendingList {
    uint32_t term;
    PostingList list; /* what it will be; its `gaps` are the new ones, in the arena */
};

static const PostingList *list_of(const Lexicon *lexicon, uint32_t term) {
    return table_get(&lexicon->lists, term, sizeof(PostingList));
}

LexiconWriter lexicon_begin(Lexicon *lexicon, const IndexEdit *edit) {
    return (LexiconWriter){lexicon, edit, .places = map_in(edit->arena)};
}

static PostingList *pending_list(LexiconWriter *writer, Text spelling) {
    Lexicon *lexicon = writer->lexicon;
    uint32_t term = dictionary_intern(writer->edit->region, &lexicon->terms, spelling);
    uint64_t *place = map_at(&writer->places, term);
    if (!*place) {
        if (term == lexicon->lists.count)
            table_append(writer->edit->region, &lexicon->lists, sizeof(PostingList));
        const PostingList *old = list_of(lexicon, term);
        VECTOR_PUSH(writer->edit->arena, &writer->pending,
                    (struct PendingList){term, {{0}, old->first, old->last, old->count}});
        *place = writer->pending.count;
    }
    return &writer->pending.items[*place - 1].list;
}

static void add_number(Arena *arena, PostingList *list, uint32_t number) {
    enum { LONGEST_GAP = 5 };
    assert(!list->count || number >= list->last);
    if (list->count && number == list->last)
        return;
    if (list->count++) {
        VECTOR_RESERVE(arena, &list->gaps, LONGEST_GAP);
        uint32_t gap = number - list->last;
        for (; gap >= 0x80; gap >>= 7)
            list->gaps.items[list->gaps.count++] = (char)(gap | 0x80);
        list->gaps.items[list->gaps.count++] = (char)gap;
    } else {
        list->first = number;
    }
    list->last = number;
}

void lexicon_add(LexiconWriter *writer, Text term, uint32_t number) {
    add_number(writer->edit->arena, pending_list(writer, term), number);
}

void lexicon_end(LexiconWriter *writer) {
    Region *region = writer->edit->region;
    for (size_t i = 0; i < writer->pending.count; i++) {
        const PostingList *added = &writer->pending.items[i].list;
        PostingList *list = table_edit(region, &writer->lexicon->lists,
                                       writer->pending.items[i].term, sizeof *list);
        writer->lexicon->postings += added->count - list->count;
        *list = (PostingList){{list->gaps.items, list->gaps.count, list->gaps.capacity},
                              added->first,
                              added->last,
                              added->count};
        if (!added->gaps.count)
            continue;
        COLUMN_RESERVE(region, &list->gaps, added->gaps.count);
        memcpy(list->gaps.items + list->gaps.count, added->gaps.items, added->gaps.count);
        list->gaps.count += added->gaps.count;
        task_tick(writer->edit->arena->task, 8);
    }
}

size_t lexicon_count(const Lexicon *lexicon, uint32_t term) {
    return list_of(lexicon, term)->count;
}

size_t lexicon_count_all(const Lexicon *lexicon, const DictionaryEntries *terms) {
    size_t count = 0;
    for (size_t i = 0; i < terms->count; i++)
        count += lexicon_count(lexicon, terms->items[i]);
    return count;
}

static void decode_list(Arena *arena, const PostingList *list, NodeList *out) {
    VECTOR_RESERVE(arena, out, list->count);
    Decoder in = {arena->task, {list->gaps.items, list->gaps.count}};
    uint32_t number = out->items[out->count++] = list->first;
    while (in.rest.length)
        out->items[out->count++] = number += (uint32_t)decode_number(&in);
}

NodeSet lexicon_read(Walk *walk, const Lexicon *lexicon, const DictionaryEntries *terms) {
    NodeList numbers = {0};
    for (size_t i = 0; i < terms->count; i++)
        decode_list(walk->arena, list_of(lexicon, terms->items[i]), &numbers);
    walk_visit(walk, numbers.count);
    return terms->count > 1 ? node_set_sort(walk->arena, &numbers) : node_set_of(&numbers);
}

void lexicon_save(const Lexicon *lexicon, ImageWriter *writer) {
    encode_number(&writer->out, lexicon->lists.count);
    for (uint32_t term = 0; term < lexicon->lists.count; term++) {
        const PostingList *list = list_of(lexicon, term);
        encode_text(&writer->out, dictionary_text(&lexicon->terms, term));
        encode_number(&writer->out, list->first);
        encode_text(&writer->out, (Text){list->gaps.items, list->gaps.count});
        buffer_drain(&writer->out);
    }
}

void lexicon_load(Lexicon *lexicon, ImageReader *reader, Renumbering *renumber,
                  const void *context) {
    Arena *arena = reader->edit->arena;
    LexiconWriter writer = lexicon_begin(lexicon, reader->edit);
    for (uint32_t terms = decode_below(&reader->in, reader->in.rest.length + 1); terms; terms--) {
        Text term = decode_text(&reader->in);
        uint32_t then = decode_below(&reader->in, NO_NODE);
        Decoder gaps = {arena->task, decode_text(&reader->in)};
        for (PostingList *list = NULL;; then += decode_below(&gaps, NO_NODE - then)) {
            uint32_t now = renumber(context, then);
            list = list || now == NO_NODE ? list : pending_list(&writer, term);
            if (now != NO_NODE && list->count && now < list->last)
                decode_fail(&gaps);
            if (now != NO_NODE)
                add_number(arena, list, now);
            if (!gaps.rest.length)
                break;
        }
    }
    lexicon_end(&writer);
}

uint64_t lexicon_fingerprint(Walk *walk, const Lexicon *lexicon, Renumbering *renumber,
                             const void *context) {
    uint64_t sum = 0;
    NodeList numbers = {0};
    for (uint32_t term = 0; term < lexicon->lists.count; term++, numbers.count = 0) {
        uint64_t weight = text_hash(dictionary_text(&lexicon->terms, term)) | 1;
        decode_list(walk->arena, list_of(lexicon, term), &numbers);
        for (size_t i = 0; i < numbers.count; i++) {
            uint32_t now = renumber(context, numbers.items[i]);
            sum += now == NO_NODE ? 0 : weight * text_hash(KEY_OF(now));
        }
    }
    return sum;
}
