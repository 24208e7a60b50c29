/* What the built-in functions share: reading their arguments, and their lists. */
#pragma once

#include "xquery/compile/builtin.h"
#include "xquery/run/calls.h"
#include "xquery/types/atomize.h"
#include "xquery/types/containers.h"
#include "xquery/types/spelling.h"

/* Whether the argument was passed, and is not empty. */
static inline bool has_argument(const BuiltinCall *call, size_t at) {
    return at < call->count && call->arguments[at].count;
}

/* Its first item. */
static inline Item argument(const BuiltinCall *call, size_t at) {
    return sequence_at(&call->arguments[at], 0);
}

/* Empty if there is none. */
static inline Text text_argument(const BuiltinCall *call, size_t at) {
    Text text = has_argument(call, at) ? item_text(argument(call, at)) : TEXT("");
    task_tick(call->run->task, text.length / 8);
    return text;
}

/* One beyond 64 bits becomes the nearest that is not. */
int64_t integer_argument(const BuiltinCall *call, size_t at);

/* The default if it was not passed. */
Collation collation_argument(const BuiltinCall *call, size_t at);

/* What `substring` and `subsequence` keep, from the arguments 1 and 2, as offsets from 0. */
void span_arguments(const BuiltinCall *call, size_t *from, size_t *to);

/* The value of a key in an argument that is a map of options, converted to one item of the type.
 * Returns false if it is not given. */
bool option_argument(const BuiltinCall *call, size_t at, const char *key, ItemType type,
                     Item *value);

/* An option that is one of `choices`, a list that ends in NULL. */
size_t choice_option(const BuiltinCall *call, size_t at, const char *key,
                     const char *const choices[], size_t fallback, const char *code);

/* Calls the function that is an argument, with one or two arguments. `second` may be NULL. */
Sequence call_argument(const BuiltinCall *call, size_t at, Sequence first, const Sequence *second);

/* The order in which fn:sort and array:sort put some values, by the arguments 1 and 2. */
const size_t *sort_by_arguments(const BuiltinCall *call, const Sequence *values, size_t count);

static inline Sequence sequence_of_buffer(const Buffer *buffer) {
    return sequence_of_string(buffer_text(buffer));
}

extern const Builtin aggregate_functions[], array_functions[], date_functions[],
    document_functions[], format_date_functions[], format_integer_functions[],
    format_number_functions[], higher_order_functions[], ietf_date_functions[],
    parse_json_functions[], map_functions[], math_functions[], name_functions[], node_functions[],
    number_functions[], parse_xml_functions[], pattern_functions[], sequence_functions[],
    string_functions[], trodden_functions[], uri_functions[], word_functions[],
    xml_to_json_functions[];
