/* A query as a user asks for it: the fields of a request, checked. */
#pragma once

#include "base/fields.h"
#include "index/access_path.h"

typedef enum { LANGUAGE_XPATH, LANGUAGE_RPE, LANGUAGE_JSONPATH, LANGUAGE_XQUERY } Language;

typedef enum {
    FIELD_DOCUMENT,
    FIELD_KIND,
    FIELD_NAME,
    FIELD_TEXT,
    FIELD_PATH,
    FIELD_PREVIEW,
    FIELD_MARKUP,
    FIELD_VALUE,
    FIELD_TYPE, /* in XQuery only, as is the format `serialized` */
    FIELD_COUNT
} ItemField;

typedef enum { OUTPUT_JSON, OUTPUT_JSON_LINES, OUTPUT_CSV, OUTPUT_TEXT, OUTPUT_SERIALIZED } Output;

/* The names of those three, in order, then NULL. */
extern const char *const request_language_names[];
extern const char *const request_field_names[];
extern const char *const request_output_names[];

/* The members that a request may have, then NULL. */
extern const char *const request_members[];

/* It borrows from the JSON that it was read from. */
typedef struct {
    Text query;
    Language language;
    const cJSON *variables;
    const cJSON *namespaces;
    const cJSON *columns;
    const char *document;
    const char *context;
    const char *join; /* between a column's several values; NULL takes the first */
    size_t limit;     /* SIZE_MAX for all */
    size_t offset;
    ItemField fields[FIELD_COUNT];
    size_t field_count;
    bool names_fields; /* or columns; if not, `fields` are the defaults */
    Output output;
    bool guards_cells; /* in CSV, against being taken for formulas */
    const AccessPath *only;
    bool explain;
    bool record;
    bool is_local;  /* in a cluster: from what the nodes have, without asking the database */
    Micros timeout; /* 0 for the limit */
} QueryRequest;

QueryRequest request_read(Task *task, const cJSON *object);
