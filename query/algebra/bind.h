/* Binding: turns a syntax tree into an expression for one version of a graph. Names become labels,
 * variables become literals, and calls and types are checked.
 *
 * `source` is the scanner that the tree was parsed from, so that an error can name its place. */
#pragma once

#include "query/algebra/names.h"
#include "query/syntax/jsonpath.h"
#include "query/syntax/rpe.h"
#include "query/syntax/xpath.h"

const Expression *bind_xpath(const Scanner *source, Names *names, const XPath *tree);

/* A selector becomes a child step. A comparison with a literal becomes XPath's comparison, on the
 * nodes that have the literal's JSON type. So JSONPath is planned, mined and indexed as XPath is.
 * With `from_context`, the `$` at the start stands for the context's nodes. */
const Expression *bind_jsonpath(const Scanner *source, Names *names, const JsonPath *tree,
                                bool from_context);

/* With `from_context`, a path that does not begin with `^` starts at the context's nodes. */
const Expression *bind_rpe(const Scanner *source, Names *names, RpeQuery tree, bool from_context);
