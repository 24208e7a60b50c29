#include "daemon/headers.h"

#include "base/buffer.h"

#include <strings.h>

const char *headers_get(Arena *arena, const Headers *headers, const char *name) {
    const char *first = NULL;
    Buffer joined = buffer_in(arena);
    for (size_t i = 0; i < headers->count; i++) {
        const Header *header = &headers->items[i];
        if (strcasecmp(header->name, name) != 0)
            continue;
        if (first)
            buffer_format(&joined, "%s, %s", joined.length ? "" : first, header->value);
        else
            first = header->value;
    }
    return joined.length ? buffer_string(&joined) : first;
}

const char *headers_parameter(Arena *arena, const char *value, const char *name) {
    for (Text rest = text_of(value); rest.length;) {
        Text parameter = text_next_field(&rest, ';');
        if (!text_is_any_case(text_trim(text_next_field(&parameter, '=')), name))
            continue;
        parameter = text_trim(parameter);
        if (parameter.length >= 2 && parameter.bytes[0] == '"')
            parameter = text_slice(parameter, 1, parameter.length - 1);
        return parameter.length ? text_copy(arena, parameter).bytes : NULL;
    }
    return NULL;
}
