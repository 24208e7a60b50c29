/* Keys: terms of one node and its subtree, such as `xs:date($e/at)`, that a column can hold. */
#pragma once

#include "xquery/syntax/program.h"

/* What a key's values are. A date is held as the number of its seconds. */
typedef enum { KEY_IS_NONE, KEY_IS_STRING, KEY_IS_NUMBER, KEY_IS_DATE, KEY_IS_DATE_TIME } KeyType;

KeyType keys_type_of(ItemType type);

/* What a term's values are meant to be. One that turns out otherwise is CELL_UNSURE. */
KeyType keys_static_type(const Term *term);

/* Writes the term as XQuery, with the focus for `variable`. Returns KEY_IS_NONE unless its value
 * depends on nothing but that node's subtree, and is of one of the types. */
KeyType keys_spell(Run *run, const Term *term, const Variable *variable, Buffer *out);

/* A number or a date as a double. Returns false if that rounds it. */
bool keys_number_of(Item item, double *number);
