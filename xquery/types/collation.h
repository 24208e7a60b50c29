/* Collations: the orders of strings.
 *
 * Each makes a key of a string, and keys compare by code points. For the Unicode Collation
 * Algorithm there is the fallback that the standard allows: letters compare without their accents
 * and case first, in no language's own order. */
#pragma once

#include "xquery/types/run.h"

/* Returns false if there is none of that URI. */
bool collation_named(Run *run, Text uri, Collation *collation);
Text collation_uri(Collation collation);

/* A key that is equal for equal strings, and in which a substring's key is a substring. */
Text collation_fold(Run *run, Collation collation, Text text);

int collation_compare(Run *run, Collation collation, Text a, Text b);

/* Applies the options of utf8proc_map. */
Text text_map_unicode(Run *run, Text text, unsigned options);
