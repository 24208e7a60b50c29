/* Turns a document's events into its stored blocks, as they come.
 *
 * Its memory grows with the distinct names and with the IDs and their references, not with the
 * nodes or the text. It touches no graph, so any number can run at once. */
#pragma once

#include "graph/graph.h"

#include "storage/parcel.h"

typedef struct Builder Builder;

/* A name with its kind and variant (see Tag), numbered within the document. */
typedef uint32_t BuilderName;

typedef enum { ATTRIBUTE_PLAIN, ATTRIBUTE_ID, ATTRIBUTE_REFERENCES } AttributeRole;

/* The builder ends with the task. */
Builder *builder_create(Task *task, ParcelSink sink, size_t depth_limit);

BuilderName builder_name(Builder *builder, NodeKind kind, uint32_t variant, Text uri, Text local);

/* An element's declarations come first, then its attributes, then its children. */
void builder_open(Builder *builder, BuilderName element);
void builder_close(Builder *builder);

/* Fails as builder_open would for an element at that depth. */
void builder_check_depth(const Builder *builder, size_t depth);

/* A node without children: a declaration, an attribute, a comment or an instruction. */
void builder_leaf(Builder *builder, BuilderName name, Text value, AttributeRole role);

/* Calls in a row make one text node. */
void builder_text(Builder *builder, Text text);

/* A part builds whole elements, without IDs, on another thread while `whole` waits. They are to be
 * children of the element that is open in `whole`. It fails on a name that `whole` does not have.
 */
Builder *builder_create_part(Task *task, const Builder *whole);

/* Says that what the part has so far is complete. */
void builder_mark_part(Builder *part);

/* Adds what the part had at its last mark, and empties the part. */
void builder_take_part(Builder *builder, Builder *part);

/* Waits for the blocks that are being written, so that another builder can write over them. */
void builder_abandon(Builder *builder);

/* Resolves the references and writes the last blocks. The result has no serial. `dangling` gets how
 * many name no ID. */
DocumentInfo builder_finish(Builder *builder, DocumentFormat format, size_t *dangling);
