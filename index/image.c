#include "index/image.h"

#include "base/sort.h"

void image_put_postings(ImageWriter *writer, const PairSet *pairs) {
    size_t live = pairs->count;
    if (writer->graph->dead_count)
        PAIR_SET_EVERY (pair, pairs)
            live -= !graph_is_live(writer->graph, pair_value(*pair.at));
    encode_number(&writer->out, live);
    Pair last = 0;
    PAIR_SET_EVERY (pair, pairs) {
        if (live < pairs->count && !graph_is_live(writer->graph, pair_value(*pair.at)))
            continue;
        uint32_t gap = pair_key(*pair.at) - pair_key(last);
        encode_number(&writer->out, gap);
        encode_number(&writer->out, pair_value(*pair.at) - (gap ? 0 : pair_value(last)));
        last = *pair.at;
        buffer_drain(&writer->out);
    }
}

static PairList get_pairs(Arena *arena, Decoder *in) {
    PairList pairs = {0};
    size_t count = decode_below(in, in->rest.length + 1);
    VECTOR_RESERVE(arena, &pairs, count);
    for (Pair last = 0; pairs.count < count; pairs.items[pairs.count++] = last) {
        uint32_t gap = decode_below(in, UINT64_MAX);
        last = pair_of(pair_key(last) + gap,
                       decode_below(in, UINT64_MAX) + (gap ? 0 : pair_value(last)));
    }
    return pairs;
}

ImageWriter image_begin(Buffer out, const Graph *graph, uint64_t version) {
    ImageWriter writer = {out, graph, map_in(out.arena)};
    encode_number(&writer.out, version);
    encode_number(&writer.out, graph->named.count);
    uint64_t last_version = 0;
    NodeId last_node = 0;
    for (size_t i = 0; i < graph->documents.count; i++) {
        const Document *document = &graph->documents.items[i];
        if (!graph_is_live(graph, document->nodes.first))
            continue;
        encode_number(&writer.out, document->info.version - last_version);
        encode_number(&writer.out, document->nodes.first - last_node);
        last_version = document->info.version;
        last_node = document->nodes.first;
    }
    encode_text(&writer.out, TEXT("")); /* format 1 had the references here, for APEX and D(k) */
    return writer;
}

void image_put_label(ImageWriter *writer, Label label) {
    const Labels *labels = &writer->graph->labels;
    uint64_t *number = map_at(&writer->labels, label);
    encode_number(&writer->out, *number);
    if (*number)
        return;
    *number = writer->labels.count;
    encode_number(&writer->out, label == NO_LABEL ? NODE_KINDS : label_name(labels, label)->kind);
    encode_text(&writer->out, label == NO_LABEL ? TEXT("") : label_uri(labels, label));
    encode_text(&writer->out, label == NO_LABEL ? TEXT("") : label_local(labels, label));
}

Label image_get_label(ImageReader *reader) {
    uint32_t number = decode_below(&reader->in, reader->labels.count + 1);
    if (number)
        return reader->labels.items[number - 1];
    NodeKind kind = decode_below(&reader->in, NODE_KINDS + 1);
    Text uri = decode_text(&reader->in);
    Text local = decode_text(&reader->in);
    Label label = label_test_named(&reader->edit->graph->labels, kind, &uri, &local).label;
    VECTOR_PUSH(reader->edit->arena, &reader->labels, label);
    return label;
}

void image_put_extent(ImageWriter *writer, const Extent *extent) {
    NodeSet nodes = extent_read(writer->out.arena, writer->graph, extent, graph_all(writer->graph));
    encode_number(&writer->out, nodes.count);
    for (size_t i = 0; i < nodes.count; i++)
        encode_number(&writer->out, nodes.ids[i] - (i ? nodes.ids[i - 1] + 1 : 0));
    buffer_drain(&writer->out);
}

/* The run that holds the node, or an empty one if the node's document is gone. */
static IdRun run_of(const ImageReader *reader, NodeId node) {
    size_t low = 0;
    for (size_t high = reader->runs.count; low < high;) {
        size_t middle = low + (high - low) / 2;
        const IdRun *run = &reader->runs.items[middle];
        if (node < run->then.first)
            high = middle;
        else if (node >= run->then.end)
            low = middle + 1;
        else
            return *run;
    }
    return (IdRun){0};
}

NodeId image_translate(const ImageReader *reader, NodeId node) {
    IdRun run = run_of(reader, node);
    return node < run.then.end ? node - run.then.first + run.now : NO_NODE;
}

/* The nodes ascend, so the run that translates them is sought only when they leave it. */
void image_get_extent(ImageReader *reader, Extent *extent) {
    Decoder in = reader->in;
    size_t count = decode_below(&in, in.rest.length + 1);
    NodeId *nodes = extent_reserve(reader->edit, extent, count);
    size_t kept = 0;
    IdRun run = {0};
    for (NodeId node = 0; count--; node++) {
        node += decode_below(&in, NO_NODE - node);
        if (node >= run.then.end)
            run = run_of(reader, node);
        if (node < run.then.end)
            nodes[kept++] = node - run.then.first + run.now;
    }
    extent_extend(extent, kept);
    reader->in = in;
}

PairList image_get_postings(ImageReader *reader) {
    PairList pairs = get_pairs(reader->edit->arena, &reader->in);
    size_t kept = 0;
    for (size_t i = 0; i < pairs.count; i++) {
        NodeId node = image_translate(reader, pair_value(pairs.items[i]));
        if (node != NO_NODE)
            pairs.items[kept++] = pair_of(pair_key(pairs.items[i]), node);
    }
    pairs.count = kept;
    return pairs;
}

NodeId image_first_newer(const Graph *graph, uint64_t covered) {
    size_t older = graph->documents.count;
    while (older && graph->documents.items[older - 1].info.version > covered)
        older--;
    return older ? graph->documents.items[older - 1].nodes.end : 0;
}

static void read_documents(ImageReader *reader, uint64_t covered) {
    const Graph *graph = reader->edit->graph;
    reader->change.first_new = image_first_newer(graph, covered);
    uint64_t version = 0;
    NodeId first = 0;
    for (uint32_t count = decode_count(&reader->in); count; count--) {
        version += decode_number(&reader->in);
        first += decode_below(&reader->in, NO_NODE - first);
        const Document *document = graph_document_at(graph, version);
        if (!document)
            continue;
        IdRun next = {{first, first + document->info.node_count}, document->nodes.first};
        IdRun *last = reader->runs.count ? &reader->runs.items[reader->runs.count - 1] : NULL;
        if (next.now >= reader->change.first_new || next.then.end < first ||
            (last && first < last->then.end))
            decode_fail(&reader->in);
        if (last && last->then.end == first && last->now + (first - last->then.first) == next.now)
            last->then.end = next.then.end;
        else
            VECTOR_PUSH(reader->edit->arena, &reader->runs, next);
    }
}

ImageReader image_open(IndexEdit *edit, Text image) {
    ImageReader reader = {.in = {edit->arena->task, image}, .edit = edit};
    region_expect(edit->region, image.length * sizeof(NodeId));
    uint64_t covered = decode_number(&reader.in);
    read_documents(&reader, covered);
    decode_text(&reader.in);
    return reader;
}
