#include "index/apex/apex.h"

#include "index/apex/frequent_paths.h"
#include "index/apex/placement.h"

uint32_t apex_intern(Apex *apex, const IndexEdit *edit, ApexKey key) {
    uint32_t entry = dictionary_intern(edit->region, &apex->keys, KEY_OF(key));
    if (entry < apex->summary.nodes.count)
        return entry;
    bool first_level = key.shorter == NO_ENTRY;
    summary_add_node(&apex->summary, edit,
                     first_level ? arc_end(key.arc)
                                 : summary_node(&apex->summary, key.shorter)->label,
                     key.shorter);
    if (!first_level)
        pair_set_add(edit->region, &apex->longer,
                     pair_of(arc_of(key.shorter, arc_kind(key.arc)), entry));
    return entry;
}

Text apex_display(Arena *arena, const Labels *labels, const ApexKey *keys, uint32_t entry) {
    Buffer out = buffer_in(arena);
    for (; entry != NO_ENTRY; entry = keys[entry].shorter) {
        Label label = arc_end(keys[entry].arc);
        Text name = label == LABEL_DOCUMENT ? TEXT("^") : label_display(arena, labels, label);
        bool odd = label != LABEL_DOCUMENT &&
                   (!name.length || text_is(name, "_") || strpbrk(name.bytes, ".|*+?()^ "));
        buffer_format(&out, odd ? "\"%.*s\"" : "%.*s", TEXT_ARGUMENTS(name));
        if (keys[entry].shorter != NO_ENTRY && label != LABEL_DOCUMENT)
            buffer_add_byte(&out, '.');
    }
    return buffer_text(&out);
}

typedef enum { UNMARKED, DOUBTFUL, CERTAIN } Mark;

typedef struct {
    const Apex *apex;
    Walk *walk;
    Match *match;
    Map marks; /* entry -> Mark */
    bool doubts;
} Search;

static void add_entry(Search *search, uint32_t entry, bool certain) {
    const SummaryNode *node = summary_node(&search->apex->summary, entry);
    match_add(search->walk, search->match, &node->extent, certain);
    search->match->overlapping += node->overlaps;
}

static void mark_below(Search *search, uint32_t entry, Mark mark) {
    uint64_t *held = map_at(&search->marks, entry);
    if (*held >= mark)
        return;
    *held = mark;
    search->match->visited++;
    if (mark == CERTAIN)
        add_entry(search, entry, true);
    else
        search->doubts = true;
    PAIR_SET_EACH (below, &search->apex->longer, pair_of(arc_of(entry, 0), 0),
                   pair_of(arc_of(entry, 1), NO_ENTRY))
        mark_below(search, pair_value(*below.at), mark);
}

/* Reads the automaton backwards down the hash tree. `states` are those at the entry's first label.
 * Where the tree has no entry for a label that could come before, the look-up cannot tell. */
static void look_up(Search *search, uint32_t entry, States states) {
    const Automaton *automaton = search->match->automaton;
    Arena *arena = search->walk->arena;
    search->match->visited++;
    if (states & START ||
        (automaton->anywhere && automaton_previous(automaton, states, EDGE_TREE) & START)) {
        mark_below(search, entry, CERTAIN);
        return;
    }
    for (EdgeKind kind = 0; kind < EDGE_KINDS; kind++) {
        States before = automaton_previous(automaton, states, kind);
        NodeList labels = {0};
        bool told = automaton_labels(arena, automaton, before, &labels);
        if (before & START)
            VECTOR_PUSH(arena, &labels, LABEL_DOCUMENT);
        for (size_t i = 0; i < labels.count; i++) {
            Label label = labels.items[i];
            uint32_t longer = apex_find(search->apex, (ApexKey){entry, arc_of(label, kind)});
            if (longer == NO_ENTRY)
                told = false;
            else
                look_up(search, longer,
                        label == LABEL_DOCUMENT ? START
                                                : before & automaton_admits(automaton, label));
        }
        if (!told)
            mark_below(search, entry, DOUBTFUL);
    }
}

static bool estimate_apex(const void *state, Walk *walk, const Question *question,
                          Estimate *estimate) {
    const Apex *apex = state;
    if (!question->automaton)
        return false;
    Match *match = match_begin(walk, question);
    const Automaton *automaton = match->automaton;
    Search search = {apex, walk, match, map_in(walk->arena), false};
    NodeList labels = {0};
    PairList accepted = {0};
    bool named = automaton_labels(walk->arena, automaton, automaton->accepting, &labels);
    if (!named && !summary_run(&apex->summary, walk, match, estimate->cost, &accepted))
        return false;
    for (size_t i = 0; i < accepted.count; i++)
        VECTOR_PUSH(walk->arena, &labels,
                    summary_node(&apex->summary, pair_key(accepted.items[i]))->label);
    NodeSet last = node_set_sort(walk->arena, &labels);
    for (size_t i = 0; i < last.count; i++) {
        uint32_t entry = apex_find(apex, apex_label_key(last.ids[i]));
        if (entry != NO_ENTRY)
            look_up(&search, entry,
                    automaton->accepting & automaton_admits(automaton, last.ids[i]));
    }
    if (named && search.doubts &&
        !summary_run(&apex->summary, walk, match, estimate->cost, &accepted))
        return false;
    for (size_t i = 0; i < accepted.count; i++)
        if (map_get(&search.marks, pair_key(accepted.items[i])) == DOUBTFUL)
            add_entry(&search, pair_key(accepted.items[i]), false);
    return match_estimate(match, walk, question, estimate);
}

static void save_apex(const void *state, ImageWriter *writer) {
    const Apex *apex = state;
    encode_number(&writer->out, dictionary_count(&apex->keys));
    for (uint32_t entry = 0; entry < dictionary_count(&apex->keys); entry++) {
        ApexKey key = apex_keys(apex)[entry];
        encode_number(&writer->out, key.shorter == NO_ENTRY ? 0 : key.shorter + 1);
        encode_number(&writer->out, arc_kind(key.arc));
        image_put_label(writer, arc_end(key.arc) < labels_count(&writer->graph->labels)
                                    ? arc_end(key.arc)
                                    : NO_LABEL);
    }
    summary_save(&apex->summary, writer);
}

/* The entry of a label that is gone keeps its number, under a label that cannot occur. */
static bool load_apex(void *state, ImageReader *reader) {
    Apex *apex = state;
    for (uint32_t count = decode_count(&reader->in), entry = 0; entry < count; entry++) {
        uint32_t shorter = decode_below(&reader->in, (uint64_t)entry + 1) - 1;
        EdgeKind kind = decode_below(&reader->in, shorter == NO_ENTRY ? 1 : EDGE_KINDS);
        Label label = image_get_label(reader);
        if (label == NO_LABEL && shorter != NO_ENTRY)
            return false;
        if (shorter != NO_ENTRY && summary_node(&apex->summary, shorter)->label >> LABEL_BITS)
            return false;
        ApexKey key = {shorter,
                       arc_of(label == NO_LABEL ? (1U << LABEL_BITS) + entry : label, kind)};
        if (apex_intern(apex, reader->edit, key) != entry ||
            summary_node(&apex->summary, entry)->level >= APEX_LONGEST_PATH)
            decode_fail(&reader->in);
    }
    summary_load(&apex->summary, reader);
    return true;
}

static void describe_apex(const void *state, const Graph *graph, Json *json) {
    const Apex *apex = state;
    Arena *arena = json->out->arena;
    summary_describe(&apex->summary, json);
    TextList paths = {0};
    PAIR_SET_EVERY (entry, &apex->longer)
        VECTOR_PUSH(arena, &paths,
                    apex_display(arena, &graph->labels, apex_keys(apex), pair_value(*entry.at)));
    text_sort_unique(arena, &paths);
    json_open_array(json, "paths");
    for (size_t i = 0; i < paths.count; i++)
        json_text(json, NULL, paths.items[i]);
    json_close_array(json);
}

const AccessPath apex_path = {
    .name = "apex",
    .state_size = sizeof(Apex),
    .traits = PATH_UNTUNED | PATH_REFERENCES,
    .estimate = estimate_apex,
    .answer = match_answer,
    .build = apex_build,
    .update = apex_update,
    .propose = apex_propose,
    .save = save_apex,
    .load = load_apex,
    .verify = apex_verify,
    .describe = describe_apex,
};
