#include "xquery/types/uri.h"

#include "base/buffer.h"

#include <ctype.h>
#include <sys/param.h>

/* Each part has its delimiter, so it is empty only if it is absent. */
typedef struct {
    Text scheme;
    Text authority;
    Text path;
    Text query;
    Text fragment;
} UriParts;

/* The length up to the first of the `stops`, from `from` on. */
static size_t span(Text text, size_t from, const char *stops) {
    while (from < text.length && (!text.bytes[from] || !strchr(stops, text.bytes[from])))
        from++;
    return from;
}

static Text take(Text *rest, size_t length) {
    Text taken = text_slice(*rest, 0, length);
    *rest = text_from(*rest, length);
    return taken;
}

static size_t scheme_length(Text uri) {
    size_t at = 0;
    while (at < uri.length && (isalpha((unsigned char)uri.bytes[at]) ||
                               (at && (text_is_digit(uri.bytes[at]) || uri.bytes[at] == '+' ||
                                       uri.bytes[at] == '-' || uri.bytes[at] == '.'))))
        at++;
    return at && at < uri.length && uri.bytes[at] == ':' ? at + 1 : 0;
}

static UriParts split(Text uri) {
    UriParts parts;
    parts.scheme = take(&uri, scheme_length(uri));
    parts.authority = take(&uri, text_starts_with(uri, TEXT("//")) ? span(uri, 2, "/?#") : 0);
    parts.path = take(&uri, span(uri, 0, "?#"));
    parts.query = take(&uri, span(uri, 0, "#"));
    parts.fragment = uri;
    return parts;
}

bool uri_is_absolute(Text uri) {
    return scheme_length(uri) > 0;
}

bool uri_is_valid(Text uri) {
    for (size_t i = 0; i < uri.length; i++)
        if (uri.bytes[i] == '%' &&
            (i + 2 >= uri.length || !isxdigit((unsigned char)uri.bytes[i + 1]) ||
             !isxdigit((unsigned char)uri.bytes[i + 2])))
            return false;
    Text fragment = split(uri).fragment;
    if (fragment.length && span(fragment, 1, "#") < fragment.length)
        return false;
    return uri_is_absolute(uri) || span(uri, 0, ":/?#") == span(uri, 0, "/?#");
}

/* Adds the path without its `.` and `..` segments. */
static void add_path(Buffer *out, Text path) {
    if (text_starts_with(path, TEXT("/")))
        buffer_add(out, take(&path, 1));
    for (size_t start = out->length; path.length;) {
        size_t length = span(path, 0, "/");
        Text name = text_slice(path, 0, length);
        Text segment = take(&path, MIN(length + 1, path.length));
        if (text_is(name, "..")) {
            out->length -= out->length > start;
            while (out->length > start && out->bytes[out->length - 1] != '/')
                out->length--;
        } else if (!text_is(name, ".")) {
            buffer_add(out, segment);
        }
    }
}

Text uri_resolve(Arena *arena, Text reference, Text base) {
    UriParts own = split(reference);
    UriParts from = split(base);
    if (own.scheme.length)
        return reference;
    Buffer path = buffer_in(arena);
    if (!own.authority.length && !own.path.length) {
        own.path = from.path;
        own.query = own.query.length ? own.query : from.query;
    } else if (!own.authority.length && own.path.bytes[0] != '/') {
        while (from.path.length && from.path.bytes[from.path.length - 1] != '/')
            from.path.length--;
        buffer_add(&path, from.authority.length && !from.path.length ? TEXT("/") : from.path);
    }
    buffer_add(&path, own.path);
    Buffer out = buffer_in(arena);
    buffer_add(&out, from.scheme);
    buffer_add(&out, own.authority.length ? own.authority : from.authority);
    add_path(&out, buffer_text(&path));
    buffer_add(&out, own.query);
    buffer_add(&out, own.fragment);
    return buffer_text(&out);
}
