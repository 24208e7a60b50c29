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

/* Fails with ERROR_NOT_LOCAL for a function, and for a node that cannot be sent for that use. */
void wire_write(Run *run, Item item, Use use, Buffer *out);

/* A node comes out as a constructed one. Texts borrow from the bytes. */
Item wire_read(Run *run, Decoder *in);

void wire_write_sequence(Run *run, const Sequence *items, Use use, Buffer *out);
Sequence wire_read_sequence(Run *run, Decoder *in);
