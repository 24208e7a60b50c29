/* Regular expressions, through PCRE2. Each is compiled once per query. */
#pragma once

#include "query/execute/executor.h"

/* XPath's matches(), with its flags s, m, i, x and q. A bad pattern or flag fails the query. */
bool regex_matches_xpath(Executor *executor, Text subject, Text pattern, Text flags);

/* I-Regexp (RFC 9485), on the whole subject or on any part. A bad pattern matches nothing. */
bool regex_matches_json(Executor *executor, Text subject, Text pattern, bool whole);
