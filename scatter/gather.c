#include "scatter/gather.h"

#include "base/memory.h"
#include "base/sort.h"
#include "engine/draft.h"
#include "engine/images.h"
#include "graph/blocks.h"

/* The shard's side. */

/* What a document takes once it is gathered: its columns, the partition index, and its blocks,
 * which are about a third of its text. */
static size_t size_when_gathered(const DocumentInfo *info) {
    enum { BYTES_PER_NODE = 24, BYTES_PER_DOCUMENT = 256 };
    return BYTES_PER_DOCUMENT + (size_t)info->node_count * BYTES_PER_NODE +
           (info->heap_sizes[HEAP_TEXT] + info->heap_sizes[HEAP_VALUES]) / 3;
}

/* A row counts one item, whatever the number of nodes, and `passed` counts those rows. */
static bool locate(Page *page, size_t *passed, const Document *document, size_t nodes) {
    if ((*passed)++ < page->request->skip)
        return true;
    if (!page_has_room(page))
        return false;
    char room[32];
    Buffer payload = {.bytes = room, .capacity = sizeof room};
    encode_number(&payload, nodes);
    encode_number(&payload, size_when_gathered(&document->info));
    page_add(page, (Row){document->info.version, 1, .payload = buffer_text(&payload)});
    return true;
}

void gather_write_source(Page *page, const Graph *graph, Source source, NodeSet nodes) {
    size_t passed = 0;
    for (size_t first = source.is_last && nodes.count ? nodes.count - 1 : 0, end;
         first < nodes.count; first = end) {
        const Document *document = graph_document_of(graph, nodes.ids[first]);
        for (end = first; end < nodes.count && nodes.ids[end] >= document->nodes.first &&
                          nodes.ids[end] < document->nodes.end;)
            end++;
        if (!locate(page, &passed, document, end - first))
            return;
    }
}

static void locate_named(Page *page, const Graph *graph) {
    Arena *arena = page->out->arena;
    NodeList roots = {0};
    for (Decoder in = {arena->task, page->request->arguments}; in.rest.length;) {
        const Document *document = graph_document_named(graph, decode_text(&in));
        if (document)
            VECTOR_PUSH(arena, &roots, document->nodes.first);
    }
    gather_write_source(page, graph, (Source){0}, node_set_sort(arena, &roots));
}

static void add_parcel(void *payload, Task *task, Text parcel, bool is_last) {
    (void)task, (void)is_last;
    buffer_add(payload, parcel);
}

static void write_document(Page *page, const Snapshot *snapshot, const Document *document,
                           Buffer *payload) {
    const Graph *graph = &snapshot->graph;
    NodeId first = document->nodes.first;
    Pair lowest = pair_of(first, 0);
    Pair highest = pair_of(document->nodes.end - 1, NO_NODE);
    encode_text(payload, graph_document_name(graph, document));
    catalogue_encode_info(payload, &document->info);
    encode_number(payload, pair_set_count(&snapshot->links, lowest, highest));
    PAIR_SET_EACH (link, &snapshot->links, lowest, highest) {
        encode_number(payload, pair_key(*link.at) - first);
        encode_number(payload, pair_value(*link.at) - first);
    }
    blocks_send(text_cache_store(graph->text), payload->arena, graph->collection, &document->info,
                (ParcelSink){add_parcel, payload});
    page_add(page, (Row){document->info.version, 1, .payload = buffer_text(payload)});
}

static void write_documents(Page *page, const Snapshot *snapshot) {
    Task *task = page->out->arena->task;
    Arena *scratch = task_new_arena(task);
    Decoder in = {task, page->request->arguments};
    for (size_t passed = 0; in.rest.length; passed++) {
        const Document *document = graph_document_at(&snapshot->graph, decode_number(&in));
        if (!document)
            decode_fail(&in);
        if (passed < page->request->skip)
            continue;
        if (!page_has_room(page))
            return;
        write_document(page, snapshot, document, &(Buffer){.arena = scratch});
        arena_free(scratch);
        task_tick(task, document->info.node_count);
    }
}

static void write_labels(Page *page, const Graph *graph) {
    const Labels *labels = &graph->labels;
    Buffer payload = buffer_in(page->out->arena);
    for (Label label = LABEL_XML_PREFIX + 1; label < labels_count(labels); label++) {
        if (!label_is_live(labels, label))
            continue;
        encode_number(&payload, label_name(labels, label)->kind);
        encode_text(&payload, label_uri(labels, label));
        encode_text(&payload, label_local(labels, label));
        encode_number(&payload, label_documents(labels, label));
    }
    page->summary.count = graph_live_documents(graph);
    if (page->summary.count)
        page_add(page, (Row){page->summary.first_version, 1, .payload = buffer_text(&payload)});
}

void gather_serve(Page *page, const Snapshot *snapshot) {
    const Graph *graph = &snapshot->graph;
    Job job = page->request->job;
    if (job == JOB_NAMED)
        locate_named(page, graph);
    else if (job == JOB_ALL)
        gather_write_source(page, graph, (Source){0},
                            graph_roots(page->out->arena, graph, graph_all(graph)));
    else if (job == JOB_DOCUMENTS)
        write_documents(page, snapshot);
    else
        write_labels(page, graph);
}

/* The coordinator's side. */

typedef struct {
    Coordinator *coordinator;
    Map shards;   /* a document's version -> its shard, from 1 */
    size_t bytes; /* that they will take */
    size_t room;
} Selected;

static void select_document(Selected *selected, const Row *row, size_t bytes) {
    uint64_t *shard = map_at(&selected->shards, row->version);
    selected->bytes += *shard ? 0 : bytes;
    *shard = row->shard + 1;
    if (selected->bytes > selected->room)
        task_fail(
            selected->coordinator->task, ERROR_TOO_MUCH_WORK,
            "the shards cannot do this one by one, and the documents that it needs on one node "
            "take more than limits.query_memory; narrow its paths, or raise that limit");
}

static void select_documents(Selected *selected, MergeJob job, Source source) {
    Merge *merge = merge_open(selected->coordinator, job);
    Row last = {0};
    size_t bytes = 0;
    size_t nodes = 0;
    for (Row row; nodes < source.most && merge_next(merge, &row); last = row) {
        Decoder in = {selected->coordinator->task, row.payload};
        nodes += decode_number(&in);
        bytes = decode_number(&in);
        if (!source.is_last)
            select_document(selected, &row, bytes);
    }
    if (last.version)
        select_document(selected, &last, bytes);
}

static MergeJob job_of_names(Coordinator *coordinator, TextList names) {
    Arena *arena = &coordinator->task->arena;
    uint32_t shards = coordinator->shards->count;
    Text *arguments = ARENA_ZEROED(arena, Text, shards);
    for (size_t i = 0; i < names.count; i++) {
        Text *own = &arguments[shards_of_name(names.items[i], shards)];
        Buffer list = buffer_in(arena);
        buffer_add(&list, *own);
        encode_text(&list, names.items[i]);
        *own = buffer_text(&list);
    }
    return (MergeJob){JOB_NAMED, .arguments_by_shard = arguments, .most = SIZE_MAX};
}

void gather_require(Coordinator *coordinator, TextList names) {
    if (!names.count)
        return;
    names.items = arena_copy(&coordinator->task->arena, names.items, names.count, sizeof(Text));
    text_sort_unique(&coordinator->task->arena, &names);
    Merge *merge = merge_open(coordinator, job_of_names(coordinator, names));
    size_t found = 0;
    for (Row row; merge_next(merge, &row);)
        found++;
    if (found < names.count)
        messages_fail_as_not_local(coordinator->task);
}

static Selected select_wanted(Coordinator *coordinator, const Wanted *wanted) {
    Task *task = coordinator->task;
    Selected selected = {coordinator, map_in(&task->arena),
                         .room = task->memory_limit - MIN(task->memory, task->memory_limit)};
    const Source whole = {.most = SIZE_MAX};
    if (wanted->needs_all) {
        select_documents(&selected, (MergeJob){JOB_ALL, .most = SIZE_MAX}, whole);
        return selected;
    }
    select_documents(&selected, job_of_names(coordinator, wanted->names), whole);
    for (size_t i = 0; i < wanted->sources.count; i++)
        select_documents(&selected,
                         (MergeJob){JOB_SOURCE, i, .most = wanted->sources.items[i].most},
                         wanted->sources.items[i]);
    return selected;
}

static void read_document(Arena *arena, const Row *row, Contents *contents, HeldBlocks *held) {
    Decoder in = {arena->task, row->payload};
    CatalogueEntry entry = {.name = decode_text(&in)};
    entry.info = catalogue_decode_info(&in, row->version);
    VECTOR_PUSH(arena, &contents->documents, entry);
    for (uint64_t left = decode_number(&in); left; left--) {
        Link link = {.from = {row->version, decode_number(&in)}};
        link.to = (NodeAddress){row->version, decode_number(&in)};
        VECTOR_PUSH(arena, &contents->links, link);
    }
    parcel_hold(arena, held, entry.info.serial, in.rest);
}

static void fetch_documents(Coordinator *coordinator, const Map *selected, Contents *contents,
                            HeldBlocks *held) {
    Arena *arena = &coordinator->task->arena;
    uint32_t shards = coordinator->shards->count;
    Buffer *lists = ARENA_ZEROED(arena, Buffer, shards);
    Text *arguments = ARENA_ZEROED(arena, Text, shards);
    const uint64_t *versions = map_sorted_keys(selected);
    for (size_t i = 0; i < selected->count; i++) {
        size_t shard = map_get(selected, versions[i]) - 1;
        lists[shard].arena = arena;
        encode_number(&lists[shard], versions[i]);
        arguments[shard] = buffer_text(&lists[shard]);
    }
    Merge *merge =
        merge_open(coordinator, (MergeJob){JOB_DOCUMENTS, .arguments_by_shard = arguments,
                                           .most = SIZE_MAX, .keeps_rows = true});
    for (Row row; merge_next(merge, &row);)
        read_document(arena, &row, contents, held);
    parcel_sort_held(held);
}

/* The labels come first, in about the order in which a single daemon would have met them. */
static size_t add_labels(Coordinator *coordinator, Snapshot *snapshot, Map *documents) {
    Merge *merge = merge_open(coordinator, (MergeJob){JOB_LABELS, .most = SIZE_MAX});
    for (Row row; merge_next(merge, &row);) {
        for (Decoder in = {coordinator->task, row.payload}; in.rest.length;) {
            NodeKind kind = decode_below(&in, NODE_KINDS);
            Text uri = decode_text(&in);
            Label label = labels_intern(snapshot->region, &snapshot->graph.labels, kind, uri,
                                        decode_text(&in));
            *map_at(documents, label) += decode_number(&in);
        }
    }
    return merge_count(merge);
}

const Snapshot *gather_documents(Coordinator *coordinator, const Wanted *wanted) {
    Task *task = coordinator->task;
    const Shards *shards = coordinator->shards;
    Contents contents = {.version = shards->version,
                         .settings = text_of(shards->definitions->settings->text)};
    HeldBlocks *held = ARENA_NEW(&task->arena, HeldBlocks);
    Selected selected = select_wanted(coordinator, wanted);
    fetch_documents(coordinator, &selected.shards, &contents, held);

    Draft *draft = draft_begin(
        task, draft_empty_snapshot(task, shards->home->shared->text, shards->home->serial, NULL));
    Graph *graph = &draft->next->graph;
    Map documents = map_in(&task->arena);
    size_t total = add_labels(coordinator, draft->next, &documents);
    graph->held = held;
    graph->documents_elsewhere = total - contents.documents.count;
    draft_follow(draft, &contents);
    for (Label label = LABEL_XML_PREFIX + 1; label < labels_count(&graph->labels); label++)
        labels_set_documents(draft->next->region, &graph->labels, label,
                             (uint32_t)MIN(map_get(&documents, label), UINT32_MAX));
    draft_finish(draft);
    draft_commit(draft);
    return images_attach(task, draft->next, &(Images){0}, NULL, &(bool){0});
}
