#include "index/piece.h"

uint64_t piece_id_with(uint64_t id, const Labels *labels, Label label, unsigned detail) {
    uint64_t parts[] = {id, detail, label_name(labels, label)->kind,
                        text_hash(label_uri(labels, label)), text_hash(label_local(labels, label))};
    return text_hash(KEY_OF(parts));
}

ImageWriter piece_begin(Arena *arena, const Graph *graph, uint64_t version) {
    ImageWriter writer = {buffer_in(arena), graph, map_in(arena)};
    encode_number(&writer.out, version);
    encode_number(&writer.out, graph->reference_checksum);
    return writer;
}

/* For each document: the gap to its version, its count of nodes, and the gaps between those. */
void piece_put_extent(ImageWriter *writer, const Extent *extent) {
    NodeSet nodes = extent_read(writer->out.arena, writer->graph, extent, graph_all(writer->graph));
    encode_number(&writer->out, nodes.count);
    uint64_t version = 0;
    for (size_t at = 0; at < nodes.count;) {
        const Document *document = graph_document_of(writer->graph, nodes.ids[at]);
        size_t end = node_set_seek(nodes, at, document->nodes.end);
        encode_number(&writer->out, document->info.version - version);
        encode_number(&writer->out, end - at);
        version = document->info.version;
        for (NodeId next = document->nodes.first; at < end; next = nodes.ids[at++] + 1)
            encode_number(&writer->out, nodes.ids[at] - next);
    }
}

PieceReader piece_open(IndexEdit *edit, Text piece) {
    PieceReader reader = {.image = {.in = {edit->arena->task, piece}, .edit = edit}};
    reader.image.change.first_new = image_first_newer(edit->graph, decode_number(&reader.image.in));
    reader.same_references = decode_number(&reader.image.in) == edit->graph->reference_checksum;
    return reader;
}

NodeSet piece_get_nodes(PieceReader *reader) {
    IndexEdit *edit = reader->image.edit;
    Decoder in = reader->image.in;
    size_t left = decode_count(&in);
    NodeId *nodes = ARENA_ARRAY(edit->arena, NodeId, left);
    size_t kept = 0;
    for (uint64_t version = 0; left;) {
        uint64_t previous = version;
        version += decode_number(&in);
        size_t count = decode_below(&in, left + 1);
        const Document *document = graph_document_at(edit->graph, version);
        if (version <= previous ||
            (document && document->nodes.end > reader->image.change.first_new))
            decode_fail(&in);
        NodeRange range = document ? document->nodes : (NodeRange){0, NO_NODE};
        left -= count;
        for (NodeId node = range.first; count--; node++) {
            node += decode_below(&in, range.end - node);
            nodes[kept] = node;
            kept += document != NULL;
        }
    }
    reader->image.in = in;
    edit->visited += kept;
    return (NodeSet){nodes, kept};
}
