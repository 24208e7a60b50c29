#include "xquery/serialize/serialize.h"

#include "xquery/serialize/json.h"
#include "xquery/serialize/xml.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

static void write_declaration(Run *run, const Serialization *settings, Buffer *out) {
    bool is_usual = text_is(settings->version, "1.0");
    if (!is_usual && !text_is(settings->version, "1.1"))
        run_fail(run, "SESU0013", "XML has no version \"%.*s\"", TEXT_BRIEF(settings->version));
    if (settings->omits_declaration &&
        (settings->standalone.bytes || (!is_usual && settings->doctype_system.bytes)))
        run_fail(run, "SEPM0009",
                 "these output parameters need the XML declaration, which is omitted");
    if (settings->undeclares_prefixes && is_usual)
        run_fail(run, "SEPM0010", "XML 1.0 cannot undeclare prefixes");
    if (settings->omits_declaration)
        return;
    buffer_format(out, "<?xml version=\"%.*s\" encoding=\"%.*s\"",
                  TEXT_ARGUMENTS(settings->version), TEXT_ARGUMENTS(settings->encoding));
    if (settings->standalone.bytes)
        buffer_format(out, " standalone=\"%.*s\"", TEXT_ARGUMENTS(settings->standalone));
    buffer_add_string(out, settings->indents ? "?>\n" : "?>");
}

Serializer serializer_begin(Run *run, const Serialization *settings, Buffer *out) {
    if (settings->method == METHOD_XML)
        write_declaration(run, settings, out);
    return (Serializer){run, settings, .out = out};
}

static void write_identifier(Text identifier, Buffer *out) {
    char quote = memchr(identifier.bytes, '"', identifier.length) ? '\'' : '"';
    buffer_format(out, " %c%.*s%c", quote, TEXT_ARGUMENTS(identifier), quote);
}

/* With a DOCTYPE or `standalone`, the output has to be one document. */
static void begin_element(Serializer *serializer, Item element) {
    const Serialization *settings = serializer->settings;
    Buffer *out = serializer->out;
    if (serializer->has_element && (settings->doctype_system.length || settings->standalone.bytes))
        run_fail(serializer->run, "SEPM0004",
                 "a DOCTYPE or standalone needs a result with one root element");
    serializer->has_element = true;
    if (!settings->doctype_system.length)
        return;
    QName name = node_qname(serializer->run, element);
    buffer_format(out, "<!DOCTYPE %.*s %s",
                  TEXT_ARGUMENTS(qname_text(serializer->run->arena, &name)),
                  settings->doctype_public.length ? "PUBLIC" : "SYSTEM");
    if (settings->doctype_public.length)
        write_identifier(settings->doctype_public, out);
    write_identifier(settings->doctype_system, out);
    buffer_add_string(out, settings->indents ? ">\n" : ">");
}

static void add_node(Serializer *serializer, Item node) {
    Run *run = serializer->run;
    const Serialization *settings = serializer->settings;
    NodeKind kind = item_kind(run, node);
    if (kind == NODE_ATTRIBUTE || kind == NODE_NAMESPACE)
        run_fail(run, "SENR0001",
                 "an attribute or a namespace cannot be written alone; use string() for its value");
    if (settings->method == METHOD_TEXT) {
        xml_write_text(run, settings, kind < NODE_COMMENT ? node_string(run, node) : TEXT(""),
                       AS_IT_IS, serializer->out);
    } else if (kind == NODE_DOCUMENT) {
        Sequence content = node_content(run, node);
        for (size_t i = 0; i < content.count; i++)
            add_node(serializer, sequence_at(&content, i));
    } else {
        if (kind == NODE_ELEMENT && settings->indents && serializer->has_element &&
            !settings->item_separator.bytes)
            buffer_add_byte(serializer->out, '\n');
        if (kind == NODE_ELEMENT)
            begin_element(serializer, node);
        xml_write_node(run, settings, node, serializer->out);
    }
}

/* For the methods xml and text. */
static void add_flattened(Serializer *serializer, Item item) {
    Run *run = serializer->run;
    const Serialization *settings = serializer->settings;
    Escaping escaping = settings->method == METHOD_XML ? AS_TEXT : AS_IT_IS;
    run_step(run);
    for (size_t i = 0; item.type == ITEM_ARRAY && i < item.array->count; i++)
        for (size_t j = 0; j < item.array->members[i].count; j++)
            add_flattened(serializer, sequence_at(&item.array->members[i], j));
    if (item.type == ITEM_ARRAY)
        return;
    if (type_is_callable(item.type))
        run_fail(run, "SENR0001", "a %s needs the output method json or adaptive",
                 type_name(item.type));
    if (serializer->count++ && settings->item_separator.bytes)
        xml_write_text(run, settings, settings->item_separator, escaping, serializer->out);
    else if (serializer->after_atomic && item.type != ITEM_NODE)
        buffer_add_byte(serializer->out, ' ');
    serializer->after_atomic = item.type != ITEM_NODE;
    if (item.type == ITEM_NODE)
        add_node(serializer, item);
    else
        xml_write_text(run, settings, atomic_text(run, item), escaping, serializer->out);
}

void serializer_add(Serializer *serializer, Item item) {
    Run *run = serializer->run;
    const Serialization *settings = serializer->settings;
    Sequence value = sequence_of(item);
    if (settings->method == METHOD_JSON) {
        if (serializer->count++)
            run_fail(run, "SERE0023",
                     "a JSON text is one item, and the result has more; put them in array { }");
        json_method_write(run, settings, &value, serializer->out);
    } else if (settings->method == METHOD_ADAPTIVE) {
        if (serializer->count++)
            buffer_add(serializer->out,
                       settings->item_separator.bytes ? settings->item_separator : TEXT("\n"));
        adaptive_write(run, settings, item, serializer->out);
    } else {
        add_flattened(serializer, item);
    }
}

void serializer_end(Serializer *serializer) {
    if (serializer->settings->method == METHOD_JSON && !serializer->count)
        buffer_add(serializer->out, TEXT("null"));
}

void serialize_sequence(Run *run, const Serialization *settings, const Sequence *items,
                        Buffer *out) {
    Serializer serializer = serializer_begin(run, settings, out);
    for (size_t i = 0; i < items->count; i++)
        serializer_add(&serializer, sequence_at(items, i));
    serializer_end(&serializer);
}
