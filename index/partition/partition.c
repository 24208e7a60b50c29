#include "index/partition/partition.h"

#include "index/partition/path_counts.h"
#include "index/partition/search.h"
#include "index/partition/splitting.h"

/* These keep the index at a few megabytes when JSON keys are data, or nesting has no end.
 * Schemas stay far below: XMark has under a thousand paths, 14 deep. */
enum {
    MOST_DEPTH = 48,
    MOST_PATHS = 1 << 16,
    MOST_OVERFLOWS = 1 << 14,
    MERGED_OVERFLOWS = 1 << 14,
    MOST_PARTITIONS = 1 << 12,
    MERGED_LABELS = 1 << 11,
};

static Pair key_of_path(uint32_t parent, Label label) {
    return pair_of(label % (parent == PATH_MERGED_OVERFLOW ? MERGED_OVERFLOWS : NO_LABEL), parent);
}

uint32_t partition_find_path(const PartitionIndex *index, uint32_t parent, Label label) {
    Pair key = key_of_path(parent, label);
    return dictionary_find(&index->keys, KEY_OF(key));
}

uint32_t partition_key_of(const PartitionIndex *index, Label label) {
    uint32_t any;
    bool own =
        index->partitions.count < MOST_PARTITIONS || pair_set_find(&index->labelled, label, &any);
    return own ? label : (1U << LABEL_BITS) + label % MERGED_LABELS;
}

bool partition_path_has(const PartitionIndex *index, uint32_t path, Label label) {
    while (path != PATH_ROOT && partition_label_path(index, path)->label != label)
        path = partition_label_path(index, path)->parent;
    return path != PATH_ROOT;
}

static void join_partition(PartitionIndex *index, const IndexEdit *edit, uint32_t path) {
    const LabelPath *record = partition_label_path(index, path);
    uint32_t key = partition_key_of(index, record->label);
    uint32_t anchors = 0;
    uint32_t bit = 1;
    PAIR_SET_EACH_OF (anchor, &index->anchors, key) {
        anchors |= partition_path_has(index, path, pair_value(*anchor.at)) ? bit : 0;
        bit <<= 1;
    }
    uint32_t chosen = index->partitions.count;
    PAIR_SET_EACH_OF (held, &index->labelled, key)
        if (partition_get(index, pair_value(*held.at))->anchors == anchors)
            chosen = pair_value(*held.at);
    if (chosen == index->partitions.count) {
        table_append(edit->region, &index->partitions, sizeof(Partition));
        pair_set_add(edit->region, &index->labelled, pair_of(key, chosen));
    }
    Partition *partition = table_edit(edit->region, &index->partitions, chosen, sizeof *partition);
    *partition = (Partition){partition->labels | record->labels, anchors, partition->size + 1};
    pair_set_add(edit->region, &index->members, pair_of(chosen, path));
}

static LabelPath *edit_path(PartitionIndex *index, const IndexEdit *edit, uint32_t path) {
    return table_edit(edit->region, &index->paths, path, sizeof(LabelPath));
}

static uint32_t add_path(PartitionIndex *index, const IndexEdit *edit, uint32_t parent,
                         Label label) {
    Pair key = key_of_path(parent, label);
    uint32_t path = dictionary_intern(edit->region, &index->keys, KEY_OF(key));
    LabelPath record = {
        .parent = parent, .label = label, .labels = signature_of(label, SIGNATURE_BITS)};
    if (parent < PATH_MERGED_OVERFLOW) {
        record.depth = partition_label_path(index, parent)->depth + 1;
        record.labels |= partition_label_path(index, parent)->labels;
        pair_set_add(edit->region, &index->children, pair_of(parent, path));
    }
    *(LabelPath *)table_append(edit->region, &index->paths, sizeof record) = record;
    if (partition_is_overflow(&record))
        COLUMN_PUSH(edit->region, &index->overflows, path);
    else
        join_partition(index, edit, path);
    return path;
}

/* Paths are never removed, so a limit that was reached stays reached. A node therefore gets the
 * same path when it is deleted as when it was added. */
uint32_t partition_path_below(PartitionIndex *index, const IndexEdit *edit, uint32_t parent,
                              Label label) {
    const LabelPath *above = parent == PATH_ROOT ? NULL : partition_label_path(index, parent);
    const uint32_t parents[] = {parent, PATH_OVERFLOW, PATH_MERGED_OVERFLOW};
    const bool has_room[] = {!above || index->paths.count < MOST_PATHS,
                             index->overflows.count < MOST_OVERFLOWS, true};
    for (size_t i = above && (partition_is_overflow(above) || above->depth == MOST_DEPTH);
         i < COUNT_OF(parents); i++) {
        uint32_t path = partition_find_path(index, parents[i], label);
        if (path != NO_ENTRY)
            return path;
        if (edit && has_room[i])
            return add_path(index, edit, parents[i], label);
    }
    return NO_ENTRY;
}

static void update_partitions(void *state, IndexEdit *edit, const GraphChange *change) {
    PartitionIndex *index = state;
    const Graph *graph = edit->graph;
    PathCounts gone = {.places = map_in(edit->arena)};
    for (size_t i = 0; i < change->removed.count; i++)
        path_counts_add(&gone, index, NULL, graph, change->removed.items[i]);
    for (size_t i = 0; i < gone.paths.count; i++) {
        Extent *extent = &edit_path(index, edit, gone.paths.items[i].path)->extent;
        extent_forget(extent, gone.paths.items[i].count);
        extent_tidy(edit, extent);
    }
    PathCounts added = path_counts_of_live(index, edit, edit->arena, graph,
                                           (NodeRange){index->covered, graph->count});
    if (!index->covered)
        region_expect(edit->region, added.vertices * sizeof(NodeId));
    for (size_t i = 0; i < added.paths.count; i++) {
        PathCount *count = &added.paths.items[i];
        Extent *extent = &edit_path(index, edit, count->path)->extent;
        count->next = extent_reserve(edit, extent, count->count);
        extent_extend(extent, count->count);
    }
    path_counts_distribute(&added);
    index->covered = graph->count;
}

/* The extents stay. Only the paths are grouped anew, by the plan's anchors. */
static void retune_partitions(void *state, IndexEdit *edit, const void *plan) {
    PartitionIndex *index = state;
    const PartitionPlan *anchors = plan;
    pair_set_clear(edit->region, &index->anchors);
    pair_set_clear(edit->region, &index->labelled);
    pair_set_clear(edit->region, &index->members);
    table_clear(edit->region, &index->partitions);
    for (size_t i = 0; i < anchors->count; i++)
        pair_set_add(edit->region, &index->anchors, anchors->items[i]);
    for (uint32_t path = 0; path < index->paths.count; path++)
        if (!partition_is_overflow(partition_label_path(index, path)))
            join_partition(index, edit, path);
}

/* Beside a previous index it holds only the anchors, which are all that is stored. */
static bool build_partitions(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    retune_partitions(state, edit, plan ? plan : &(PartitionPlan){0});
    if (!previous)
        update_partitions(state, edit, &(GraphChange){0});
    return true;
}

/* Only the anchors are learned. Finding the paths again is as quick as reading them would be. */
static void save_partitions(const void *state, ImageWriter *writer) {
    const PartitionIndex *index = state;
    encode_number(&writer->out, index->anchors.count);
    PAIR_SET_EVERY (anchor, &index->anchors) {
        image_put_label(writer, pair_key(*anchor.at));
        image_put_label(writer, pair_value(*anchor.at));
    }
}

static bool load_partitions(void *state, ImageReader *reader) {
    PartitionIndex *index = state;
    for (uint64_t count = decode_number(&reader->in); count; count--) {
        Label label = image_get_label(reader);
        Label anchor = image_get_label(reader);
        if (pair_set_count(&index->anchors, PAIRS_OF(label)) == PARTITION_MOST_ANCHORS)
            decode_fail(&reader->in);
        if (label != NO_LABEL && anchor != NO_LABEL)
            pair_set_add(reader->edit->region, &index->anchors, pair_of(label, anchor));
    }
    return true;
}

static void verify_partitions(const void *state, Walk *walk) {
    PartitionIndex index = *(const PartitionIndex *)state;
    const Graph *graph = walk->graph;
    PathCounts counts = path_counts_of_live(&index, NULL, walk->arena, graph, graph_all(graph));
    access_path_require(walk, !map_get(&counts.places, NO_ENTRY), "every vertex has a path");
    for (uint32_t path = 0; path < index.paths.count; path++) {
        uint32_t place = path_counts_place(&counts, path);
        PathCount *count = &counts.paths.items[place];
        count->next = ARENA_ARRAY(walk->arena, NodeId, count->count);
    }
    path_counts_distribute(&counts);
    for (size_t i = 0; i < counts.paths.count; i++) {
        const PathCount *count = &counts.paths.items[i];
        const Extent *extent = &partition_label_path(&index, count->path)->extent;
        NodeSet held = extent_read(walk->arena, graph, extent, graph_all(graph));
        NodeSet real = {count->next - count->count, count->count};
        access_path_require(walk, extent->live == real.count && node_set_equal(held, real),
                            "each extent has the nodes of its path");
    }
    access_path_require(walk, index.members.count + index.overflows.count == index.paths.count,
                        "each path is in one partition");
    PAIR_SET_EVERY (member, &index.members)
        access_path_require(walk,
                            !(partition_label_path(&index, pair_value(*member.at))->labels &
                              ~partition_get(&index, pair_key(*member.at))->labels),
                            "a partition's signature covers its paths");
}

static void describe_partitions(const void *state, const Graph *graph, const IndexSet *indexes,
                                Json *json) {
    (void)indexes;
    const PartitionIndex *index = state;
    uint32_t largest = 0;
    for (uint32_t i = 0; i < index->partitions.count; i++)
        largest = MAX(largest, partition_get(index, i)->size);
    size_t occurring = 0;
    for (uint32_t path = 0; path < index->paths.count; path++)
        occurring += partition_label_path(index, path)->extent.live > 0;
    json_integer(json, "label_paths", occurring);
    json_integer(json, "partitions", index->partitions.count);
    json_integer(json, "largest", largest);
    json_integer(json, "overflows", index->overflows.count);
    json_open_array(json, "splits");
    PAIR_SET_EVERY (anchor, &index->anchors) {
        json_open_object(json, NULL);
        json_text(json, "label",
                  label_display(json->out->arena, &graph->labels, pair_key(*anchor.at)));
        json_text(json, "anchor",
                  label_display(json->out->arena, &graph->labels, pair_value(*anchor.at)));
        json_close_object(json);
    }
    json_close_array(json);
}

const AccessPath partition_path = {
    .name = "partition",
    .state_size = sizeof(PartitionIndex),
    .traits = PATH_ALWAYS | PATH_UNTUNED,
    .estimate = partition_estimate,
    .answer = match_answer,
    .build = build_partitions,
    .retune = retune_partitions,
    .update = update_partitions,
    .propose = partition_propose,
    .save = save_partitions,
    .load = load_partitions,
    .verify = verify_partitions,
    .describe = describe_partitions,
};
