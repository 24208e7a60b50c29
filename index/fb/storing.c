#include "index/fb/storing.h"

static void save_scope(const Fb *fb, ImageWriter *writer) {
    encode_number(&writer->out, fb->depth);
    encode_number(&writer->out, fb->roles.count);
    PAIR_SET_EVERY (role, &fb->roles) {
        image_put_label(writer, pair_key(*role.at));
        encode_number(&writer->out, pair_value(*role.at));
    }
    encode_number(&writer->out, fb->edges.count);
    PAIR_SET_EVERY (edge, &fb->edges) {
        image_put_label(writer, pair_key(*edge.at));
        image_put_label(writer, arc_end(pair_value(*edge.at)));
        encode_number(&writer->out, arc_kind(pair_value(*edge.at)));
    }
}

static bool load_scope(Fb *fb, ImageReader *reader) {
    fb->depth = decode_below(&reader->in, FB_MOST_DEPTH + 1);
    for (uint32_t count = decode_count(&reader->in); count; count--) {
        Label label = image_get_label(reader);
        if (label == NO_LABEL)
            return false;
        pair_set_add(reader->edit->region, &fb->roles,
                     pair_of(label, decode_below(&reader->in, ROLE_LAST + 1)));
    }
    for (uint64_t count = decode_number(&reader->in); count; count--) {
        Label from = image_get_label(reader);
        Label to = image_get_label(reader);
        pair_set_add(reader->edit->region, &fb->edges,
                     pair_of(from, arc_of(to, decode_below(&reader->in, 2))));
    }
    return true;
}

/* A class refers to earlier ones only, each by its number plus one, so that NO_ENTRY is 0. */
static void put_class(ImageWriter *writer, uint32_t number) {
    encode_number(&writer->out, (uint32_t)(number + 1));
}

static uint32_t get_class_before(ImageReader *reader, uint32_t number) {
    return decode_below(&reader->in, (uint64_t)number + 1) - 1;
}

static void save_forward(const Fb *fb, ImageWriter *writer) {
    encode_number(&writer->out, fb->labels.count);
    for (uint32_t number = 0; number < fb->labels.count; number++) {
        Refined name = refinement_read(&fb->forward, number);
        put_class(writer, name.own);
        if (name.own == NO_ENTRY) {
            image_put_label(writer, fb->labels.items[number]);
            continue;
        }
        encode_number(&writer->out, name.neighbours.count);
        for (size_t i = 0; i < name.neighbours.count; i++)
            encode_number(&writer->out, name.neighbours.ids[i]);
    }
}

static void load_forward(Fb *fb, ImageReader *reader) {
    const IndexEdit *edit = reader->edit;
    NodeList key = {0};
    uint32_t count = decode_below(&reader->in, FB_MOST_CLASSES + 1);
    for (uint32_t number = 0; number < count; number++) {
        uint32_t own = get_class_before(reader, number);
        Label label = own == NO_ENTRY ? image_get_label(reader) : fb->labels.items[own];
        VECTOR_PUSH(edit->arena, &key, own);
        if (own == NO_ENTRY)
            VECTOR_PUSH(edit->arena, &key, label);
        for (uint32_t arcs = own == NO_ENTRY ? 0 : decode_count(&reader->in); arcs; arcs--)
            VECTOR_PUSH(edit->arena, &key, decode_below(&reader->in, 2 * (uint64_t)number));
        if (refinement_intern(edit->region, &fb->forward, edit->arena, &key) != number)
            decode_fail(&reader->in);
        COLUMN_PUSH(edit->region, &fb->labels, label);
    }
}

static void save_backward(const Fb *fb, ImageWriter *writer) {
    encode_number(&writer->out, fb->extents.count);
    for (uint32_t number = 0; number < fb->extents.count; number++) {
        FbKey key = fb_keys(fb)[number];
        put_class(writer, key.above);
        encode_number(&writer->out, key.forward);
        encode_number(&writer->out, key.place);
        image_put_extent(writer, fb_extent(fb, number));
    }
}

static void load_backward(Fb *fb, ImageReader *reader) {
    Region *region = reader->edit->region;
    uint32_t count = decode_below(&reader->in, FB_MOST_CLASSES + 1);
    for (uint32_t number = 0; number < count; number++) {
        FbKey key = {.above = get_class_before(reader, number)};
        key.forward = decode_below(&reader->in, fb->labels.count);
        key.place = decode_below(&reader->in, (PLACE_FIRST | PLACE_LAST | PLACE_CHILD) + 1);
        if (dictionary_intern(region, &fb->backward, KEY_OF(key)) != number)
            decode_fail(&reader->in);
        table_append(region, &fb->extents, sizeof(Extent));
        image_get_extent(reader, table_edit(region, &fb->extents, number, sizeof(Extent)));
    }
}

/* An overgrown index keeps only its scope, and so gets a fresh start when it is read. */
void fb_save(const void *state, ImageWriter *writer) {
    const Fb *fb = state;
    save_scope(fb, writer);
    encode_number(&writer->out, fb->overgrown);
    if (fb->overgrown)
        return;
    save_forward(fb, writer);
    save_backward(fb, writer);
}

bool fb_load(void *state, ImageReader *reader) {
    Fb *fb = state;
    if (!load_scope(fb, reader))
        return false;
    if (decode_below(&reader->in, 2))
        return true;
    load_forward(fb, reader);
    load_backward(fb, reader);
    fb->covered = reader->change.first_new;
    return true;
}
