/* Cuts one file into documents as it streams: at its root elements, or at its records.
 *
 * One part is in memory at a time. Each is a whole document in UTF-8, with the namespaces and
 * entities that it had, and is checked when it is read as one. */
#pragma once

#include "format/document.h"
#include "format/mends.h"

typedef struct {
    Text text;
    DocumentFormat format;
    uint64_t line;    /* the number that its first line must have for the others to be the file's */
    uint64_t doctype; /* a hash of its document type declaration; 0 if it has none */
} Part;

typedef struct {
    /* The names of the records; with none, the parts are XML's root elements. */
    TextList records;
    /* The part is valid during the call. */
    void (*take)(void *context, const Part *part);
    void *context;

    size_t parts;
    size_t left_out; /* elements or values that are not in a record and hold none */
    Mends mends;     /* of JSON; XML is mended when its parts are read */
} Splitter;

/* A fault outside the parts fails the task, after the parts before it were taken. */
void splitter_run(Task *task, const DocumentInput *document, Splitter *splitter);

/* Whether the document is XML with more than one root element. It reads up to the second. */
bool splitter_finds_several_roots(Task *task, const DocumentInput *document);
