#include "xquery/compile/keys.h"

#include "query/algebra/keys.h"
#include "xquery/compile/builtin.h"
#include "xquery/types/calendar.h"
#include "xquery/types/cast.h"
#include "xquery/types/spelling.h"

#include <math.h>

/* Far more than people write, and it bounds a text that `let` could make exponential. */
enum { LONGEST_KEY = 1000 };

KeyType keys_type_of(ItemType type) {
    if (type == XS_DATE || type == XS_DATE_TIME)
        return type == XS_DATE ? KEY_IS_DATE : KEY_IS_DATE_TIME;
    if (type_is_text(type))
        return KEY_IS_STRING;
    return (type_is_numeric(type) && type != XS_FLOAT) || type == XS_NUMERIC ? KEY_IS_NUMBER
                                                                             : KEY_IS_NONE;
}

/* A decimal of up to 15 digits is told apart from every other such by the double nearest to it. */
bool keys_number_of(Item item, double *number) {
    const int64_t too_many_digits = 1000000000000000;
    if (type_is_date(item.type)) {
        Wide nanos = date_instant(item.date);
        Wide seconds = nanos / NANOS_PER_SECOND;
        *number = (double)seconds;
        return nanos % NANOS_PER_SECOND == 0 && fabs(*number) < 0x1p53;
    }
    *number = item_double(item);
    return item.type == XS_DOUBLE ||
           (!item.is_wide && item.integer < too_many_digits && item.integer > -too_many_digits);
}

static bool spell_literal(Run *run, const Sequence *value, Buffer *out) {
    if (value->count != 1 || !type_is_atomic(sequence_at(value, 0).type))
        return false;
    Item item = sequence_at(value, 0);
    Text text = atomic_text(run, item);
    if (item.type != XS_STRING) {
        buffer_add(out, text);
        buffer_add_string(out, item.type == XS_DOUBLE && !memchr(text.bytes, 'E', text.length)
                                   ? "e0"
                               : item.type == XS_DECIMAL && !item.scale ? ".0"
                                                                        : "");
        return item.type == XS_INTEGER || item.type == XS_DECIMAL ||
               (item.type == XS_DOUBLE && isfinite(item.number));
    }
    buffer_add_byte(out, '\'');
    for (size_t i = 0; i < text.length; i++)
        buffer_add(out, text.bytes[i] == '\''   ? TEXT("''")
                        : text.bytes[i] == '&'  ? TEXT("&amp;")
                        : text.bytes[i] == '\r' ? TEXT("&#13;")
                                                : text_slice(text, i, i + 1));
    buffer_add_byte(out, '\'');
    return true;
}

/* Whether a call's value depends on its arguments alone, and on no node outside their subtrees. */
static bool is_pure(const Term *call) {
    const Closure *function = call->function;
    Text impure = TEXT("root base-uri document-uri lang path generate-id id element-with-id idref "
                       "doc doc-available collection "
                       "uri-collection current-date current-dateTime current-time "
                       "random-number-generator trace format-number "
                       "resolve-uri static-base-uri function-lookup");
    for (Text name; text_next_word(&impure, &name);)
        if (text_equal(name, function->name.local))
            return false;
    return text_is(function->name.uri, FN_NAMESPACE) && !call->constructs && !call->variable;
}

static bool spell(Run *run, const Term *term, const Variable *variable, Buffer *out);

static bool spell_list(Run *run, const Term *term, const Variable *variable, const char *between,
                       Buffer *out) {
    buffer_add_byte(out, '(');
    for (size_t i = 0; i < term->operands.count; i++) {
        buffer_add_string(out, i ? between : "");
        if (!spell(run, term_operand(term, i), variable, out))
            return false;
    }
    buffer_add_byte(out, ')');
    return true;
}

static bool spell(Run *run, const Term *term, const Variable *variable, Buffer *out) {
    static const char *const OPERATIONS[] = {" + ", " - ", " * ", " div ", " idiv ", " mod "};
    run_step(run);
    if (out->length > LONGEST_KEY)
        return false;
    switch (term->kind) {
    case TERM_LITERAL:
        return spell_literal(run, &term->literal, out);
    case TERM_VARIABLE:
        buffer_add_string(out, term->variable == variable ? "." : "");
        return term->variable == variable || (term->variable->value && !term->variable->type &&
                                              spell(run, term->variable->value, variable, out));
    case TERM_STORED_PATH:
        if (!term_is_variable(term_operand(term, 0), variable))
            return false;
        return key_spell_steps(&run->graph->labels, &term->path->steps, true, out) &&
               !memchr(out->bytes, '&', out->length);
    case TERM_ARITHMETIC:
        return spell_list(run, term, variable, OPERATIONS[term->detail], out);
    case TERM_SIGN:
        buffer_add_string(out, term->detail ? " -" : " +");
        return spell_list(run, term, variable, "", out);
    case TERM_CAST:
        buffer_add_string(out, type_name(term->type->atomic));
        return term->type->occurrence && term->type->atomic != XS_QNAME &&
               spell_list(run, term, variable, "", out);
    case TERM_BUILTIN:
        buffer_add(out, term->function->name.local);
        return is_pure(term) && spell_list(run, term, variable, ", ", out);
    default:
        return false;
    }
}

KeyType keys_static_type(const Term *term) {
    while (term->kind == TERM_VARIABLE && term->variable->value && !term->variable->type)
        term = term->variable->value;
    const SequenceType *type = term->kind == TERM_CAST      ? term->type
                               : term->kind == TERM_BUILTIN ? term->function->signature.result
                                                            : NULL;
    bool is_total = builtin_is_called(term, "sum") || builtin_is_called(term, "avg") ||
                    builtin_is_called(term, "min") || builtin_is_called(term, "max");
    return term->kind == TERM_ARITHMETIC || is_total ? KEY_IS_NUMBER
           : type && type->kind == TEST_ATOMIC && type->atomic != XS_UNTYPED_ATOMIC
               ? keys_type_of(type->atomic)
               : KEY_IS_NONE;
}

KeyType keys_spell(Run *run, const Term *term, const Variable *variable, Buffer *out) {
    KeyType key = keys_static_type(term);
    return key && run->collation == COLLATION_CODEPOINT && spell(run, term, variable, out)
               ? key
               : KEY_IS_NONE;
}
