#include "format/document.h"

#include "base/fields.h"
#include "format/archive.h"
#include "format/compression.h"
#include "format/encoding.h"
#include "format/json/json_reader.h"
#include "format/xml/xml_reader.h"
#include <inttypes.h>

const char *const document_format_names[] = {"xml", "json", "jsonl", NULL};

static DocumentFormat format_of_name(Text name) {
    static const char *const ENDINGS[FORMAT_COUNT] = {
        (".xml .xhtml .xsd .xsl .xslt .svg .rss .atom .rdf .owl .tei .nxml .kml .gpx .osm .gml "
         ".graphml .wsdl .xlf .xliff .tmx .opml .dita .ditamap .pom .xbrl .plist .tcx .osc .mml "
         ".musicxml .mei .xaml .resx .csproj .vcxproj .nuspec .bpmn .xmi .gexf .sbml .mzml .fb2 "
         ".opf .ncx .xmp .xspf .rng .ttml .dae .fodt .fods .mets .alto .eaf"),
        ".json .geojson .topojson .jsonld .har .ipynb .gltf .sarif .avsc .webmanifest .tfstate",
        ".jsonl .ndjson .ldjson .jsonlines"};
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
    const char *charset = document->options.encoding ? NULL : document->sent_as.charset;
    if (charset && encoding_is_utf8(charset) &&
        encoding_contradicts_utf8(task, document_open_bytes(task, document)))
        charset = NULL;
    return encoding_open(task, document_open_bytes(task, document),
                         charset ? charset : document->options.encoding);
}

DocumentFormat document_tell_format(Task *task, const DocumentInput *document, Input *text) {
    size_t wanted = INPUT_PIECE;
    Text head = input_peek(text, wanted);
    while (head.length >= wanted && !text_trim(head).length && wanted < 16 * MIB)
        head = input_peek(text, wanted *= 2);
    Text start = text_trim(head);
    if (!start.length)
        task_fail(task, ERROR_BAD_DOCUMENT, "the document is empty");
    if (document->options.format)
        return (DocumentFormat)fields_choice(task, "format", document->options.format,
                                             document_format_names);
    if (archive_starts(head))
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "this is an archive, not one document; `trodden load` reads it like a folder");
    DocumentFormat named = format_of_name(document->name);
    if (named == FORMAT_JSON_LINES && (start.bytes[0] != '<' || document->options.lenient))
        return FORMAT_JSON_LINES;
    if (start.bytes[0] == '<')
        return FORMAT_XML;
    if (named == FORMAT_JSON || start.bytes[0] == '{' || start.bytes[0] == '[')
        return FORMAT_JSON;
    return named == FORMAT_XML || !strchr("\"-/0123456789tfn", start.bytes[0]) ? FORMAT_XML
                                                                               : FORMAT_JSON;
}

/* One pass over a document. A stream cannot go back, so a pass that learns that the document must
 * be read in another way notes that here, and a new one starts. */
typedef struct {
    const DocumentInput *document;
    DocumentFormat format;
    bool new_names;
    JsonRepeats repeats; /* to leave out */

    Input *text;
    Builder *builder;
    JsonParser *json;
    Mends mends;
    bool is_final;
} Pass;

static void parse_json(Task *task, void *context) {
    Pass *pass = context;
    const ReadOptions *options = &pass->document->options;
    bool lines = pass->format == FORMAT_JSON_LINES;
    NodeSet skipped = node_set_sort(&task->arena, &pass->repeats.members);
    JsonReading how = {lines, skipped, options->lenient ? NULL : pass->document->helpers,
                       options->projection};
    JsonRepeats repeats = json_read(task, pass->json, how, pass->builder);
    if (!lines && json_parser_has_more(pass->json, options->concatenated)) {
        if (options->format)
            task_fail(task, ERROR_BAD_DOCUMENT,
                      "bad JSON: a second value follows; its format is jsonl");
        pass->format = FORMAT_JSON_LINES;
        return;
    }
    pass->is_final = skipped.count || !repeats.members.count;
    pass->repeats = repeats;
}

static void run_pass(Task *task, Pass *pass, TextList *warnings) {
    const ReadOptions *options = &pass->document->options;
    pass->mends = (Mends){0};
    Mends *mends = options->lenient ? &pass->mends : NULL;
    if (pass->format == FORMAT_XML) {
        XmlSyntax syntax = {pass->document->dtds, mends, options->first_line, pass->new_names};
        pass->is_final = xml_read(task, pass->text, syntax, pass->builder, warnings);
        pass->new_names = true;
        return;
    }
    pass->json = json_parser_create(
        task, pass->text,
        (JsonSyntax){pass->format == FORMAT_JSON_LINES, mends, options->first_line});
    if (task_try(task, parse_json, pass))
        return;
    json_parser_locate_error(pass->json);
    task_raise(task);
}

static void report(const Pass *pass, size_t dangling, Arena *arena, TextList *warnings) {
    mends_report(&pass->mends, arena, warnings);
    if (dangling)
        VECTOR_PUSH(
            arena, warnings,
            text_format(arena,
                        "references that name no ID of the document lead nowhere" WARNING_COUNT,
                        (uint64_t)dangling));
    if (pass->repeats.members.count)
        VECTOR_PUSH(
            arena, warnings,
            text_format(arena,
                        "keys are repeated in an object, and the last one counts" WARNING_COUNT
                        ", the first being \"%.*s\"",
                        (uint64_t)pass->repeats.members.count,
                        TEXT_BRIEF(pass->repeats.first_key)));
}

DocumentInfo document_read(Task *task, const DocumentInput *document, ParcelSink sink,
                           TextList *warnings) {
    Pass pass = {.document = document, .text = document_open_text(task, document)};
    pass.format = document_tell_format(task, document, pass.text);
    for (size_t earlier_warnings = warnings->count;; warnings->count = earlier_warnings) {
        pass.builder = builder_create(task, sink, document->depth_limit);
        run_pass(task, &pass, warnings);
        if (pass.is_final)
            break;
        builder_abandon(pass.builder);
        pass.text = document_open_text(task, document);
    }
    size_t dangling = 0;
    DocumentInfo info = builder_finish(pass.builder, pass.format, &dangling);
    if (pass.mends.counts[MEND_LINE] && info.node_count == 2)
        task_fail(task, ERROR_BAD_DOCUMENT, "none of the lines is JSON");
    report(&pass, dangling, &task->arena, warnings);
    return info;
}

void document_find_dtds(Task *task, const DocumentInput *document) {
    Pass pass = {.document = document, .format = FORMAT_XML};
    while (!pass.is_final) {
        pass.text = document_open_text(task, document);
        if (document_tell_format(task, document, pass.text) != FORMAT_XML)
            return;
        run_pass(task, &pass, &(TextList){0});
    }
}
