#include "index/dk/storing.h"

#include "index/dk/classes.h"
#include "index/dk/tuning.h"

/* A piece's handle is its label, and that of the requirements is NO_LABEL. */
PieceNames dk_list_pieces(const void *state, Arena *arena, const Graph *graph) {
    const Dk *dk = state;
    PieceNames names = {0};
    if (dk->required.count)
        VECTOR_PUSH(arena, &names, (PieceName){0, NO_LABEL});
    PAIR_SET_EVERY (split, &dk->split)
        VECTOR_PUSH(arena, &names,
                    (PieceName){piece_id_with(0, &graph->labels, pair_key(*split.at), 0),
                                pair_key(*split.at)});
    return names;
}

static void save_required(const Dk *dk, ImageWriter *writer) {
    encode_number(&writer->out, dk->required.count);
    PAIR_SET_EVERY (entry, &dk->required) {
        image_put_label(writer, pair_key(*entry.at));
        encode_number(&writer->out, pair_value(*entry.at));
    }
}

static bool can_be_split(const Labels *labels, Label label) {
    return label != NO_LABEL && (label_name(labels, label)->kind == NODE_ELEMENT ||
                                 label_name(labels, label)->kind == NODE_ATTRIBUTE);
}

static void load_required(Dk *dk, ImageReader *reader) {
    for (uint32_t count = decode_count(&reader->in); count; count--) {
        Label label = image_get_label(reader);
        uint32_t level = decode_below(&reader->in, DK_MOST_SIMILARITY + 1);
        if (can_be_split(&reader->edit->graph->labels, label))
            dk_set_level(reader->edit, &dk->required, label, level);
    }
}

/* The class and all that its name refers to, unless `numbers` has them already. */
static void collect_classes(const Dk *dk, uint32_t name, Map *numbers, NodeList *order) {
    if (map_get(numbers, name))
        return;
    if (dk_class(dk, name)->level) {
        Refined refined = refinement_read(&dk->names, name);
        collect_classes(dk, refined.own, numbers, order);
        for (size_t i = 0; i < refined.neighbours.count; i++)
            collect_classes(dk, arc_end(refined.neighbours.ids[i]), numbers, order);
    }
    VECTOR_PUSH(numbers->arena, order, name);
    *map_at(numbers, name) = order->count;
}

/* A class refers to earlier ones, by their numbers from 1. A 0 begins the class of a label. */
static void save_class(const Dk *dk, uint32_t name, const Map *numbers, ImageWriter *writer) {
    if (!dk_class(dk, name)->level) {
        encode_number(&writer->out, 0);
        image_put_label(writer, dk_class(dk, name)->label);
        return;
    }
    Refined refined = refinement_read(&dk->names, name);
    encode_number(&writer->out, map_get(numbers, refined.own));
    encode_number(&writer->out, refined.neighbours.count);
    for (size_t i = 0; i < refined.neighbours.count; i++) {
        uint32_t arc = refined.neighbours.ids[i];
        encode_number(&writer->out,
                      arc_of((uint32_t)map_get(numbers, arc_end(arc)) - 1, arc_kind(arc)));
    }
}

/* A worn label is saved without its classes, and so is split again when it is read. */
static void save_label(const Dk *dk, Label label, ImageWriter *writer) {
    Map numbers = map_in(writer->out.arena);
    NodeList order = {0};
    NodeList nodes = {0};
    bool worn = false;
    PAIR_SET_EACH_OF (held, &dk->labelled, label) {
        const DkNode *node = dk_node(dk, pair_value(*held.at));
        if (!node->extent.live)
            continue;
        worn |= dk_is_worn(dk, node);
        collect_classes(dk, node->name, &numbers, &order);
        VECTOR_PUSH(numbers.arena, &nodes, pair_value(*held.at));
    }
    image_put_label(writer, label);
    encode_number(&writer->out, worn);
    if (worn)
        return;
    encode_number(&writer->out, order.count);
    for (size_t i = 0; i < order.count; i++)
        save_class(dk, order.items[i], &numbers, writer);
    encode_number(&writer->out, nodes.count);
    for (size_t i = 0; i < nodes.count; i++) {
        encode_number(&writer->out, map_get(&numbers, dk_node(dk, nodes.items[i])->name) - 1);
        piece_put_extent(writer, &dk_node(dk, nodes.items[i])->extent);
    }
}

/* A piece begins with its label's level, which is 0 for the requirements. */
void dk_save_piece(const void *state, uint32_t handle, ImageWriter *writer) {
    const Dk *dk = state;
    encode_number(&writer->out, handle == NO_LABEL ? 0 : dk_level_in(&dk->split, handle));
    if (handle == NO_LABEL)
        save_required(dk, writer);
    else
        save_label(dk, handle, writer);
}

/* NO_ENTRY if it rests on a label that is gone, in which case so are its members. */
static uint32_t load_class(Dk *dk, ImageReader *reader, const NodeList *earlier, NodeList *key) {
    uint32_t number = decode_below(&reader->in, earlier->count + 1);
    if (!number) {
        Label label = image_get_label(reader);
        return label == NO_LABEL ? NO_ENTRY : dk_label_class(dk, reader->edit, label);
    }
    uint32_t coarser = earlier->items[number - 1];
    bool gone = coarser == NO_ENTRY;
    uint32_t level = gone ? 0 : dk_class(dk, coarser)->level;
    key->count = 0;
    VECTOR_PUSH(reader->edit->arena, key, coarser);
    for (uint32_t count = decode_count(&reader->in); count; count--) {
        uint32_t arc = decode_below(&reader->in, 2 * (uint64_t)earlier->count);
        uint32_t parent = earlier->items[arc_end(arc)];
        gone |= parent == NO_ENTRY;
        if (!gone && dk_class(dk, parent)->level != level)
            decode_fail(&reader->in);
        VECTOR_PUSH(reader->edit->arena, key, arc_of(parent, arc_kind(arc)));
    }
    if (level == DK_MOST_SIMILARITY)
        decode_fail(&reader->in);
    return gone ? NO_ENTRY : dk_finer_class(dk, reader->edit, key);
}

static void load_extents(Dk *dk, PieceReader *reader, Label label, uint32_t level) {
    IndexEdit *edit = reader->image.edit;
    Decoder *in = &reader->image.in;
    NodeList classes = {0};
    NodeList key = {0};
    for (uint32_t count = decode_count(in); count; count--) {
        uint32_t name = load_class(dk, &reader->image, &classes, &key);
        VECTOR_PUSH(edit->arena, &classes, name);
    }
    for (uint32_t count = decode_count(in); count; count--) {
        uint32_t name = classes.items[decode_below(in, classes.count)];
        NodeSet members = piece_get_nodes(reader);
        if (!members.count)
            continue;
        if (name == NO_ENTRY || dk_class(dk, name)->label != label ||
            dk_class(dk, name)->level != level || dk_node_of_class(dk, edit, name)->extent.live)
            decode_fail(in);
        extent_append(edit, &dk_node_of_class(dk, edit, name)->extent, members);
    }
    LabelTest test = label_test_of(&edit->graph->labels, label);
    NodeRange newer = {reader->image.change.first_new, edit->graph->count};
    dk_add_nodes(dk, edit,
                 axis_scan(&(Walk){.graph = edit->graph, .arena = edit->arena}, newer, &test));
    dk->kept_classes = dk->classes.count;
}

bool dk_load_piece(void *state, PieceReader *reader) {
    Dk *dk = state;
    IndexEdit *edit = reader->image.edit;
    uint32_t level = decode_below(&reader->image.in, DK_MOST_SIMILARITY + 1);
    if (!level) {
        load_required(dk, &reader->image);
        return true;
    }
    Label label = image_get_label(&reader->image);
    if (!can_be_split(&edit->graph->labels, label))
        return false;
    dk_unsplit(dk, edit, label);
    dk_set_level(edit, &dk->split, label, level);
    bool worn = decode_below(&reader->image.in, 2);
    if (worn || !reader->same_references)
        dk_split_labels(dk, edit, (NodeSet){&label, 1});
    else
        load_extents(dk, reader, label, level);
    return true;
}

/* That format does not tell which requirements came from paths across references. So where there
 * are references, all are split, until the next tuning. */
bool dk_load_format_1(void *state, ImageReader *reader) {
    Dk *dk = state;
    decode_number(&reader->in); /* a k for every label, which no store has */
    decode_number(&reader->in); /* whether it was worn */
    load_required(dk, reader);
    NodeList labels = {0};
    PAIR_SET_EVERY (entry, &dk->required) {
        if (!reader->edit->graph->targets.count)
            break;
        dk_set_level(reader->edit, &dk->split, pair_key(*entry.at), pair_value(*entry.at));
        VECTOR_PUSH(reader->edit->arena, &labels, pair_key(*entry.at));
    }
    dk_split_labels(dk, reader->edit, node_set_of(&labels));
    reader->change.first_new = reader->edit->graph->count;
    return true;
}
