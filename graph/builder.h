/* Turns a document's events into its stored blocks, as they come.
 *
 * Its memory grows with the distinct names and with the IDs and their references, not with the
 * nodes or the text. It touches no graph, so any number can run at once. */
#pragma once

#include "graph/graph.h"

#include "storage/parcel.h"

typedef struct Builder Builder;
struct BuilderPart;

/* A name with its kind and variant (see Tag), numbered within the document. */
typedef uint32_t BuilderName;

/* The first name is that of text nodes. */
enum { BUILDER_TEXT_NAME };

typedef enum { ATTRIBUTE_PLAIN, ATTRIBUTE_ID, ATTRIBUTE_REFERENCES } AttributeRole;

/* The builder ends with the task. */
Builder *builder_create(Task *task, ParcelSink sink, size_t depth_limit);

BuilderName builder_name(Builder *builder, NodeKind kind, uint32_t variant, Text uri, Text local);

/* An element's declarations come first, then its attributes, then its children. */
void builder_open(Builder *builder, BuilderName element);
void builder_close(Builder *builder);

/* A node without children: a declaration, an attribute, a comment or an instruction. */
void builder_leaf(Builder *builder, BuilderName name, Text value, AttributeRole role);

/* Calls in a row make one text node. */
void builder_text(Builder *builder, Text text);

/* The next three are for parts (see builder_part.h). The first two may be called on any thread. */

/* The name of an element in no namespace, or NO_ENTRY if the builder does not have it yet. */
BuilderName builder_find_element(const Builder *builder, Arena *arena, uint32_t variant,
                                 Text local);

/* How many levels of elements may still be opened. */
size_t builder_depth_left(const Builder *builder);

/* Adds what the part had at its last mark, and empties the part. */
void builder_take_part(Builder *builder, struct BuilderPart *part);

/* Waits for the blocks that are being written, so that another builder can write over them. */
void builder_abandon(Builder *builder);

/* Resolves the references and writes the last blocks. The result has no serial. `dangling` gets how
 * many name no ID. */
DocumentInfo builder_finish(Builder *builder, DocumentFormat format, size_t *dangling);
