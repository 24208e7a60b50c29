/* A piece: a part of an index that is stored and replaced by itself, such as one path of APEX.
 *
 * Like an image, it outlives the ids of nodes and labels. Unlike one, its size does not depend on
 * the rest of the collection: it gives each node as its document's version and its place there. */
#pragma once

#include "index/image.h"

typedef struct {
    uint64_t id;     /* the same for the same part, also after a restart */
    uint32_t handle; /* tells the access path which part it is, in one version of the index */
} PieceName;

typedef VECTOR(PieceName) PieceNames;

/* Mixes a label's name and a small number into a piece's id. */
uint64_t piece_id_with(uint64_t id, const Labels *labels, Label label, unsigned detail);

/* `version` is that of the graph. */
ImageWriter piece_begin(Arena *arena, const Graph *graph, uint64_t version);
void piece_put_extent(ImageWriter *writer, const Extent *extent);

typedef struct {
    ImageReader image; /* its `change` tells which nodes are newer than the piece */
    /* If not, what the piece says of nodes may be wrong, and must be worked out again. */
    bool same_references;
} PieceReader;

PieceReader piece_open(IndexEdit *edit, Text piece);
/* Leaves out the nodes of documents that are gone. The result is in the edit's arena. */
NodeSet piece_get_nodes(PieceReader *reader);
