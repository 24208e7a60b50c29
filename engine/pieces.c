#include "engine/pieces.h"

#include "base/sort.h"
#include "storage/block.h"
#include "storage/keys.h"

Text pieces_bundle(Arena *arena, const Snapshot *snapshot, const Index *index) {
    Arena *scratch = task_new_arena(arena->task);
    PieceNames names = index->path->list_pieces(index->state, arena, &snapshot->graph);
    Buffer bundle = buffer_in(arena);
    for (size_t i = 0; i < names.count; i++) {
        ImageWriter writer = piece_begin(scratch, &snapshot->graph, snapshot->version);
        index->path->save_piece(index->state, names.items[i].handle, &writer);
        encode_number(&bundle, names.items[i].id);
        encode_text(&bundle, buffer_text(&writer.out));
        arena_free(scratch);
    }
    return buffer_text(&bundle);
}

PairList pieces_load(const Index *index, IndexEdit *edit, Text bundle) {
    Task *task = edit->arena->task;
    PairList left_out = {0};
    for (Decoder in = {task, bundle}; in.rest.length;) {
        uint64_t id = decode_number(&in);
        ArenaMark mark = arena_mark(edit->arena);
        PieceReader reader = piece_open(edit, decode_text(&in));
        bool loaded = index->path->load_piece(index->state, &reader);
        arena_rewind(edit->arena, mark);
        if (!loaded)
            VECTOR_PUSH(&task->arena, &left_out, id);
    }
    return left_out;
}

void pieces_store(Store *store, Task *task, Key index_key, Text bundle) {
    Arena *scratch = task_new_arena(task);
    Batch batch = batch_in(scratch);
    for (Decoder in = {task, bundle}; in.rest.length;) {
        Key key = key_with_number(scratch, index_key, decode_number(&in));
        block_put(&batch, key, decode_text(&in));
    }
    if (batch.changes.count)
        store_write(store, &batch);
    arena_free(scratch);
}

static bool add_to_bundle(void *context, Text rest, Text value) {
    Buffer *bundle = context;
    encode_number(bundle, key_next_number(bundle->arena->task, &rest));
    encode_text(bundle, block_expand(bundle->arena, value));
    return true;
}

Text pieces_fetch(Store *store, Arena *arena, Key index_key) {
    Buffer bundle = buffer_in(arena);
    store_scan(store, arena->task, index_key, TEXT(""), add_to_bundle, &bundle);
    return buffer_text(&bundle);
}

PairList pieces_ids(Arena *arena, const Graph *graph, const Index *index) {
    PieceNames names = index->path->list_pieces(index->state, arena, graph);
    PairList ids = {0};
    for (size_t i = 0; i < names.count; i++)
        VECTOR_PUSH(arena, &ids, names.items[i].id);
    sort_64(arena, ids.items, ids.count);
    return ids;
}

void pieces_delete(Batch *batch, Key index_key, const PairList *ids, const PairList *kept) {
    for (size_t i = 0; i < ids->count; i++) {
        size_t at = pair_list_seek(kept, ids->items[i]);
        if (at == kept->count || kept->items[at] != ids->items[i])
            batch_delete(batch, key_with_number(batch->arena, index_key, ids->items[i]));
    }
}
