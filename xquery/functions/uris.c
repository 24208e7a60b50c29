/* Functions on URIs. */
#include "xquery/functions/arguments.h"
#include "xquery/types/uri.h"

#include <ctype.h>

typedef enum { FOR_SEGMENT, FOR_IRI, FOR_HTML } Escaping;

static bool stays(Escaping escaping, uint8_t byte) {
    if (byte < ' ' || byte > '~')
        return false;
    if (escaping == FOR_SEGMENT)
        return isalnum(byte) || strchr("-_.~", byte);
    return escaping == FOR_HTML || !strchr("<>\" {}|\\^`", byte);
}

static Sequence escape(const BuiltinCall *call) {
    Text text = text_argument(call, 0);
    Buffer out = run_buffer(call->run);
    for (size_t i = 0; i < text.length; i++, task_tick(call->run->task, 1)) {
        if (stays((Escaping)call->builtin->detail, (uint8_t)text.bytes[i]))
            buffer_add_byte(&out, text.bytes[i]);
        else
            buffer_format(&out, "%%%02X", (uint8_t)text.bytes[i]);
    }
    return sequence_of_buffer(&out);
}

static Sequence resolve(const BuiltinCall *call) {
    Run *run = call->run;
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Text reference = text_argument(call, 0);
    Text base = call->count > 1 ? text_argument(call, 1) : run->base_uri;
    if (!uri_is_valid(reference))
        run_fail(run, "FORG0002", "\"%.*s\" is no URI", TEXT_BRIEF(reference));
    if (uri_is_absolute(reference))
        return sequence_of(item_of_text(XS_ANY_URI, reference));
    if (call->count == 1 && !base.length)
        run_fail(run, "FONS0005", "the query has no base URI; declare one, or pass it");
    Text after_scheme = base;
    text_next_field(&after_scheme, ':');
    if (!uri_is_valid(base) || !uri_is_absolute(base) || memchr(base.bytes, '#', base.length) ||
        !text_starts_with(after_scheme, TEXT("/")))
        run_fail(run, "FORG0002",
                 "the base \"%.*s\" must be an absolute URI with a path, and no fragment",
                 TEXT_BRIEF(base));
    return sequence_of(item_of_text(XS_ANY_URI, uri_resolve(run->arena, reference, base)));
}

static Sequence static_base_uri(const BuiltinCall *call) {
    Text base = call->run->base_uri;
    return base.length ? sequence_of(item_of_text(XS_ANY_URI, base)) : EMPTY_SEQUENCE;
}

const Builtin uri_functions[] = {
    {"encode-for-uri", "string? -> string", escape, 0, FOR_SEGMENT},
    {"iri-to-uri", "string? -> string", escape, 0, FOR_IRI},
    {"escape-html-uri", "string? -> string", escape, 0, FOR_HTML},
    {"resolve-uri", "string?; string -> anyURI?", resolve, 0, 0},
    {"static-base-uri", "-> anyURI?", static_base_uri, 0, 0},
    {0},
};
