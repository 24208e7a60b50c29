/* The stored form of a document's nodes: a series of events, cut into blocks between two events.
 *
 * builder.h writes it and unpack.h reads it. It names nothing outside the document, so it
 * stays as it is whatever ids and labels the nodes get. Each event is a number and its operands.
 * The document node is node 0 and has no event. */
#pragma once

enum {
    PACKED_CLOSE,     /* ends the open element */
    PACKED_NAME,      /* kind, variant, namespace, local name: defines the next name */
    PACKED_ID,        /* hash, attribute: an ID */
    PACKED_REFERENCE, /* distance from the last source, target */
    PACKED_NODE,      /* plus a name's number; for a node with text, its length follows */
};
