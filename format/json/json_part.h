/* Reads some of the lines of JSON Lines into a part of their document, on any thread.
 *
 * It is quick because it does only what is usual, and reports nothing. It stops at a fault, a name
 * that the document does not have yet, a repeated key, very deep nesting, or a value that goes on
 * after its last line. The document's own parser then reads on from the start of that line. */
#pragma once

#include "format/json/json_parser.h"
#include "graph/builder_part.h"
#include "graph/projection.h"

/* What it has read, up to the last complete line. */
typedef struct {
    BuilderPart built;
    JsonProgress progress;
    uint32_t members; /* of all objects, built or not */
} JsonLines;

typedef struct JsonPart JsonPart;

/* The lines become items of the array that is open in `whole`. `kept` is that array's projection,
 * or NULL to build all. It ends with the task. */
JsonPart *json_part_create(Task *task, const Builder *whole, const Projection *kept);

/* Reads one or more values from `text`, which ends in a line feed, into json_part_lines. To stop,
 * it fails the task, and is of no use after that. */
void json_part_read(JsonPart *part, Text text);

JsonLines *json_part_lines(JsonPart *part);
