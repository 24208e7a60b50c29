#include "xquery/functions/library.h"

#include "xquery/functions/arguments.h"

/* The commonest come first, since a name is searched for in this order. */
const BuiltinFamily builtin_library[] = {
    {FN_NAMESPACE, aggregate_functions},
    {FN_NAMESPACE, sequence_functions},
    {FN_NAMESPACE, string_functions},
    {FN_NAMESPACE, number_functions},
    {FN_NAMESPACE, node_functions},
    {FN_NAMESPACE, pattern_functions},
    {FN_NAMESPACE, document_functions},
    {FN_NAMESPACE, date_functions},
    {FN_NAMESPACE, higher_order_functions},
    {FN_NAMESPACE, name_functions},
    {FN_NAMESPACE, uri_functions},
    {FN_NAMESPACE, format_number_functions},
    {FN_NAMESPACE, format_integer_functions},
    {FN_NAMESPACE, format_date_functions},
    {FN_NAMESPACE, ietf_date_functions},
    {FN_NAMESPACE, parse_json_functions},
    {FN_NAMESPACE, xml_to_json_functions},
    {FN_NAMESPACE, parse_xml_functions},
    {MATH_NAMESPACE, math_functions},
    {MAP_NAMESPACE, map_functions},
    {ARRAY_NAMESPACE, array_functions},
    {TRODDEN_NAMESPACE, trodden_functions},
    {TRODDEN_NAMESPACE, word_functions},
    {0},
};
