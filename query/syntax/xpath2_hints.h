/* Recognises what later versions of XPath have, so that a query with it is told why it fails. */
#pragma once

#include "query/syntax/scanner.h"

/* For a parser that cannot go on: fails if what comes next, or came last, is such syntax. */
void xpath2_refuse_syntax(const Scanner *scanner);

/* Fails if the name is such a function. */
void xpath2_refuse_function(const Scanner *scanner, size_t at, Text name);
