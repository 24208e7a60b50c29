#include "query/algebra/required_text.h"

/* Takes the rest of a class in square brackets. Returns false if it is not a plain one. */
static bool skip_class(Text *rest) {
    Text inside = text_next_field(rest, ']');
    return inside.length && !text_is(inside, "^") && !memchr(inside.bytes, '[', inside.length) &&
           !memchr(inside.bytes, '\\', inside.length);
}

/* Takes what follows a character that is not plain. Returns false where the dialects may differ. */
static bool skip_syntax(int32_t sign, Text *rest, size_t *depth) {
    if (sign == '\\')
        return rest->length && rest->bytes[0] &&
               strchr("dDsSwW.\\|?*+(){}[]^$-nrt", text_next_character(rest) & 0x7F) &&
               (uint8_t)rest->bytes[-1] < 0x80;
    if (sign == '{')
        text_next_field(rest, '}');
    if (sign == ')' && !*depth)
        return false;
    *depth += sign == '(';
    *depth -= sign == ')';
    return sign == '['   ? skip_class(rest)
           : sign == '|' ? *depth > 0
                         : sign != '(' || !rest->length || !strchr("?*", rest->bytes[0]);
}

Text required_text_of(Text pattern) {
    Text longest = TEXT("");
    Text run = {pattern.bytes, 0};
    size_t depth = 0;
    if (memchr(pattern.bytes, '{', pattern.length) && memchr(pattern.bytes, '|', pattern.length))
        return longest; /* a brace that is no count could hide an alternative */
    for (Text rest = pattern; rest.length;) {
        int32_t character = text_next_character(&rest);
        bool is_plain =
            character >= 0x80 || (character > 0 && !strchr("\\|.?*+(){}[]^$", character));
        bool is_optional = rest.length && strchr("?*{", rest.bytes[0]);
        if (!is_plain && !skip_syntax(character, &rest, &depth))
            return TEXT("");
        if (!is_plain || is_optional || depth)
            run = (Text){rest.bytes, 0};
        else
            run.length = (size_t)(rest.bytes - run.bytes);
        longest = run.length > longest.length ? run : longest;
    }
    return longest;
}
