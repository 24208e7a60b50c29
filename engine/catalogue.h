/* The catalogue: what the store says a collection consists of. docs/storage.md has the format. */
#pragma once

#include "base/codec.h"
#include "engine/snapshot.h"
#include "storage/keys.h"

/* A node's address: its document and its position there. Unlike its id, that survives a restart. */
typedef struct {
    uint64_t version; /* of its document */
    uint64_t offset;  /* from the document node */
} NodeAddress;

typedef struct {
    NodeAddress from;
    NodeAddress to;
} Link;

typedef struct {
    Text name;
    DocumentInfo info;
} CatalogueEntry;

typedef VECTOR(Link) Links;

/* All that a snapshot can be made from, with the documents' blocks. */
typedef struct {
    Text name;
    uint64_t version;
    Text settings;
    VECTOR(CatalogueEntry) documents; /* in their order */
    Links links;
} Contents;

NodeAddress catalogue_address(const Graph *graph, NodeId node);

/* NO_NODE if its document is gone. */
NodeId catalogue_node(const Graph *graph, NodeAddress address);

/* The edge between a link's ends, either of which may be NO_NODE; and the link of an edge. */
Pair catalogue_edge(const Graph *graph, Link link);
Link catalogue_link(const Graph *graph, Pair edge);

/* All of a DocumentInfo but its version. */
void catalogue_encode_info(Buffer *out, const DocumentInfo *info);
DocumentInfo catalogue_decode_info(Decoder *in, uint64_t version);

Key catalogue_link_key(Arena *arena, uint64_t collection, Link link);

void catalogue_put_collection(Batch *batch, uint64_t collection, Text name, uint64_t version,
                              const char *settings);

void catalogue_put_document(Batch *batch, uint64_t collection, Text name, const DocumentInfo *info);

/* Takes the mark "unowned" off the blocks that were written before their document was put. */
void catalogue_own_blocks(Batch *batch, uint64_t collection, const DocumentInfo *info);

/* It marks the document's blocks as unowned. */
void catalogue_delete_document(Batch *batch, uint64_t collection, const DocumentInfo *info);

/* Its name, version and settings alone; false if the store has no such collection. */
bool catalogue_read_head(Store *store, Arena *arena, uint64_t collection, Contents *contents);
void catalogue_read_rest(Store *store, Arena *arena, uint64_t collection, Contents *contents);

/* Borrows from the snapshot. */
Contents catalogue_of_snapshot(Arena *arena, const Snapshot *snapshot);

/* Deletes a document's blocks if they are marked as unowned. */
void catalogue_discard(Batch *batch, Store *store, uint64_t collection, uint64_t serial);

/* Deletes every key of a collection. */
void catalogue_purge(Store *store, Task *task, uint64_t collection);

/* Finishes what a crash interrupted: discards and purges. */
void catalogue_sweep(Store *store, Task *task);
