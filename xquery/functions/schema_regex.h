/* XML Schema's regular expressions, with XPath's additions, translated for PCRE2. */
#pragma once

#include "query/functions/regex.h"
#include "xquery/types/run.h"

typedef struct {
    const Regex *regex;     /* valid until another is compiled */
    bool is_literal;        /* by the flag q */
    VECTOR(size_t) parents; /* of each group, from group 1 on; 0 is the whole match */
} SchemaRegex;

SchemaRegex schema_regex_compile(Run *run, Text pattern, Text flags);
