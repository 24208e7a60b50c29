#include "xquery/syntax/program.h"

#define STATIC_TEXT(literal)                                                                       \
    { literal, sizeof(literal) - 1 }

const DecimalFormat standard_decimal_format = {
    .properties = {STATIC_TEXT("."), STATIC_TEXT(","), STATIC_TEXT("e"), STATIC_TEXT("%"),
                   STATIC_TEXT("‰"), STATIC_TEXT("0"), STATIC_TEXT("#"), STATIC_TEXT(";"),
                   STATIC_TEXT("-"), STATIC_TEXT("Infinity"), STATIC_TEXT("NaN")}};

static const Binding PREDECLARED[] = {
    {STATIC_TEXT("xs"), STATIC_TEXT(XS_NAMESPACE), NULL},
    {STATIC_TEXT("fn"), STATIC_TEXT(FN_NAMESPACE), NULL},
    {STATIC_TEXT("xml"), STATIC_TEXT(XML_NAMESPACE), NULL},
    {STATIC_TEXT("xsi"), STATIC_TEXT(XSI_NAMESPACE), NULL},
    {STATIC_TEXT("math"), STATIC_TEXT(MATH_NAMESPACE), NULL},
    {STATIC_TEXT("map"), STATIC_TEXT(MAP_NAMESPACE), NULL},
    {STATIC_TEXT("array"), STATIC_TEXT(ARRAY_NAMESPACE), NULL},
    {STATIC_TEXT("local"), STATIC_TEXT("http://www.w3.org/2005/xquery-local-functions"), NULL},
    {STATIC_TEXT("err"), STATIC_TEXT(ERR_NAMESPACE), NULL},
    {STATIC_TEXT("output"), STATIC_TEXT(OUTPUT_NAMESPACE), NULL},
    {STATIC_TEXT("trodden"), STATIC_TEXT(TRODDEN_NAMESPACE), NULL},
};

/* The first so many of them are reserved. */
enum { RESERVED_NAMESPACES = 7 };

bool program_reserves_namespace(Text uri) {
    for (size_t i = 0; i < RESERVED_NAMESPACES; i++)
        if (text_equal(uri, PREDECLARED[i].uri))
            return true;
    return text_is(uri, XQUERY_NAMESPACE);
}

const Binding *program_predeclared(Arena *arena, const Binding *others) {
    Binding *list = arena_copy(arena, PREDECLARED, COUNT_OF(PREDECLARED), sizeof *list);
    for (size_t i = 0; i < COUNT_OF(PREDECLARED); i++)
        list[i].next = i + 1 < COUNT_OF(PREDECLARED) ? &list[i + 1] : others;
    return list;
}
