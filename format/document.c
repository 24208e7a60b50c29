#include "format/document.h"

#include "base/fields.h"
#include "format/compression.h"
#include "format/encoding.h"
#include "format/json_reader.h"
#include "format/xml_reader.h"

const char *const document_format_names[] = {"xml", "json", "jsonl", NULL};

static DocumentFormat format_of_name(Text name) {
    static const char *const ENDINGS[FORMAT_COUNT] = {
        (".xml .xhtml .xsd .xsl .xslt .svg .rss .atom .rdf .owl .tei .nxml .kml .gpx .osm .gml "
         ".graphml .wsdl .xlf .xliff .tmx .opml .dita"),
        ".json .geojson .jsonld .har", ".jsonl .ndjson .ldjson .jsonlines"};
    name = compression_strip_ending(name);
    for (DocumentFormat format = 0; format < FORMAT_COUNT; format++) {
        Text rest = text_of(ENDINGS[format]);
        for (Text word; text_next_word(&rest, &word);) {
            char ending[16] = "";
            memcpy(ending, word.bytes, word.length);
            if (text_ends_with_any_case(name, ending))
                return format;
        }
    }
    return FORMAT_COUNT;
}

bool document_has_known_ending(Text name) {
    return format_of_name(name) != FORMAT_COUNT;
}

Input *document_open_bytes(Task *task, const DocumentInput *document) {
    Input *sent = compression_decode(task, input_open(task, document->source),
                                     document->sent_as.codings, document->unpack_limit);
    return compression_open(task, sent, document->unpack_limit);
}

/* A request's charset overrides an XML declaration (RFC 7303). But many clients say UTF-8 of every
 * body, so that claim gives way to a declaration if the bytes refute it. */
Input *document_open_text(Task *task, const DocumentInput *document) {
    const char *charset = document->encoding ? NULL : document->sent_as.charset;
    if (charset && encoding_is_utf8(charset) &&
        encoding_contradicts_utf8(task, document_open_bytes(task, document)))
        charset = NULL;
    return encoding_open(task, document_open_bytes(task, document),
                         charset ? charset : document->encoding);
}

static DocumentFormat tell_format(Task *task, const DocumentInput *document, Input *input) {
    size_t wanted = INPUT_PIECE;
    Text head = input_peek(input, wanted);
    while (head.length >= wanted && !text_trim(head).length && wanted < 16 * MIB)
        head = input_peek(input, wanted *= 2);
    Text start = text_trim(head);
    if (!start.length)
        task_fail(task, ERROR_BAD_DOCUMENT, "the document is empty");
    if (document->format)
        return (DocumentFormat)fields_choice(task, "format", document->format,
                                             document_format_names);
    if (start.bytes[0] == '<')
        return FORMAT_XML;
    if (text_starts_with(start, TEXT("PK\3\4")) ||
        memmem(head.bytes, MIN(head.length, 512), "\0ustar", 6))
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "this is a zip or tar archive; unpack it and load the folder");
    DocumentFormat named = format_of_name(document->name);
    if (named == FORMAT_JSON_LINES || json_looks_like_lines(head))
        return FORMAT_JSON_LINES;
    if (named == FORMAT_JSON || start.bytes[0] == '{' || start.bytes[0] == '[')
        return FORMAT_JSON;
    return named == FORMAT_XML || !strchr("\"-0123456789tfn", start.bytes[0]) ? FORMAT_XML
                                                                              : FORMAT_JSON;
}

DocumentInfo document_read(Task *task, const DocumentInput *document, Store *store,
                           uint64_t collection, uint64_t serial, TextList *warnings) {
    Arena *arena = &task->arena;
    Input *input = document_open_text(task, document);
    DocumentFormat format = tell_format(task, document, input);
    Builder *builder = builder_create(task, store, collection, serial, document->depth_limit);
    JsonRepeats repeats = {0};
    if (format == FORMAT_XML)
        xml_read(task, input, document->dtds, builder, warnings);
    else
        repeats = json_read(task, input, format == FORMAT_JSON_LINES, NO_NODES, builder);
    size_t dangling = 0;
    DocumentInfo info = builder_finish(builder, format, &dangling);
    if (dangling)
        VECTOR_PUSH(
            arena, warnings,
            text_format(arena,
                        "references that name no ID of the document lead nowhere: %zu of them",
                        dangling));
    if (!repeats.members.count)
        return info;
    VECTOR_PUSH(arena, warnings,
                text_format(arena,
                            "the key \"%.*s\" is repeated in an object, and the last one counts "
                            "(repeats in all: %zu)",
                            TEXT_BRIEF(repeats.first_key), repeats.members.count));
    builder = builder_create(task, store, collection, serial, document->depth_limit);
    json_read(task, document_open_text(task, document), format == FORMAT_JSON_LINES,
              node_set_sort(arena, &repeats.members), builder);
    return builder_finish(builder, format, &dangling);
}

void document_find_dtds(Task *task, const DocumentInput *document) {
    Input *input = document_open_text(task, document);
    if (tell_format(task, document, input) == FORMAT_XML)
        xml_read(task, input, document->dtds, NULL, &(TextList){0});
}
