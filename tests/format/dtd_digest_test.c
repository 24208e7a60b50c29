/* The first document that names a DTD reads it, and later ones its digest. */
#include "tests/support/fixture.h"

static const char MAIN[] =
    "<!ENTITY % common 'id ID #IMPLIED to IDREFS #IMPLIED'><!ENTITY % more SYSTEM 'x/more.mod'>"
    "<!ENTITY % off 'IGNORE'><![%off;[<!ENTITY sign 'ignored'>]]>%more;<!ENTITY sign 'second'>"
    "<!ENTITY marked '<b k=\"&sign;\">&#38;#60;&#37;&amp;&#13;\t\n\"é</b>'>"
    "<!ENTITY outside SYSTEM 'o\"ut.xml'><!ENTITY picture SYSTEM 'p.png' NDATA png>"
    "<!ENTITY trap SYSTEM '><!ATTLIST a trap CDATA \"set\">'><!ATTLIST b late CDATA \"it's >\">"
    "<!ENTITY unknown 'a&nowhere;'><!ELEMENT a ANY><!ATTLIST a %common; plain CDATA #IMPLIED>"
    "<!ATTLIST a plain NMTOKEN 'second' choice (x|y) #IMPLIED words NMTOKENS ' p  q '"
    "  odd CDATA #FIXED '&sign;&#9;&#10;&lt;&amp;%\" ' xmlns:p CDATA 'urn:p' p:k CDATA 'v'>";

static const char *stored(const Fixture *fixture, Task *task, const char *subset,
                          const char *content) {
    Response response =
        fixture_send(fixture, task, "PUT", "/documents/d",
                     text_of(FORMAT("<!DOCTYPE a SYSTEM 'main.dtd'%s>%s", subset, content)));
    if (response.status >= 300)
        return response.body;
    return FORMAT("%s %s", fixture_send(fixture, task, "GET", "/documents/d", TEXT("")).body,
                  fixture_texts(fixture, task, "count(//@to=>a)", ""));
}

static Fixture *open_with_dtd(Task *task) {
    Fixture *fixture = fixture_open(task, "");
    fixture_call(fixture, task, "PUT", "/dtds/main.dtd", MAIN);
    fixture_call(fixture, task, "PUT", "/dtds/more.mod", "<!ENTITY sign 'first'>");
    return fixture;
}

static bool has_digest(const Fixture *fixture, Task *task) {
    return digests_find(&fixture_collection(fixture, task)->digests, task, TEXT("main.dtd"),
                        &(Text){0}, &(uint64_t){0});
}

TEST(a_digest_has_the_effect_of_its_dtd) {
    static const char *const CASES[][2] = {
        {"<a>&sign;</a>", "first</a>"},
        {"<a>&marked;</a>", "<b k=\"first\" late=\"it's >\">&lt;%&amp;"},
        {"<a>&lt;&#65;<b/></a>", "&lt;A<b late=\"it's >\"/>"},
        {"<a\n><b\t/></a>", "<b late=\"it's >\"/>"},
        {"<a plain=' 1  2 ' choice=' x '/>", "plain=\" 1  2 \" choice=\"x\" words=\"p q\""},
        {"<a/>", "odd=\"first&#9;&#10;&lt;&amp;%&quot; \" p:k=\"v\""},
        {"<a id='i'><a to=' i  none'/></a>", "</a> 1"},
        {"<a>&outside;</a>", "is external"},
        {"<a>&picture;</a>", "binary"},
        {"<a k='&unknown;'/>", "&nowhere; is not defined"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Fixture *fixture = open_with_dtd(task);
        const char *first = stored(fixture, task, "", CASES[i][0]);
        EXPECT_PART(first, CASES[i][1]);
        EXPECT(has_digest(fixture, task));
        EXPECT_TEXT(stored(fixture, task, "", CASES[i][0]), first);
    }
}

TEST(a_document_with_declarations_of_its_own_neither_uses_nor_makes_a_digest) {
    Fixture *fixture = open_with_dtd(task);
    for (int turn = 0; turn < 2; turn++) {
        EXPECT_PART(stored(fixture, task, "[<!ENTITY % off 'INCLUDE'>]", "<a>&sign;</a>"),
                    ">ignored<");
        EXPECT(has_digest(fixture, task) == (turn > 0));
        EXPECT_PART(stored(fixture, task, "[]", "<a>&sign;</a>"), ">first<");
    }
}

TEST(a_default_reaches_an_element_however_late_it_comes) {
    Fixture *fixture = open_with_dtd(task);
    stored(fixture, task, "", "<a/>");
    for (int spaces = 1000; spaces < 3000000; spaces *= 3)
        EXPECT_PART(stored(fixture, task, "", FORMAT("<a>%*s<b/></a>", spaces, "")), "late=");
}

TEST(a_changed_module_takes_effect_at_once) {
    Fixture *fixture = open_with_dtd(task);
    stored(fixture, task, "", "<a/>");
    fixture_call(fixture, task, "PUT", "/dtds/more.mod", "<!ENTITY sign 'changed'>");
    EXPECT_PART(stored(fixture, task, "", "<a>&sign;</a>"), ">changed<");
}
