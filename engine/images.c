#include "engine/images.h"

#include "base/log.h"
#include "base/sort.h"
#include "engine/pieces.h"
#include "storage/block.h"
#include "storage/keys.h"

/* An index's worth is stored as a whole number of these. */
#define WORTH_UNIT 1e-6

static void commit_index(Index *index) {
    Garbage *none = NULL;
    region_commit(index->region, &none);
    index->bytes = region_bytes(index->region);
}

typedef struct {
    const Proposal *proposal;
    const Index *previous;
    IndexEdit edit;
    BuiltIndex built;
} Building;

static void run_build(Task *task, void *context) {
    (void)task;
    Building *building = context;
    const AccessPath *path = building->proposal->path;
    const void *previous = building->previous && path->retune ? building->previous->state : NULL;
    building->built.pays = !path->build || path->build(building->built.index.state, &building->edit,
                                                       building->proposal->plan, previous);
}

BuiltIndex images_build_index(Task *task, const Snapshot *snapshot, const Proposal *proposal,
                              const Index *previous, size_t room) {
    /* Allowed beyond the room, or a small budget could build nothing: even a tiny build takes whole
     * chunks, and that of a substring index works in batches of this size. */
    const size_t free_scratch = 16 * MIB;
    Index index = index_create(task, proposal->path, proposal->target, text_of(proposal->type));
    Building building = {proposal,
                         previous,
                         {index.region, &snapshot->graph, task_new_arena(task),
                          snapshot->indexes.count ? &snapshot->indexes : NULL, 0},
                         {.index = index}};
    size_t memory = task->memory;
    size_t limit = task->memory_limit;
    if (room < SIZE_MAX / 2)
        task->memory_limit = memory + room + free_scratch;
    region_charge_task(index.region);
    building.built.too_large = !task_try(task, run_build, &building);
    task->memory_limit = limit;
    if (building.built.too_large && task->error.code != ERROR_TOO_MUCH_WORK)
        task_raise(task);
    arena_free(building.edit.arena);
    commit_index(&building.built.index);
    task->memory -= building.built.index.bytes;
    building.built.visited = building.edit.visited;
    return building.built;
}

Image images_stored(const Index *index) {
    const IndexName *name = index->name;
    return (Image){index->path,
                   name->target,
                   text_of(name->type),
                   name->record,
                   atomic_load(&name->worth),
                   atomic_load(&name->uses),
                   index->path->list_pieces != NULL,
                   {0}};
}

static Buffer write_image(Buffer out, const Snapshot *snapshot, const Index *index) {
    ImageWriter writer = image_begin(out, &snapshot->graph, snapshot->version);
    index->path->save(index->state, &writer);
    return writer.out;
}

Image images_of_index(Arena *arena, const Snapshot *snapshot, const Index *index) {
    Image image = images_stored(index);
    if (image.in_pieces) {
        image.bytes = pieces_bundle(arena, snapshot, index);
    } else {
        Buffer out = write_image(buffer_in(arena), snapshot, index);
        image.bytes = buffer_text(&out);
    }
    return image;
}

static Key key_of_image(Arena *arena, uint64_t collection, uint64_t serial) {
    return key_numbered(arena, KEY_INDEX, collection, serial);
}

Key images_key(Arena *arena, const Graph *graph, const IndexRecord *record) {
    return key_of_image(arena, graph->collection, record->image);
}

/* A stored piece whose labels are gone is deleted here, since no tuning would know of it. */
static void read_pieces(const Image *image, Index *index, IndexEdit *edit) {
    Task *task = edit->arena->task;
    Store *store = text_cache_store(edit->graph->text);
    Key key = images_key(&task->arena, edit->graph, &image->record);
    PairList left_out = pieces_load(
        index, edit, image->bytes.bytes ? image->bytes : pieces_fetch(store, edit->arena, key));
    if (image->bytes.bytes || !left_out.count)
        return;
    Batch batch = batch_in(&task->arena);
    pieces_delete(&batch, key, &left_out, &(PairList){0});
    store_write(store, &batch);
}

static bool read_whole(const Image *image, const Index *index, IndexEdit *edit) {
    Text bytes = image->bytes;
    if (!bytes.bytes)
        bytes = block_read_series(text_cache_store(edit->graph->text), edit->arena,
                                  images_key(edit->arena, edit->graph, &image->record),
                                  image->record.image_size);
    ImageReader reader = image_open(edit, bytes);
    bool loaded = image->path->load(index->state, &reader);
    if (loaded)
        image->path->update(index->state, edit, &reader.change);
    return loaded;
}

bool images_read_index(Task *task, const Snapshot *snapshot, const Image *image, Index *index) {
    *index = index_create(task, image->path, image->target, image->type);
    index->name->record = image->record;
    atomic_store(&index->name->worth, image->worth);
    atomic_store(&index->name->uses, image->uses);
    IndexEdit edit = {
        .region = index->region, .graph = &snapshot->graph, .arena = task_new_arena(task)};
    if (image->in_pieces)
        read_pieces(image, index, &edit);
    bool loaded = image->in_pieces || read_whole(image, index, &edit);
    arena_free(edit.arena);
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
        if (!((*path)->traits & PATH_ALWAYS) ||
            index_set_find(&(IndexSet){indexes.items, indexes.count}, *path, TEXT(""), ""))
            continue;
        BuiltIndex built = images_build_index(
            task, bare, &(Proposal){.path = *path, .target = TEXT("")}, NULL, SIZE_MAX);
        VECTOR_PUSH(&task->arena, &indexes, built.index);
    }
    return snapshot_create(task, bare, indexes.items, indexes.count);
}

/* An image goes to the store as it is written, so it is never whole in memory. */
void images_store(Store *store, Task *task, const Snapshot *snapshot, const Index *index) {
    IndexRecord record = index->name->record;
    record.image = store_new_serial(store);
    record.image_nodes = graph_live_count(&snapshot->graph);
    record.image_version = snapshot->version;
    Arena *scratch = task_new_arena(task);
    BlockSeries series = {store, images_key(&task->arena, &snapshot->graph, &record),
                          buffer_in(scratch), 0};
    if (index->path->list_pieces) {
        pieces_store(store, task, series.prefix, pieces_bundle(scratch, snapshot, index));
    } else {
        Buffer rest = write_image(
            (Buffer){.arena = scratch, .sink = block_series_add, .sink_context = &series}, snapshot,
            index);
        block_series_add(&series, buffer_text(&rest));
        block_series_finish(&series);
    }
    arena_free(scratch);
    record.image_size = series.length;
    index->name->record = record;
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
        image.in_pieces = image.path->list_pieces && !record->image_size;
        VECTOR_PUSH(arena, &images, image);
    }
    return images;
}
