#include "xquery/serialize/xml.h"

#include "base/xml_characters.h"
#include "format/markup.h"
#include "xquery/types/collation.h"
#include "xquery/types/node.h"

typedef struct {
    Run *run;
    const Serialization *settings;
    Buffer *out;
} Writer;

/* Where in the output a node goes. */
typedef struct {
    const Binding *bindings; /* that are declared around it */
    size_t depth;
    bool may_indent;
    bool in_cdata;
} Surroundings;

static bool changes_text(const Serialization *settings) {
    return settings->characters.count || settings->normalization ||
           settings->last_character != INT32_MAX;
}

static const char *entity_for(int32_t character, Escaping escaping) {
    static const char *const ENTITIES['>' + 1] = {
        ['&'] = "&amp;",  ['<'] = "&lt;",   ['>'] = "&gt;", ['"'] = "&quot;",
        ['\r'] = "&#13;", ['\n'] = "&#10;", ['\t'] = "&#9;"};
    bool is_plain_in_text = character == '"' || character == '\n' || character == '\t';
    return character > '>' || escaping == AS_IT_IS || (escaping == AS_TEXT && is_plain_in_text)
               ? NULL
               : ENTITIES[character];
}

void xml_write_text(Run *run, const Serialization *settings, Text text, Escaping escaping,
                    Buffer *out) {
    task_tick(run->task, text.length / 4);
    if (settings->normalization)
        text = text_map_unicode(run, text, settings->normalization);
    bool decodes = changes_text(settings);
    const char *plain = text.bytes;
    while (text.length) {
        const char *start = text.bytes;
        int32_t character = (uint8_t)*start;
        if (decodes)
            character = text_next_character(&text);
        else
            text = text_from(text, 1);
        const Text *mapped =
            decodes ? (const Text *)(uintptr_t)map_get(&settings->characters, (uint64_t)character)
                    : NULL;
        const char *entity = entity_for(character, escaping);
        bool is_control = character < ' ' && !xml_is_character(character) && escaping != AS_IT_IS;
        if (!mapped && !entity && !is_control && character <= settings->last_character)
            continue;
        if (!mapped && !entity && (is_control || escaping == AS_IT_IS))
            run_fail(run, is_control ? "SERE0006" : "SERE0008",
                     "the character U+%04X cannot be written in %s; translate() it",
                     (unsigned)character, is_control ? "XML" : "that encoding");
        buffer_add(out, (Text){plain, (size_t)(start - plain)});
        plain = text.bytes;
        if (mapped || entity)
            buffer_add(out, mapped ? *mapped : text_of(entity));
        else
            buffer_format(out, "&#x%X;", (unsigned)character);
    }
    buffer_add(out, (Text){plain, (size_t)(text.bytes - plain)});
}

static void write_name(const QName *name, Buffer *out) {
    buffer_add(out, name->prefix);
    if (name->prefix.length)
        buffer_add_byte(out, ':');
    buffer_add(out, name->local);
}

static void write_attribute(const Writer *writer, QName name, Text value) {
    write_name(&name, writer->out);
    buffer_add(writer->out, TEXT("=\""));
    xml_write_text(writer->run, writer->settings, value, AS_ATTRIBUTE, writer->out);
    buffer_add_byte(writer->out, '"');
}

static void write_declaration(const Writer *writer, Text prefix, Text uri) {
    write_attribute(writer,
                    prefix.length ? (QName){.prefix = TEXT("xmlns"), .local = prefix}
                                  : tree_plain_name(TEXT("xmlns")),
                    uri);
}

static void declare(const Writer *writer, Surroundings *around, Text prefix, Text uri) {
    const Binding *known = binding_find(around->bindings, prefix);
    if (text_equal(known ? known->uri : TEXT(""), uri) || text_is(prefix, "xml") ||
        (prefix.length && !uri.length))
        return;
    around->bindings = binding_add(writer->run->arena, around->bindings, prefix, uri);
    buffer_add_byte(writer->out, ' ');
    write_declaration(writer, prefix, uri);
}

/* The last of the list was declared first. */
static void declare_all(const Writer *writer, Surroundings *around, const Binding *all,
                        const Binding *from) {
    if (!from)
        return;
    run_step(writer->run);
    declare_all(writer, around, all, from->next);
    task_tick(writer->run->task, 16);
    if (binding_find(all, from->prefix) == from)
        declare(writer, around, from->prefix, from->uri);
}

static bool is_among(const QNames *names, const QName *name) {
    for (size_t i = 0; i < names->count; i++)
        if (qname_equal(&names->items[i], name))
            return true;
    return false;
}

static void break_line(const Writer *writer, size_t depth) {
    buffer_add_byte(writer->out, '\n');
    for (size_t i = 0; i < depth; i++)
        buffer_add(writer->out, TEXT("  "));
    task_tick(writer->run->task, depth);
}

/* Space may be added only where there is no text but space. */
static bool has_words(Run *run, const Sequence *content) {
    for (size_t i = 0; i < content->count; i++)
        if (item_kind(run, sequence_at(content, i)) == NODE_TEXT &&
            (content->count == 1 || text_trim(node_string(run, sequence_at(content, i))).length))
            return true;
    return false;
}

static void write_node(const Writer *writer, Item node, Surroundings around);

static void write_content(const Writer *writer, const Sequence *content, Surroundings inside) {
    Run *run = writer->run;
    inside.may_indent = inside.may_indent && !has_words(run, content);
    for (size_t i = 0; i < content->count; i++) {
        if (inside.may_indent && item_kind(run, sequence_at(content, i)) == NODE_TEXT)
            continue;
        if (inside.may_indent && (inside.depth || i))
            break_line(writer, inside.depth);
        write_node(writer, sequence_at(content, i), inside);
    }
    if (inside.may_indent && inside.depth)
        break_line(writer, inside.depth - 1);
}

static void write_element(const Writer *writer, Item element, Surroundings around) {
    Run *run = writer->run;
    Buffer *out = writer->out;
    QName name = node_qname(run, element);
    if (!element.tree && !xml_is_name(name.local))
        run_fail(run, "SERE0005",
                 "the JSON key \"%.*s\" is no XML name; use trodden:json(), or make an element of "
                 "another name",
                 TEXT_BRIEF(name.local));
    buffer_add_byte(out, '<');
    write_name(&name, out);
    const Binding *bindings = node_bindings(run, element);
    declare(writer, &around, name.prefix, name.uri);
    declare_all(writer, &around, bindings, bindings);
    Sequence attributes = node_attributes(run, element);
    for (size_t i = 0; i < attributes.count; i++) {
        buffer_add_byte(out, ' ');
        write_node(writer, sequence_at(&attributes, i), around);
    }
    Sequence content = node_content(run, element);
    buffer_add_string(out, content.count ? ">" : "/>");
    if (!content.count)
        return;
    around.depth++;
    around.in_cdata = is_among(&writer->settings->cdata_elements, &name);
    around.may_indent =
        around.may_indent && !is_among(&writer->settings->unindented_elements, &name) &&
        !text_is(node_attribute(run, element, TEXT(XML_NAMESPACE), TEXT("space")), "preserve");
    write_content(writer, &content, around);
    buffer_add(out, TEXT("</"));
    write_name(&name, out);
    buffer_add_byte(out, '>');
}

static void write_cdata(Text text, Buffer *out) {
    buffer_add(out, TEXT("<![CDATA["));
    for (size_t i = 0; i < text.length; i++) {
        if (text_ends_with(text_slice(text, 0, i + 1), TEXT("]]>")))
            buffer_add(out, TEXT("]]><![CDATA["));
        buffer_add_byte(out, text.bytes[i]);
    }
    buffer_add(out, TEXT("]]>"));
}

static void write_leaf(const Writer *writer, Item node, bool in_cdata) {
    Run *run = writer->run;
    Buffer *out = writer->out;
    NodeKind kind = item_kind(run, node);
    Text value = node_string(run, node);
    if (kind == NODE_TEXT && in_cdata) {
        write_cdata(value, out);
    } else if (kind == NODE_TEXT) {
        xml_write_text(run, writer->settings, value, AS_TEXT, out);
    } else if (kind == NODE_ATTRIBUTE) {
        write_attribute(writer, node_qname(run, node), value);
    } else if (kind == NODE_NAMESPACE) {
        write_declaration(writer, node.tree->name.local, value);
    } else {
        buffer_add_string(out, kind == NODE_COMMENT ? "<!--" : "<?");
        buffer_add(out, node_qname(run, node).local);
        buffer_add_string(out, kind == NODE_INSTRUCTION && value.length ? " " : "");
        buffer_add(out, value);
        buffer_add_string(out, kind == NODE_COMMENT ? "-->" : "?>");
    }
}

/* Most stored XML can be written straight from the store. */
static bool is_as_stored(const Writer *writer, Item node, const Surroundings *around) {
    Run *run = writer->run;
    return !node.tree && item_kind(run, node) <= NODE_ELEMENT && !around->bindings &&
           !around->may_indent && !changes_text(writer->settings) &&
           !writer->settings->cdata_elements.count && node_json_type(run, node) == JSON_NONE;
}

static void write_node(const Writer *writer, Item node, Surroundings around) {
    Run *run = writer->run;
    run_step(run);
    NodeKind kind = item_kind(run, node);
    if (is_as_stored(writer, node, &around)) {
        markup_write_xml(run->graph, run->executor->text, node.id, writer->out);
    } else if (kind == NODE_DOCUMENT) {
        Sequence content = node_content(run, node);
        write_content(writer, &content, around);
    } else if (kind == NODE_ELEMENT) {
        write_element(writer, node, around);
    } else {
        write_leaf(writer, node, around.in_cdata);
    }
    buffer_drain(writer->out);
}

void xml_write_node(Run *run, const Serialization *settings, Item node, Buffer *out) {
    write_node(&(Writer){run, settings, out}, node,
               (Surroundings){.may_indent = settings->indents});
}
