#include "engine/images.h"

#include "base/log.h"
#include "base/sort.h"
#include "storage/block.h"
#include "storage/keys.h"

/* An index's worth is stored as a whole number of these. */
#define WORTH_UNIT 1e-6

static void commit_index(Index *index) {
    Garbage *none = NULL;
    region_commit(index->region, &none);
    index->bytes = region_bytes(index->region);
}

bool images_build_index(Task *task, const Graph *graph, const Proposal *proposal,
                        const Index *previous, Index *built) {
    *built = index_create(task, proposal->path, proposal->target, text_of(proposal->type));
    Arena *scratch = task_new_arena(task);
    bool pays = !proposal->path->build ||
                proposal->path->build(built->state, &(IndexEdit){built->region, graph, scratch},
                                      proposal->plan, previous ? previous->state : NULL);
    arena_free(scratch);
    commit_index(built);
    if (previous)
        atomic_store(&built->name->uses, atomic_load(&previous->name->uses));
    return pays;
}

static const PairSet *edges_for(const AccessPath *path, const Graph *graph) {
    return path->traits & PATH_REFERENCES ? &graph->targets : NULL;
}

Image images_of_index(Arena *arena, const Snapshot *snapshot, const Index *index) {
    ImageWriter writer = image_begin(arena, &snapshot->graph, snapshot->version,
                                     edges_for(index->path, &snapshot->graph));
    index->path->save(index->state, &writer);
    const IndexName *name = index->name;
    return (Image){index->path,
                   name->target,
                   text_of(name->type),
                   name->record,
                   atomic_load(&name->worth),
                   atomic_load(&name->uses),
                   buffer_text(&writer.out)};
}

static Key key_of_image(Arena *arena, uint64_t collection, uint64_t serial) {
    return key_numbered(arena, KEY_INDEX, collection, serial);
}

bool images_read_index(Task *task, const Snapshot *snapshot, const Image *image, Index *index) {
    const Graph *graph = &snapshot->graph;
    Arena *scratch = task_new_arena(task);
    Text bytes = image->bytes;
    if (!bytes.bytes)
        bytes = block_read_series(text_cache_store(graph->text), scratch,
                                  key_of_image(scratch, graph->collection, image->record.image),
                                  image->record.image_size);
    *index = index_create(task, image->path, image->target, image->type);
    index->name->record = image->record;
    atomic_store(&index->name->worth, image->worth);
    atomic_store(&index->name->uses, image->uses);
    IndexEdit edit = {index->region, graph, scratch};
    ImageReader reader = image_open(&edit, snapshot->version, bytes, edges_for(image->path, graph));
    bool loaded = image->path->load(index->state, &reader);
    if (loaded)
        image->path->update(index->state, &edit, &reader.change);
    arena_free(scratch);
    commit_index(index);
    return loaded;
}

typedef struct {
    const Snapshot *bare;
    const Image *image;
    Index index; /* holds its region once it is read */
    bool read;
} Attachment;

static void read_attachment(Task *task, void *context) {
    Attachment *attachment = context;
    attachment->read =
        images_read_index(task, attachment->bare, attachment->image, &attachment->index);
    if (attachment->read)
        region_retain(attachment->index.region);
}

static void attach_share(Task *task, void *context, size_t share) {
    Attachment *attachment = (Attachment *)context + share;
    if (!task_try(task, read_attachment, attachment))
        log_event(LOG_WARNING, "the stored %s index %.*s cannot be read and will be rebuilt: %s",
                  attachment->image->path->name, TEXT_BRIEF(attachment->image->target),
                  task->error.message);
}

static void release_attachment(void *resource) {
    const Attachment *attachment = resource;
    if (attachment->read)
        region_release(attachment->index.region);
}

static int largest_first(const void *a, const void *b) {
    const Image *left = ((const Attachment *)a)->image;
    const Image *right = ((const Attachment *)b)->image;
    return SORT_ORDER(right->path->traits & PATH_ALWAYS ? UINT64_MAX : right->record.image_size,
                      left->path->traits & PATH_ALWAYS ? UINT64_MAX : left->record.image_size);
}

Snapshot *images_attach(Task *task, const Snapshot *bare, const Images *images, Pool *helpers,
                        bool *lost) {
    Attachment *attachments = ARENA_ZEROED(&task->arena, Attachment, images->count);
    for (size_t i = 0; i < images->count; i++) {
        attachments[i] = (Attachment){.bare = bare, .image = &images->items[i]};
        task_defer(task, release_attachment, &attachments[i]);
    }
    sort_items(&task->arena, attachments, images->count, sizeof *attachments, largest_first);
    pool_spread(helpers, task, images->count, attach_share, attachments);
    VECTOR(Index) indexes = {0};
    for (size_t i = 0; i < images->count; i++) {
        if (attachments[i].read)
            VECTOR_PUSH(&task->arena, &indexes, attachments[i].index);
        else
            *lost = true;
    }
    for (const AccessPath *const *path = access_paths; *path; path++) {
        Index built;
        if (!((*path)->traits & PATH_ALWAYS) ||
            index_set_find(&(IndexSet){indexes.items, indexes.count}, *path, TEXT(""), ""))
            continue;
        images_build_index(task, &bare->graph, &(Proposal){.path = *path, .target = TEXT("")}, NULL,
                           &built);
        VECTOR_PUSH(&task->arena, &indexes, built);
    }
    return snapshot_create(task, bare, indexes.items, indexes.count);
}

void images_store(Store *store, Task *task, const Snapshot *snapshot, Text bytes,
                  IndexRecord *record) {
    uint64_t serial = store_new_serial(store);
    block_write_series(store, task, key_of_image(&task->arena, snapshot->graph.collection, serial),
                       bytes);
    record->image = serial;
    record->image_size = bytes.length;
    record->image_nodes = graph_live_count(&snapshot->graph);
    record->image_version = snapshot->version;
}

static void delete_other_images(Batch *batch, uint64_t collection, PairList *kept) {
    VECTOR_PUSH(batch->arena, kept, UINT64_MAX);
    sort_64(batch->arena, kept->items, kept->count);
    for (size_t i = 0; i < kept->count; i++) {
        uint64_t first = i ? kept->items[i - 1] + 1 : 0;
        if (first < kept->items[i])
            batch_delete_range(batch, key_of_image(batch->arena, collection, first),
                               key_of_image(batch->arena, collection, kept->items[i]));
    }
}

void images_put_list(Batch *batch, const Snapshot *snapshot, uint64_t mined) {
    Buffer list = buffer_in(batch->arena);
    PairList kept = {0};
    encode_number(&list, mined);
    for (const Index *index = snapshot->indexes.items;
         index < snapshot->indexes.items + snapshot->indexes.count; index++) {
        const IndexRecord *record = &index->name->record;
        if (!record->image)
            continue;
        VECTOR_PUSH(batch->arena, &kept, record->image);
        encode_text(&list, text_of(index->path->name));
        encode_text(&list, index->name->target);
        encode_text(&list, text_of(index->name->type));
        const uint64_t numbers[] = {record->wanted_at, record->image, record->image_size,
                                    record->image_nodes, record->image_version};
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            encode_number(&list, numbers[i]);
        encode_number(&list, (uint64_t)MIN(atomic_load(&index->name->worth) / WORTH_UNIT, 0x1p63));
    }
    delete_other_images(batch, snapshot->graph.collection, &kept);
    batch_put(batch, key_of(batch->arena, KEY_INDEX_LIST, snapshot->graph.collection),
              buffer_text(&list));
}

Images images_get_list(Store *store, Arena *arena, uint64_t collection, uint64_t *mined) {
    Images images = {0};
    Decoder in = {.task = arena->task};
    if (!store_get(store, arena, key_of(arena, KEY_INDEX_LIST, collection), &in.rest))
        return images;
    *mined = decode_number(&in);
    while (in.rest.length) {
        Image image = {.path = access_path_named(decode_text(&in))};
        image.target = decode_text(&in);
        image.type = decode_text(&in);
        IndexRecord *record = &image.record;
        uint64_t *numbers[] = {&record->wanted_at, &record->image, &record->image_size,
                               &record->image_nodes, &record->image_version};
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            *numbers[i] = decode_number(&in);
        image.worth = (double)decode_number(&in) * WORTH_UNIT;
        if (!image.path || !image.path->load)
            decode_fail(&in);
        VECTOR_PUSH(arena, &images, image);
    }
    return images;
}
