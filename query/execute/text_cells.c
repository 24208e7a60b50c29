#include "query/execute/text_cells.h"

#include "base/number.h"
#include "base/threads/pool.h"

enum {
    /* About a millisecond of work, which is well above the cost of waking a thread. */
    ROWS_PER_PIECE = 16384,
    /* Pieces are joined a few at a time, so that little memory escapes the query's limit. */
    PIECES_PER_CORE = 4,
};

/* The values of some rows, with a dictionary of their own. */
typedef struct {
    Arena *arena;
    bool shares_codes;
    NodeList rows;  /* of each value */
    NodeList codes; /* likewise */
    NodeId first_node;
    NodeId last_node;
    size_t visits;
    bool has_several;
    bool is_nested;
    bool is_opaque;

    Buffer bytes;
    VECTOR(uint64_t) ends;
    VECTOR(double) numbers;
    Map known; /* codes by their values' hash; from 1 */
    unsigned types;
} Coded;

static Coded coded_in(Arena *arena, bool shares_codes) {
    return (Coded){arena, shares_codes, .bytes = buffer_in(arena), .known = map_in(arena)};
}

static Cells cells_of(const Coded *coded) {
    return (Cells){coded->bytes.bytes, coded->ends.items, coded->numbers.items,
                   (uint32_t)coded->ends.count};
}

/* Where the cell's code is kept, plus one; 0 if it has none yet. A value whose hash is another's
 * takes the next key. */
static inline uint64_t *known_code(Coded *coded, const Cells *cells, Text cell) {
    for (uint64_t key = text_hash(cell) >> 1;; key++, task_tick(coded->arena->task, 4)) {
        uint64_t *known = map_at(&coded->known, key);
        if (!*known || text_equal(cells_typed_text(cells, (uint32_t)*known - 1), cell))
            return known;
    }
}

/* `number` is the cell's, or NULL if it has not been parsed. */
static inline uint32_t code_of(Coded *coded, Text cell, const double *number) {
    Cells cells = cells_of(coded);
    uint64_t *known = coded->shares_codes ? known_code(coded, &cells, cell) : NULL;
    if (known && *known)
        return (uint32_t)*known - 1;
    if (known)
        *known = cells.count + 1;
    buffer_add(&coded->bytes, cell);
    VECTOR_PUSH(coded->arena, &coded->ends, coded->bytes.length);
    VECTOR_PUSH(coded->arena, &coded->numbers, number ? *number : number_parse(text_from(cell, 1)));
    coded->types |= 1U << cell.bytes[0];
    return cells.count;
}

typedef struct {
    const Graph *graph;
    const ColumnPlan *plan;
    NodeSet rows;
} Wanted;

static void read_rows(Coded *coded, const Wanted *wanted, TextReader *text, size_t first,
                      size_t end) {
    Arena *arena = coded->arena;
    NodeList nodes = {0};
    VECTOR_RESERVE(arena, &nodes, end - first);
    VECTOR_RESERVE(arena, &coded->rows, end - first);
    for (size_t row = first; row < end; row++) {
        size_t visits =
            column_plan_reach(wanted->plan, wanted->graph, wanted->rows.ids[row], arena, &nodes);
        task_tick(arena->task, visits);
        coded->visits += visits;
        coded->has_several |= nodes.count > coded->rows.count + 1;
        while (coded->rows.count < nodes.count)
            VECTOR_PUSH(arena, &coded->rows, (uint32_t)row);
    }
    VECTOR_RESERVE(arena, &coded->codes, nodes.count);
    char room[LONGEST_CELL + 1];
    for (size_t i = 0; i < nodes.count; i++) {
        text_reader_prefetch(text, node_set_of(&nodes), i);
        Text cell = cell_read(wanted->graph, text, nodes.items[i], room);
        coded->is_opaque = cell.bytes[0] == CELL_OPAQUE;
        if (coded->is_opaque)
            return;
        VECTOR_PUSH(arena, &coded->codes, code_of(coded, cell, NULL));
        coded->is_nested |= nodes.items[i] <= coded->last_node && i;
        coded->first_node = nodes.items[0];
        coded->last_node = nodes.items[i];
    }
}

/* The outcome is as if `all` had read the piece's rows itself. `codes` is room for a number for
 * each of the piece's codes. */
static void append(Coded *all, const Coded *piece, uint32_t *codes) {
    all->visits += piece->visits;
    all->is_opaque |= piece->is_opaque;
    if (all->is_opaque || !piece->codes.count)
        return;
    all->has_several |= piece->has_several;
    all->is_nested |= piece->is_nested || (all->codes.count && piece->first_node <= all->last_node);
    all->last_node = piece->last_node;
    Cells cells = cells_of(piece);
    for (uint32_t code = 0; code < cells.count; code++)
        codes[code] = code_of(all, cells_typed_text(&cells, code), &cells.numbers[code]);
    for (size_t i = 0; i < piece->codes.count; i++) {
        VECTOR_PUSH(all->arena, &all->rows, piece->rows.items[i]);
        VECTOR_PUSH(all->arena, &all->codes, codes[piece->codes.items[i]]);
    }
}

typedef struct {
    Task *task; /* outlives its share, as its values have to */
    const Wanted *wanted;
    size_t first_row;
    Coded coded;
    uint32_t *new_codes;
} Piece;

static void read_piece(Task *task, void *context) {
    Piece *piece = context;
    const Wanted *wanted = piece->wanted;
    read_rows(&piece->coded, wanted, text_reader_create(task, wanted->graph), piece->first_row,
              MIN(piece->first_row + ROWS_PER_PIECE, wanted->rows.count));
    piece->new_codes = ARENA_ARRAY(&task->arena, uint32_t, piece->coded.ends.count);
}

static void read_share(Task *task, void *pieces, size_t share) {
    Piece *piece = (Piece *)pieces + share;
    piece->task->deadline = task->deadline;
    piece->task->cancelled = task->cancelled;
    piece->task->memory_limit = task->memory_limit;
    if (task_try(piece->task, read_piece, piece))
        return;
    task->error = piece->task->error;
    task_raise(task);
}

static void read_in_pieces(Coded *all, const Wanted *wanted, Pool *helpers) {
    Task *task = all->arena->task;
    size_t most = PIECES_PER_CORE * pool_cores();
    Piece *pieces = ARENA_ARRAY(&task->arena, Piece, most);
    for (size_t row = 0; row < wanted->rows.count && !all->is_opaque;) {
        size_t count = 0;
        for (; count < most && row < wanted->rows.count; count++, row += ROWS_PER_PIECE) {
            Piece *piece = &pieces[count];
            *piece = (Piece){task_new_inner(task), .wanted = wanted, .first_row = row};
            piece->coded = coded_in(&piece->task->arena, all->shares_codes);
        }
        pool_spread(helpers, task, count, read_share, pieces);
        for (Piece *piece = pieces; piece < pieces + count; piece++) {
            append(all, &piece->coded, piece->new_codes);
            task_end_inner(task, piece->task);
        }
    }
}

bool text_cells_gather(Executor *executor, const ColumnPlan *plan, NodeSet rows, bool shares_codes,
                       Gathered *gathered) {
    Walk *walk = &executor->walk;
    Wanted wanted = {walk->graph, plan, rows};
    Coded coded = coded_in(walk->arena, shares_codes);
    if (walk->helpers && rows.count > 2 * ROWS_PER_PIECE) {
        VECTOR_RESERVE(walk->arena, &coded.rows, rows.count);
        VECTOR_RESERVE(walk->arena, &coded.codes, rows.count);
        read_in_pieces(&coded, &wanted, walk->helpers);
    } else {
        read_rows(&coded, &wanted, executor->text, 0, rows.count);
    }
    walk_visit(walk, coded.visits);
    if (coded.is_opaque)
        return false;
    bool is_one_each = coded.codes.count == rows.count && !coded.has_several;
    *gathered = (Gathered){.count = coded.codes.count,
                           .codes = coded.codes.items,
                           .rows = is_one_each ? NULL : coded.rows.items,
                           .cells = cells_of(&coded),
                           .types = coded.types,
                           .has_several = coded.has_several,
                           .is_nested = coded.is_nested};
    executor_note_scan(executor, "a batch of values", coded.codes.count);
    return true;
}
