/* An image: an index as bytes, which outlive the ids that nodes and labels have in memory.
 *
 * A restart and a compaction both number the live documents anew, in the same order. So an image
 * lists the documents that it covers, and names its labels; reading it translates both. */
#pragma once

#include "base/codec.h"
#include "graph/graph_edit.h"
#include "index/extent.h"

typedef struct {
    Buffer out;
    const Graph *graph;
    Map labels; /* label -> its number in the image, from 1 */
} ImageWriter;

/* `version` is that of the graph. The writer drains `out` as it goes. */
ImageWriter image_begin(Buffer out, const Graph *graph, uint64_t version);

void image_put_label(ImageWriter *writer, Label label);
void image_put_extent(ImageWriter *writer, const Extent *extent);

/* Leaves out the pairs whose value, a node, is dead. */
void image_put_postings(ImageWriter *writer, const PairSet *pairs);

/* Consecutive documents whose ids have all moved by the same amount since the image was made. */
typedef struct {
    NodeRange then;
    NodeId now;
} IdRun;

typedef struct {
    Decoder in;
    IndexEdit *edit;
    VECTOR(IdRun) runs;
    NodeList labels;
    GraphChange change; /* has only `first_new`: where the nodes start that the image lacks */
} ImageReader;

ImageReader image_open(IndexEdit *edit, Text image);
/* The first node of the documents that were stored after the version `covered`. */
NodeId image_first_newer(const Graph *graph, uint64_t covered);

/* NO_LABEL if the graph has it no more. */
Label image_get_label(ImageReader *reader);

/* These leave out the nodes of documents that are gone. */
void image_get_extent(ImageReader *reader, Extent *extent);
PairList image_get_postings(ImageReader *reader);

/* The id that a node of the image has now; NO_NODE if its document is gone. */
NodeId image_translate(const ImageReader *reader, NodeId node);
