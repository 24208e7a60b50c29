/* Reads the stored form of a document's nodes (see packed.h) into a graph's columns. */
#pragma once

#include "graph/text_cache.h"

/* What a document has besides its nodes. */
typedef struct {
    NodeList labels;     /* that it uses, with repeats */
    PairList ids;        /* hash -> attribute */
    PairList references; /* source -> target */
} Unpacked;

/* The nodes go after the graph's last, where there is room; they are not counted yet. */
Unpacked unpack_document(Region *region, Graph *graph, Arena *arena, const DocumentInfo *info);
