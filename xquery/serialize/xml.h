/* Writes nodes as XML, draining the buffer as it goes. */
#pragma once

#include "xquery/serialize/settings.h"

/* With the namespaces that it needs. An attribute or a namespace is written as in a start tag. */
void xml_write_node(Run *run, const Serialization *settings, Item node, Buffer *out);

typedef enum { AS_TEXT, AS_ATTRIBUTE, AS_IT_IS } Escaping;

/* Applies the character map and the normalization, and escapes what needs it. */
void xml_write_text(Run *run, const Serialization *settings, Text text, Escaping escaping,
                    Buffer *out);
