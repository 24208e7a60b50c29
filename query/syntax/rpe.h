/* The parser of regular path expressions, such as `^PLAY._*.(TITLE|PERSONA)`. */
#pragma once

#include "graph/label.h"
#include "query/syntax/scanner.h"

typedef struct Rpe {
    enum { RPE_LABEL, RPE_SEQUENCE, RPE_CHOICE } kind;
    bool optional; /* by ? or * */
    bool repeated; /* by + or * */
    VECTOR(const struct Rpe *) parts;

    /* For a label. */
    size_t at;
    NodeKind node_kind;
    Text prefix;       /* empty for none, and "*" for any */
    const Text *local; /* NULL for `_` */
} Rpe;

typedef struct {
    bool rooted; /* it begins with ^ */
    const Rpe *path;
} RpeQuery;

/* Parses all of the scanner's text. The tree lives in the scanner's arena. */
RpeQuery rpe_parse(Scanner *scanner);
