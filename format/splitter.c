#include "format/splitter.h"
#include "format/json/json_splitter.h"
#include "format/xml/xml_splitter.h"

void splitter_run(Task *task, const DocumentInput *document, Splitter *splitter) {
    Input *text = document_open_text(task, document);
    DocumentFormat format = document_tell_format(task, document, text);
    if (format == FORMAT_XML)
        xml_split(task, text, document->options.encoding != NULL, splitter);
    else
        json_split(task, document, format == FORMAT_JSON_LINES, splitter);
}

bool splitter_finds_several_roots(Task *task, const DocumentInput *document) {
    if (document->source.bytes.bytes && xml_has_plainly_one_root(document->source.bytes))
        return false;
    Input *text = document_open_text(task, document);
    return document_tell_format(task, document, text) == FORMAT_XML &&
           xml_has_several_roots(task, text);
}
