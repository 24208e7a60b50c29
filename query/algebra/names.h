/* Turns the names in a query into labels, and notes them for the warnings. */
#pragma once

#include "graph/graph.h"
#include "query/algebra/function.h"
#include "query/syntax/scanner.h"

#include <cjson/cJSON.h>

typedef struct {
    Text local;
    NodeKind kind;
    bool plain;    /* it was sought in no namespace */
    Label label;   /* NO_LABEL if the collection has none such */
    bool compared; /* it follows =, so it may be a text that lacks its quotes */
    bool prefixed;
    bool in_column;
} SoughtName;

typedef struct {
    const Graph *graph;
    NodeRange range; /* the nodes queried; only their declarations can make a prefix ambiguous */
    bool in_one_document;
    const FunctionLibrary *functions;
    const cJSON
        *namespaces[3];     /* the request's, the collection's and the borrowed; any may be NULL */
    const cJSON *variables; /* may be NULL */
    VECTOR(SoughtName) sought;
    TextList unbound;      /* a sentence for each variable without a value */
    TextList long_numbers; /* that a double cannot hold, as spelled; empty for a variable */
    bool in_column;        /* a column is being bound */
    Expressions fallible;  /* the calls of functions that can fail */
    NodeList borrowed;     /* the documents' declarations that resolved a prefix */
} Names;

/* The test for a name at the position `at` of the query. An empty `prefix` is none and "*" is any
 * namespace. A NULL `local` is any local name. */
LabelTest names_test(Names *names, const Scanner *scanner, size_t at, NodeKind kind, Text prefix,
                     const Text *local);

/* The two halves of names_test. This one gives a prefix's namespace; `local` is for the error. */
Text names_resolve(Names *names, const Scanner *scanner, size_t at, Text prefix, Text local);

/* A NULL `uri` is any namespace. */
LabelTest names_seek(Names *names, const Scanner *scanner, size_t at, NodeKind kind, bool prefixed,
                     const Text *uri, const Text *local);

/* Adds each prefix that the documents' declarations resolved to an object that lacks it. */
void names_add_borrowed(const Names *names, Task *task, cJSON *namespaces);

/* A member of a JSON object. */
LabelTest names_key(Names *names, Arena *arena, Text key);
