/* The rules of XQuery's grammar, which call each other across the files of this folder.
 *
 * The parser only parses. Prefixes, variables and functions are resolved in compile/. */
#pragma once

#include "xquery/syntax/tokens.h"

/* In prolog.c. Parses all of the scanner's text into the parser's program. */
void parse_module(Parser *parser);

/* The parameters, result type and body of a function. */
Routine *parse_function(Parser *parser, bool is_declared);

/* What `%name` annotations said of a function's or variable's visibility. */
size_t parse_annotations(Parser *parser);

/* Takes `collation "uri"` if it comes, and otherwise returns the default. */
Collation parse_collation(Parser *parser);

/* Whether a function of that name, without a prefix, would be taken for other syntax. */
bool parse_is_reserved_name(const QName *name);

/* In operators.c. Expressions with commas between. */
Term *parse_expression(Parser *parser);

/* One expression. */
Term *parse_single(Parser *parser);

/* `{ expression }`, which may be empty. */
Term *parse_enclosed(Parser *parser);

/* In clauses.c. FLWOR and the others that start with a keyword; NULL if none comes. */
Term *parse_compound(Parser *parser);

/* In paths.c. */
Term *parse_path(Parser *parser);

/* `*`, `name`, `prefix:*` and so on, for nodes of those kinds. */
SequenceType *parse_name_test(Parser *parser, uint32_t kinds);

/* In primaries.c. NULL if none comes. */
Term *parse_primary(Parser *parser);

/* Adds `(arguments)` to a call. */
Term *parse_arguments(Parser *parser, Term *call);

/* What follows the `?` of a look-up. */
Term *parse_lookup(Parser *parser, Term *container);

/* In constructors.c. NULL if none comes. */
Term *parse_constructor(Parser *parser);

/* In types.c. */
SequenceType *parse_sequence_type(Parser *parser);
SequenceType *parse_item_type(Parser *parser);

/* An atomic type's name, with an optional `?`. */
SequenceType *parse_single_type(Parser *parser);

/* `text()`, `element(a)` and the like; NULL if none comes. */
SequenceType *parse_kind_test(Parser *parser);

/* `as type`; NULL if none comes. */
SequenceType *parse_declared_type(Parser *parser);

/* A test that passes all nodes of those kinds. */
SequenceType *parse_new_node_test(Parser *parser, uint32_t kinds);
