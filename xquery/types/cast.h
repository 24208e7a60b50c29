/* Casts between atomic types. `scope` resolves the prefix of an xs:QName, and may be NULL. */
#pragma once

#include "xquery/types/run.h"

/* Returns NULL if the cast is done, and else the code of the error. */
const char *cast_try(Run *run, Item item, ItemType type, const Binding *scope, Item *out);

Item cast(Run *run, Item item, ItemType type, const Binding *scope);

/* Reads an xs:double, with any whitespace around it. */
bool double_parse(Text text, double *out);

/* For any numeric type. */
double item_double(Item item);

/* Whether a query may cast to the type. */
static inline bool cast_has_target(ItemType type) {
    return type <= XS_ENTITIES && type != XS_NOTATION && type != XS_ANY_ATOMIC_TYPE;
}

/* Also to a list type, such as xs:NMTOKENS. */
Sequence cast_any(Run *run, Item item, ItemType type, const Binding *scope);
bool cast_is_possible(Run *run, Item item, ItemType type, const Binding *scope);
