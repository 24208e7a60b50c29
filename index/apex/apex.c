#include "index/apex/apex.h"

#include "index/apex/extents.h"
#include "index/apex/frequent_paths.h"
#include "index/apex/hash_tree.h"
#include "index/apex/lookup.h"
#include "index/partition/lending.h"

/* Each required path is a piece. */
static PieceNames list_paths(const void *state, Arena *arena, const Graph *graph) {
    const Apex *apex = state;
    uint64_t *ids = ARENA_ARRAY(arena, uint64_t, apex->entries.count);
    PieceNames names = {0};
    for (uint32_t entry = 0; entry < apex->entries.count; entry++) {
        ApexKey key = apex_keys(apex)[entry];
        ids[entry] = piece_id_with(key.shorter == NO_ENTRY ? 0 : ids[key.shorter], &graph->labels,
                                   arc_end(key.arc), arc_kind(key.arc));
        if (apex_entry(apex, entry)->required)
            VECTOR_PUSH(arena, &names, (PieceName){ids[entry], entry});
    }
    return names;
}

static void save_path(const void *state, uint32_t entry, ImageWriter *writer) {
    const Apex *apex = state;
    LabelChain chain = apex_chain(apex_keys(apex), entry);
    encode_number(&writer->out, chain.length);
    for (uint32_t position = 0; position < chain.length; position++) {
        image_put_label(writer, chain_label(&chain, position));
        encode_number(&writer->out, chain_edge(&chain, position));
    }
    piece_put_extent(writer, &apex_entry(apex, entry)->extent);
}

/* Whether a stored label can stand there: only the first of a chain can be the document node. */
static bool is_usable(const Labels *labels, Label label, bool is_first) {
    return label != NO_LABEL && VERTEX_KINDS & KIND_BIT(label_name(labels, label)->kind) &&
           (is_first || label != LABEL_DOCUMENT);
}

static bool load_path(void *state, PieceReader *reader) {
    IndexEdit *edit = reader->image.edit;
    Decoder *in = &reader->image.in;
    LabelChain chain = {.length = decode_below(in, CHAIN_MOST_LABELS + 1)};
    if (chain.length < 2)
        decode_fail(in);
    for (uint32_t position = 0; position < chain.length; position++) {
        Label label = image_get_label(&reader->image);
        if (!is_usable(&edit->graph->labels, label, position + 1 == chain.length))
            return false;
        chain.arcs[position] = arc_of(label, decode_below(in, position ? EDGE_KINDS : 1));
    }
    if (!reader->same_references || !chain_crosses(&chain)) {
        apex_add_path(state, edit, &chain);
        return true;
    }
    ApexEntry *entry = apex_require(state, edit, &chain);
    extent_append(edit, &entry->extent, piece_get_nodes(reader));
    apex_add_new_nodes(edit, &chain, &entry->extent, reader->image.change.first_new);
    return true;
}

/* Format 1 had one image, which begins with the hash tree. The extents are worked out again. */
static bool load_format_1(void *state, ImageReader *reader) {
    uint32_t count = decode_count(&reader->in);
    LabelChain *chains =
        ARENA_ZEROED(reader->edit->arena, LabelChain, count); /* empty if unusable */
    for (uint32_t entry = 0; entry < count; entry++) {
        uint32_t shorter = decode_below(&reader->in, (uint64_t)entry + 1) - 1;
        EdgeKind kind = decode_below(&reader->in, shorter == NO_ENTRY ? 1 : EDGE_KINDS);
        Label label = image_get_label(reader);
        LabelChain chain = shorter == NO_ENTRY ? (LabelChain){0} : chains[shorter];
        bool can_extend =
            shorter == NO_ENTRY || (chain.length && chain.length < CHAIN_MOST_LABELS &&
                                    chain_label(&chain, chain.length - 1) != LABEL_DOCUMENT);
        if (!can_extend || !is_usable(&reader->edit->graph->labels, label, true))
            continue;
        chain.arcs[chain.length++] = arc_of(label, kind);
        chains[entry] = chain;
        if (chain.length > 1)
            apex_add_path(state, reader->edit, &chain);
    }
    reader->change.first_new = reader->edit->graph->count;
    return true;
}

/* The index graph is not held. It has a node for each label, and one for each required path that
 * leads somewhere. That node's edge comes from the node of its path less the last label. */
static void describe_apex(const void *state, const Graph *graph, const IndexSet *indexes,
                          Json *json) {
    const Apex *apex = state;
    Walk walk = {.graph = graph, .arena = json->out->arena};
    TextList paths = {0};
    size_t occurring = 0;
    for (uint32_t i = 0; i < apex->entries.count; i++) {
        const ApexEntry *entry = apex_entry(apex, i);
        if (!entry->required)
            continue;
        LabelChain chain = apex_chain(apex_keys(apex), i);
        VECTOR_PUSH(walk.arena, &paths, chain_display(walk.arena, &graph->labels, &chain));
        occurring += (entry->crosses ? entry->extent.live
                                     : match_count(partition_match(
                                           indexes, &walk, chain_automaton(&walk, &chain)))) > 0;
    }
    LabelGraph labels = partition_label_graph(indexes, &walk);
    json_integer(json, "nodes", labels.labels.count + occurring);
    json_integer(json, "edges", labels.edges.count + occurring);
    text_sort_unique(walk.arena, &paths);
    json_open_array(json, "paths");
    for (size_t i = 0; i < paths.count; i++)
        json_text(json, NULL, paths.items[i]);
    json_close_array(json);
}

const AccessPath apex_path = {
    .name = "apex",
    .state_size = sizeof(Apex),
    .traits = PATH_UNTUNED,
    .estimate = apex_estimate,
    .answer = apex_answer,
    .build = apex_build,
    .retune = apex_retune,
    .update = apex_update,
    .propose = apex_propose,
    .load = load_format_1,
    .list_pieces = list_paths,
    .save_piece = save_path,
    .load_piece = load_path,
    .verify = apex_verify,
    .describe = describe_apex,
};
