#include "format/json/json_reader.h"

#include "format/json/json_part.h"

/* Reading on all cores. The lines ahead are cut into parts (see json_part.h). If one stops, its
 * complete lines are kept, the later parts are dropped, and the document's own reader goes on from
 * there. So that reader reports every fault. */

enum {
    /* Half a millisecond of work or more, which is well above the cost of waking a thread. */
    PART_BYTES = 256 * KIB,
    /* Several for each core, so that a core that is busy with compression holds up no other. */
    PARTS_PER_CORE = 4,
    /* Read alone at the start and after a part has stopped. They bring the names that parts need,
     * and bound what is lost on a file whose parts always stop. */
    LINES_ALONE = 1024,
};

typedef struct {
    Task *task;       /* outlives a share, as what it built has to */
    JsonPart *reader; /* NULL until it is used, and again after it has stopped */
    Text lines;
    bool is_complete;
    const struct Parts *all;
} Part;

typedef struct Parts {
    const Builder *whole;
    const Projection *kept; /* of the array of lines; NULL for all */
    Part *items;
    size_t count;
    atomic_size_t first_stopped; /* the parts after it need not start */
} Parts;

static void create_parts(Task *task, Parts *parts) {
    parts->count = PARTS_PER_CORE * pool_cores();
    parts->items = ARENA_ZEROED(&task->arena, Part, parts->count);
    for (Part *part = parts->items; part < parts->items + parts->count; part++) {
        part->all = parts;
        part->task = task_new_inner(task);
    }
}

static void read_part(Task *task, void *context) {
    Part *part = context;
    if (!part->reader)
        part->reader = json_part_create(task, part->all->whole, part->all->kept);
    json_part_read(part->reader, part->lines);
}

static void read_share(Task *task, void *context, size_t share) {
    (void)task;
    Parts *parts = context;
    Part *part = &parts->items[share];
    part->is_complete =
        share < atomic_load(&parts->first_stopped) && task_try(part->task, read_part, part);
    size_t first = atomic_load(&parts->first_stopped);
    while (!part->is_complete && share < first &&
           !atomic_compare_exchange_weak(&parts->first_stopped, &first, share))
        continue;
}

/* Gives each part whole lines, and returns how many parts got some. */
static size_t cut_lines(Parts *parts, Text ahead) {
    size_t count = 0;
    for (; count < parts->count; count++) {
        const char *end = memrchr(ahead.bytes, '\n', MIN(ahead.length, PART_BYTES));
        if (!end)
            break;
        Part *part = &parts->items[count];
        part->lines = text_slice(ahead, 0, (size_t)(end + 1 - ahead.bytes));
        ahead = text_from(ahead, part->lines.length);
    }
    return count;
}

/* Reads the next few megabytes, and returns whether every part was read to its end. */
static bool read_parts(JsonValues *reader, JsonParser *parser, Parts *parts, Pool *helpers) {
    size_t count = cut_lines(parts, json_parser_ahead(parser, parts->count * PART_BYTES));
    atomic_store(&parts->first_stopped, SIZE_MAX);
    pool_spread(helpers, reader->task, count, read_share, parts);
    bool goes_on = count > 0;
    for (Part *part = parts->items; part < parts->items + count; part++) {
        if (goes_on && part->reader) {
            JsonLines *lines = json_part_lines(part->reader);
            builder_take_part(reader->builder, &lines->built);
            json_parser_skip(parser, lines->progress);
            reader->members += lines->members;
        }
        goes_on = goes_on && part->is_complete;
        if (!goes_on) {
            task_finish(part->task);
            task_init(part->task);
            part->reader = NULL;
        }
    }
    return goes_on;
}

static void read_lines(JsonValues *reader, JsonParser *parser, JsonReading how) {
    /* A part does not know its members' numbers, so it could not leave any out. */
    Pool *helpers = how.skipped.count ? NULL : how.helpers;
    const Projection *kept = how.projection ? projection_child(how.projection, TEXT("json")) : NULL;
    Parts *parts = ARENA_NEW(&reader->task->arena, Parts);
    parts->whole = reader->builder;
    parts->kept = kept && !kept->is_whole ? kept : NULL;
    for (size_t alone = 1; json_values_read(reader, parser); alone++) {
        if (!helpers || alone < LINES_ALONE || !json_parser_reach_line(parser))
            continue;
        if (!parts->items)
            create_parts(reader->task, parts);
        while (read_parts(reader, parser, parts, helpers))
            continue;
        alone = 0;
    }
}

JsonRepeats json_read(Task *task, JsonParser *parser, JsonReading how, Builder *builder) {
    JsonValues reader = json_values_create(task, builder, TEXT("json"));
    reader.skipped = how.skipped;
    if (how.lines) {
        json_values_open_lines(&reader);
        read_lines(&reader, parser, how);
        json_values_close_lines(&reader);
    } else {
        while (json_values_read(&reader, parser))
            continue;
    }
    return reader.repeats;
}
