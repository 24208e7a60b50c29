#include "index/statistics/paths.h"

#include "format/locator.h"
#include "index/partition/partition.h"

enum { SAMPLES_PER_PATH = 3, NODES_TRIED = 12, LONGEST_SAMPLE = 80 };

typedef struct {
    const PartitionIndex *index;
    Walk *walk;
    TextReader *reader;
    Json *json;
    Buffer path;
    size_t room;
    size_t unlisted;
} Listing;

static bool is_leaf(const Graph *graph, NodeId node) {
    NodeId child = graph_first_child(graph, node);
    return child == graph->ends[node] ||
           (child + 1 == graph->ends[node] && graph_kind(graph, child) == NODE_TEXT);
}

static void write_samples(Listing *listing, const Extent *extent) {
    Walk *walk = listing->walk;
    NodeSet nodes = extent_read(walk->arena, walk->graph, extent, graph_all(walk->graph));
    Text samples[SAMPLES_PER_PATH];
    size_t count = 0;
    json_open_array(listing->json, "samples");
    for (size_t i = 0; i < MIN(nodes.count, NODES_TRIED) && count < SAMPLES_PER_PATH; i++) {
        Text value = is_leaf(walk->graph, nodes.ids[i])
                         ? text_trim(text_reader_value(listing->reader, nodes.ids[i]))
                         : TEXT("");
        value.length = text_valid_length(text_slice(value, 0, MIN(value.length, LONGEST_SAMPLE)));
        bool fresh = value.length > 0;
        for (size_t j = 0; j < count; j++)
            fresh = fresh && !text_equal(samples[j], value);
        if (!fresh)
            continue;
        samples[count++] = text_copy(walk->arena, value);
        json_text(listing->json, NULL, value);
    }
    json_close_array(listing->json);
}

static void write_path(Listing *listing, const LabelPath *path) {
    const Labels *labels = &listing->walk->graph->labels;
    Json *json = listing->json;
    buffer_add_byte(&listing->path, '/');
    locator_write_label(labels, path->label, &listing->path);
    json_open_object(json, NULL);
    json_text(json, "path", buffer_text(&listing->path));
    json_text(json, "name", label_display(listing->walk->arena, labels, path->label));
    json_integer(json, "depth", path->depth);
    json_integer(json, "count", path->extent.live);
    write_samples(listing, &path->extent);
    json_close_object(json);
    buffer_drain(json->out);
}

static void write_below(Listing *listing, uint32_t parent) {
    size_t length = listing->path.length;
    PAIR_SET_EACH_OF (child, &listing->index->children, parent) {
        const LabelPath *path = partition_label_path(listing->index, pair_value(*child.at));
        if (!path->extent.live)
            continue;
        if (listing->room)
            write_path(listing, path);
        else
            listing->unlisted += path->extent.live;
        listing->room -= listing->room > 0;
        write_below(listing, pair_value(*child.at));
        listing->path.length = length;
    }
}

void paths_write(const IndexSet *indexes, Walk *walk, size_t limit, Json *json) {
    const PartitionIndex *index = index_set_find(indexes, &partition_path, TEXT(""), "")->state;
    Listing listing = {index,
                       walk,
                       text_reader_create(walk->arena->task, walk->graph),
                       json,
                       buffer_in(walk->arena),
                       limit,
                       0};
    json_open_array(json, "paths");
    write_below(&listing, 0);
    json_close_array(json);
    for (size_t i = 0; i < index->overflows.count; i++)
        listing.unlisted += partition_label_path(index, index->overflows.items[i])->extent.live;
    json_integer(json, "unlisted", listing.unlisted);
}
