/* Regular expressions, through PCRE2. Each is compiled once per query. */
#pragma once

#include "query/execute/executor.h"

/* XPath's matches(), with its flags s, m, i, x and q. A bad pattern or flag fails the query. */
bool regex_matches_xpath(Executor *executor, Text subject, Text pattern, Text flags);

/* I-Regexp (RFC 9485), on the whole subject or on any part. A bad pattern matches nothing. */
bool regex_matches_json(Executor *executor, Text subject, Text pattern, bool whole);

typedef struct Regex Regex;

/* A pattern in PCRE2's own syntax; NULL if it is bad. Valid until another is compiled. */
const Regex *regex_prepare(Executor *executor, Text pattern, bool ignores_case);

/* The start and end of the first match from `from` on, and then of each group, which are SIZE_MAX
 * for one that took no part. NULL if there is none. Valid until the next search. */
const size_t *regex_find(Executor *executor, const Regex *regex, Text subject, size_t from);
