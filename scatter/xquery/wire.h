/* XQuery's items as bytes, on their way between a shard and the coordinator. */
#pragma once

#include "base/codec.h"
#include "xquery/types/run.h"

/* What is done with some items, and so which nodes among them can do without their identity. */
typedef enum {
    USE_ITEMS,    /* anything: no node can */
    USE_TRUTH,    /* the effective boolean value: likewise, but existence may be all that counts */
    USE_COUNTED,  /* their number, which the shard sends in their place */
    USE_ATOMIZED, /* their values, which the shard sends in their place */
    USE_OUTPUT,   /* they are the answer: a constructed node without a parent can */
    USE_COPIED,   /* they are a constructor's content: any node of XML can */
} Use;

/* An item starts with its ItemType, or with this for a whole number that follows as one number, its
 * sign in the lowest bit. The second is for a double. */
enum { WIRE_INTEGER = XS_NOTATION, WIRE_WHOLE_DOUBLE };

void wire_write_any(Run *run, Item item, Use use, Buffer *out);
Item wire_read_any(Run *run, ItemType type, Decoder *in);

static inline void wire_write_whole(unsigned tag, int64_t value, Buffer *out) {
    encode_number(out, tag);
    encode_number(out, (uint64_t)value << 1 ^ (value < 0 ? UINT64_MAX : 0));
}

/* Fails with ERROR_NOT_LOCAL for a function, and for a node that cannot be sent for that use. */
static inline void wire_write(Run *run, Item item, Use use, Buffer *out) {
    if (item.type == XS_INTEGER && !item.is_wide) {
        wire_write_whole(WIRE_INTEGER, item.integer, out);
    } else if (item.type == XS_DOUBLE && item.number > 0 && item.number < 0x1p53 &&
               item.number == (double)(int64_t)item.number) {
        wire_write_whole(WIRE_WHOLE_DOUBLE, (int64_t)item.number, out);
    } else if (type_is_text(item.type)) {
        encode_number(out, item.type);
        encode_text(out, item_text(item));
    } else {
        wire_write_any(run, item, use, out);
    }
}

/* A node comes out as a constructed one. Texts borrow from the bytes. */
static inline Item wire_read(Run *run, Decoder *in) {
    unsigned tag = decode_below(in, WIRE_WHOLE_DOUBLE + 1);
    if (type_is_text(tag))
        return item_of_text(tag, decode_text(in));
    if (tag < WIRE_INTEGER)
        return wire_read_any(run, tag, in);
    uint64_t bits = decode_number(in);
    int64_t value = (int64_t)(bits >> 1 ^ (bits & 1 ? UINT64_MAX : 0));
    return tag == WIRE_INTEGER ? item_of_integer(value) : item_of_double((double)value);
}

void wire_write_sequence(Run *run, const Sequence *items, Use use, Buffer *out);
Sequence wire_read_sequence(Run *run, Decoder *in);
