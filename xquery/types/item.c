#include "xquery/types/item.h"

#include "base/xml_characters.h"

static const struct {
    const char *name;
    ItemType base;
} TYPES[ITEM_TYPE_COUNT] = {
    [ITEM_NODE] = {"node()", XS_ANY_TYPE},
    [ITEM_MAP] = {"map(*)", XS_ANY_TYPE},
    [ITEM_ARRAY] = {"array(*)", XS_ANY_TYPE},
    [ITEM_FUNCTION] = {"function(*)", XS_ANY_TYPE},
    [XS_UNTYPED_ATOMIC] = {"xs:untypedAtomic", XS_ANY_ATOMIC_TYPE},
    [XS_ANY_URI] = {"xs:anyURI", XS_ANY_ATOMIC_TYPE},
    [XS_STRING] = {"xs:string", XS_ANY_ATOMIC_TYPE},
    [XS_NORMALIZED_STRING] = {"xs:normalizedString", XS_STRING},
    [XS_TOKEN] = {"xs:token", XS_NORMALIZED_STRING},
    [XS_LANGUAGE] = {"xs:language", XS_TOKEN},
    [XS_NMTOKEN] = {"xs:NMTOKEN", XS_TOKEN},
    [XS_NAME] = {"xs:Name", XS_TOKEN},
    [XS_NCNAME] = {"xs:NCName", XS_NAME},
    [XS_ID] = {"xs:ID", XS_NCNAME},
    [XS_IDREF] = {"xs:IDREF", XS_NCNAME},
    [XS_ENTITY] = {"xs:ENTITY", XS_NCNAME},
    [XS_DOUBLE] = {"xs:double", XS_ANY_ATOMIC_TYPE},
    [XS_FLOAT] = {"xs:float", XS_ANY_ATOMIC_TYPE},
    [XS_DECIMAL] = {"xs:decimal", XS_ANY_ATOMIC_TYPE},
    [XS_INTEGER] = {"xs:integer", XS_DECIMAL},
    [XS_NON_POSITIVE_INTEGER] = {"xs:nonPositiveInteger", XS_INTEGER},
    [XS_NEGATIVE_INTEGER] = {"xs:negativeInteger", XS_NON_POSITIVE_INTEGER},
    [XS_LONG] = {"xs:long", XS_INTEGER},
    [XS_INT] = {"xs:int", XS_LONG},
    [XS_SHORT] = {"xs:short", XS_INT},
    [XS_BYTE] = {"xs:byte", XS_SHORT},
    [XS_NON_NEGATIVE_INTEGER] = {"xs:nonNegativeInteger", XS_INTEGER},
    [XS_UNSIGNED_LONG] = {"xs:unsignedLong", XS_NON_NEGATIVE_INTEGER},
    [XS_UNSIGNED_INT] = {"xs:unsignedInt", XS_UNSIGNED_LONG},
    [XS_UNSIGNED_SHORT] = {"xs:unsignedShort", XS_UNSIGNED_INT},
    [XS_UNSIGNED_BYTE] = {"xs:unsignedByte", XS_UNSIGNED_SHORT},
    [XS_POSITIVE_INTEGER] = {"xs:positiveInteger", XS_NON_NEGATIVE_INTEGER},
    [XS_BOOLEAN] = {"xs:boolean", XS_ANY_ATOMIC_TYPE},
    [XS_DURATION] = {"xs:duration", XS_ANY_ATOMIC_TYPE},
    [XS_YEAR_MONTH_DURATION] = {"xs:yearMonthDuration", XS_DURATION},
    [XS_DAY_TIME_DURATION] = {"xs:dayTimeDuration", XS_DURATION},
    [XS_DATE_TIME] = {"xs:dateTime", XS_ANY_ATOMIC_TYPE},
    [XS_DATE_TIME_STAMP] = {"xs:dateTimeStamp", XS_DATE_TIME},
    [XS_DATE] = {"xs:date", XS_ANY_ATOMIC_TYPE},
    [XS_TIME] = {"xs:time", XS_ANY_ATOMIC_TYPE},
    [XS_G_YEAR_MONTH] = {"xs:gYearMonth", XS_ANY_ATOMIC_TYPE},
    [XS_G_YEAR] = {"xs:gYear", XS_ANY_ATOMIC_TYPE},
    [XS_G_MONTH_DAY] = {"xs:gMonthDay", XS_ANY_ATOMIC_TYPE},
    [XS_G_DAY] = {"xs:gDay", XS_ANY_ATOMIC_TYPE},
    [XS_G_MONTH] = {"xs:gMonth", XS_ANY_ATOMIC_TYPE},
    [XS_HEX_BINARY] = {"xs:hexBinary", XS_ANY_ATOMIC_TYPE},
    [XS_BASE64_BINARY] = {"xs:base64Binary", XS_ANY_ATOMIC_TYPE},
    [XS_QNAME] = {"xs:QName", XS_ANY_ATOMIC_TYPE},
    [XS_NOTATION] = {"xs:NOTATION", XS_ANY_ATOMIC_TYPE},
    [XS_ANY_ATOMIC_TYPE] = {"xs:anyAtomicType", XS_ANY_SIMPLE_TYPE},
    [XS_NUMERIC] = {"xs:numeric", XS_ANY_ATOMIC_TYPE},
    [XS_ERROR] = {"xs:error", XS_ANY_ATOMIC_TYPE},
    [XS_NMTOKENS] = {"xs:NMTOKENS", XS_ANY_SIMPLE_TYPE},
    [XS_IDREFS] = {"xs:IDREFS", XS_ANY_SIMPLE_TYPE},
    [XS_ENTITIES] = {"xs:ENTITIES", XS_ANY_SIMPLE_TYPE},
    [XS_UNTYPED] = {"xs:untyped", XS_ANY_TYPE},
    [XS_ANY_SIMPLE_TYPE] = {"xs:anySimpleType", XS_ANY_TYPE},
    [XS_ANY_TYPE] = {"xs:anyType", XS_ANY_TYPE},
};

const char *type_name(ItemType type) {
    return TYPES[type].name;
}

ItemType type_named(Text local) {
    ItemType type = local.length ? XS_UNTYPED_ATOMIC : ITEM_TYPE_COUNT;
    for (; type < ITEM_TYPE_COUNT; type++) {
        const char *name = TYPES[type].name + strlen("xs:");
        if (name[0] == local.bytes[0] && text_is(local, name))
            break;
    }
    return type;
}

bool type_derives(ItemType type, ItemType base) {
    if (base == XS_NUMERIC && type_is_numeric(type))
        return true;
    while (type != base && type != XS_ANY_TYPE)
        type = TYPES[type].base;
    return type == base;
}

ItemType type_primitive(ItemType type) {
    while (TYPES[type].base < XS_ANY_ATOMIC_TYPE)
        type = TYPES[type].base;
    return type;
}

Text qname_text(Arena *arena, const QName *name) {
    if (!name->prefix.length)
        return name->local;
    return text_format(arena, "%.*s:%.*s", TEXT_ARGUMENTS(name->prefix),
                       TEXT_ARGUMENTS(name->local));
}

bool qname_split(Text text, QName *name) {
    size_t first = xml_name_length(text);
    bool has_prefix = first && first < text.length && text.bytes[first] == ':';
    name->prefix = text_slice(text, 0, has_prefix ? first : 0);
    name->local = text_from(text, has_prefix ? first + 1 : 0);
    return xml_is_name(name->local);
}

const Binding *binding_add(Arena *arena, const Binding *list, Text prefix, Text uri) {
    return arena_copy(arena, &(Binding){prefix, uri, list}, 1, sizeof(Binding));
}

const Binding *binding_find(const Binding *list, Text prefix) {
    while (list && !text_equal(list->prefix, prefix))
        list = list->next;
    return list;
}
