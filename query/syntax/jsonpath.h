/* The parser of JSONPath (RFC 9535). It checks the grammar; algebra/bind.h checks the types. */
#pragma once

#include "index/value/value_test.h"
#include "query/syntax/scanner.h"

typedef struct JsonPath JsonPath;

/* An array slice, with its defaults filled in. */
typedef struct {
    int64_t start;
    int64_t end;
    int64_t step;
} Slice;

typedef struct {
    enum { SELECTOR_NAME, SELECTOR_WILDCARD, SELECTOR_INDEX, SELECTOR_SLICE, SELECTOR_FILTER } kind;
    Text name;
    Slice slice; /* an index is a slice of one item */
    const JsonPath *filter;
} JsonSelector;

typedef struct {
    VECTOR(JsonSelector) selectors;
    bool descends; /* it begins with .. */
} JsonSegment;

typedef enum {
    JSONPATH_QUERY,  /* `segments`, from $ if it is `absolute` and else from @ */
    JSONPATH_STRING, /* `text` */
    JSONPATH_NUMBER, /* `number`, spelled as `text` */
    JSONPATH_TRUE,
    JSONPATH_FALSE,
    JSONPATH_NULL,
    JSONPATH_CALL,    /* `text` is the function's name; from here on, each has `operands` */
    JSONPATH_COMPARE, /* by `comparison` */
    JSONPATH_NOT,
    JSONPATH_AND,
    JSONPATH_OR,
} JsonPathKind;

struct JsonPath {
    JsonPathKind kind;
    size_t at; /* where it starts in the text */
    bool absolute;
    VECTOR(JsonSegment) segments;
    Text text;
    double number;
    Comparison comparison;
    VECTOR(const JsonPath *) operands;
};

/* Parses all of the scanner's text, as a JSONPATH_QUERY in the scanner's arena. */
const JsonPath *jsonpath_parse(Scanner *scanner);
