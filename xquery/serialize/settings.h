/* The parameters of serialization, from the prolog's options or from serialize()'s argument. */
#pragma once

#include "xquery/syntax/program.h"

typedef enum { METHOD_XML, METHOD_JSON, METHOD_TEXT, METHOD_ADAPTIVE } Method;

typedef VECTOR(QName) QNames;

typedef struct {
    Method method;
    Method node_method; /* of a node within JSON */
    bool indents;
    bool omits_declaration;
    bool allows_repeated_keys;
    bool has_byte_order_mark;
    bool undeclares_prefixes;
    Text item_separator; /* these four have NULL `bytes` unless they are given */
    Text standalone;
    Text doctype_system;
    Text doctype_public;
    Text version;
    Text encoding;
    int32_t last_character; /* that the encoding has; later ones are escaped */
    unsigned normalization; /* utf8proc's options, or 0 */
    QNames cdata_elements;
    QNames unindented_elements;
    Map characters; /* character -> the Text that stands for it */
} Serialization;

Serialization serialization_default(void);

/* From `declare option output:…`. */
void serialization_read_options(Run *run, Serialization *settings);

/* From a map, or from an output:serialization-parameters element. */
void serialization_read_argument(Run *run, Item argument, Serialization *settings);
