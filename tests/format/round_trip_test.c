#include "tests/support/fixture.h"
#include "tests/support/random.h"

#include <libxml/c14n.h>
#include <libxml/parser.h>

/* Choices are separated by semicolons, so a ~ stands for the one that ends a reference. */
static const char *choose_markup(Random *random, const char *choices) {
    Text choice = text_of(random_choice(random, choices));
    char *markup = arena_copy(random->arena, choice.bytes, choice.length + 1, 1);
    for (char *end = markup; (end = strchr(end, '~'));)
        *end = ';';
    return markup;
}

static void write_element(Random *random, int depth, Buffer *out) {
    const char *name = random_choice(random, "a;b;p:a;q:b;é");
    buffer_format(
        out, "<%s %s", name,
        depth
            ? random_choice(
                  random, ";;;xmlns='urn:1';xmlns='';xmlns:p='urn:2';xmlns:q='urn:1' xmlns='urn:2'")
            : "xmlns:p='urn:1' xmlns:q='urn:2'");
    buffer_format(
        out, " %s>",
        choose_markup(random,
                      ";k='\"&#9~&#10~&#13~ \n\t';p:k=\"'&lt~>&amp~\";xml:lang='de' q:j='&e~'"));
    for (uint32_t children = random_below(random, depth < 4 ? 5 : 1); children > 0; children--) {
        if (random_one_in(random, 2))
            write_element(random, depth + 1, out);
        else
            buffer_add_string(
                out,
                choose_markup(
                    random,
                    " ;\r\n;text;😀;<![CDATA[<&]]>;]]&gt~;&#13~;<!-- - -->;<?t?>;<?t  d ?>;&e~"));
    }
    buffer_format(out, "</%s>", name);
}

static const char *canonical(Task *task, const char *xml) {
    xmlDocPtr document = xmlReadMemory(xml, (int)strlen(xml), NULL, NULL,
                                       XML_PARSE_NOENT | XML_PARSE_DTDATTR | XML_PARSE_NONET);
    EXPECT_THAT(document, "not well-formed: %s", xml);
    xmlChar *bytes = NULL;
    int length = xmlC14NDocDumpMemory(document, NULL, XML_C14N_1_0, NULL, true, &bytes);
    Text text = text_copy(&task->arena, (Text){(const char *)bytes, (size_t)MAX(length, 0)});
    xmlFree(bytes);
    xmlFreeDoc(document);
    EXPECT(length > 0);
    return text.bytes;
}

TEST(xml_comes_back_equal_under_canonicalisation) {
    Fixture *fixture = fixture_open(task, "");
    for (uint64_t seed = 1; seed <= 300; seed++) {
        Random random = {seed, &task->arena};
        Buffer xml = buffer_in(&task->arena);
        buffer_add_string(&xml, "<!--before--><!DOCTYPE a [<!--hidden--><!ENTITY e "
                                "'E&#38;#38;'><!ATTLIST b default CDATA 'given'>]>");
        write_element(&random, 0, &xml);
        buffer_add_string(&xml, "<?after it?>");
        fixture_put(fixture, task, "d", buffer_string(&xml));
        EXPECT_TEXT(
            canonical(task, fixture_send(fixture, task, "GET", "/documents/d", TEXT("")).body),
            canonical(task, buffer_string(&xml)));
    }
}

TEST(json_comes_back_equal_as_values) {
    Fixture *fixture = fixture_open(task, "");
    for (uint64_t seed = 1; seed <= 300; seed++) {
        const char *json = random_json(&(Random){seed, &task->arena}, seed);
        fixture_put(fixture, task, "d.json", json);
        const char *back = fixture_send(fixture, task, "GET", "/documents/d.json", TEXT("")).body;
        EXPECT_TEXT(fields_print(task, fields_adopt(task, cJSON_Parse(back))).bytes,
                    fields_print(task, fields_adopt(task, cJSON_Parse(json))).bytes);
    }
}

TEST(json_keeps_its_order_and_spelling_and_the_last_of_a_repeated_key) {
    static const char *const CASES[][3] = {
        {"d.json", " {\"z\": 1.50, \"a\": [1E+2, -0, 123456789012345678901234567890]}\n",
         "{\"z\":1.50,\"a\":[1E+2,-0,123456789012345678901234567890]}"},
        {"d.json", "{\"\\u0000\":\"a\\u0000b\"}", "{\"\\u0000\":\"a\\u0000b\"}"},
        {"d.json", "{\"a\":{\"a\":1,\"b\":{\"a\":2},\"a\":3},\"b\":{\"c\":1,\"c\":2},\"b\":[4]}",
         "{\"a\":{\"b\":{\"a\":2},\"a\":3},\"b\":[4]}"},
        {"d.jsonl", "\xEF\xBB\xBF{\"n\":1}\r\n\r\n2\r\n[3]", "{\"n\":1}\n2\n[3]\n"},
        {"d.json", "{\"n\":1}\n{\"n\":2}\n", "{\"n\":1}\n{\"n\":2}\n"},
    };
    Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        fixture_put(fixture, task, CASES[i][0], CASES[i][1]);
        EXPECT_TEXT(
            fixture_send(fixture, task, "GET", FORMAT("/documents/%s", CASES[i][0]), TEXT("")).body,
            CASES[i][2]);
    }
    EXPECT_PART(
        fixture_print(task, fixture_call(fixture, task, "PUT", "/documents/r", "{\"k\":1,\"k\":2}"),
                      "warnings"),
        "repeated");
}

TEST(a_bad_document_is_refused_with_its_place_and_changes_nothing) {
    static const char *const CASES[][2] = {
        {"", "empty"},
        {"\n\n<a>\n R&D</a>", "line 4, column 5"},
        {"<a><b>cut", "cut short"},
        {"<a/><a/>", "one root"},
        {"<p:a/>", "xmlns"},
        {"<a>\ncaf\xE9 au</a>", "line 2, column 4: these bytes are not UTF-8"},
        {"<a xmlns:p='u'><c/><p:b></a>", "expected </p:b>"},
        {"<a><b><c/>", "expected </b>; the document ends too early"},
        {"<!----><?xml version='1.0'?><a/>", "only at the very start"},
        {"<a>&nbsp;</a>", "&nbsp; is not defined"},
        {"<!DOCTYPE a SYSTEM 'x/a.dtd'><a>&uuml;</a>",
         "&uuml; is not defined; supply the DTD a.dtd"},
        {"<!DOCTYPE a SYSTEM 'a.dtd'><a k='&uuml;'/>", "&uuml;"},
        {"<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e '&uuml;'>]><a k='&e;'/>", "&uuml;"},
        {"<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e '<b k=\"&uuml;\"/>'>]><a>&e;</a>", "&uuml;"},
        {"<!DOCTYPE a SYSTEM 'a.dtd' [<!ATTLIST a k CDATA '&uuml;'>]><a/>", "&uuml;"},
        {"<!DOCTYPE a [<!ENTITY far SYSTEM 'f.txt'>]><a>&far;</a>", "&far; is external"},
        {"<?xml version='1.0' encoding='klingon'?><a/>", "klingon"},
        {"{\"a\":\n[1,]}", "line 2"},
        {"[\"\\ud800\"]", "surrogate"},
        {"[\"\xE9\"]", "not UTF-8"},
        {"{} \"open", "bad JSON"},
        {"{\"a\":1,\n}", "a comma may not follow the last item"},
        {"[1,,2]", "expected a value"},
        {"[1,NaN]", "no NaN or Infinity"},
        {"[nan]", "no NaN or Infinity"},
        {"[-Infinity]", "no NaN or Infinity"},
        {"[None]", "word for nothing is null"},
        {"[True]", "lower case"},
        {"{name:1}", "needs double quotes"},
        {"{'a':1}", "not single ones"},
        {"[1, // one\n2]", "no comments"},
        {"[.5]", "starts with a digit"},
        {"{\"n\":1}\n{\"n\":\n{\"n\":3}\n", "starts in line 2"},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<a>old</a>");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Response response =
            fixture_send(fixture, task, "PUT", "/documents/d", text_of(CASES[i][0]));
        EXPECT_THAT(response.status == 400, "%s was taken", CASES[i][0]);
        EXPECT_PART(response.body, CASES[i][1]);
    }
    EXPECT_TEXT(fixture_texts(fixture, task, "/a", ""), "old");
    EXPECT(fixture_number(fixture_call(fixture, task, "GET", "", ""), "version") == 1);
}

TEST(a_dtd_comes_from_the_collection_and_a_missing_one_is_a_warning) {
    Fixture *fixture = fixture_open(task, "");
    const char *plain = "<!DOCTYPE a SYSTEM 'https://example.org/v2/a.dtd'><a/>";
    EXPECT_PART(
        fixture_print(task, fixture_call(fixture, task, "PUT", "/documents/d", plain), "warnings"),
        "a.dtd");
    fixture_call(
        fixture, task, "PUT", "/dtds/a.dtd",
        "<!ENTITY % letters SYSTEM 'sub/letters.ent'>%letters;<!ATTLIST a k CDATA '&uuml;'>");
    fixture_call(fixture, task, "PUT", "/dtds/letters.ent",
                 "<?xml encoding='latin1'?><!ENTITY uuml '\xFC'>");
    fixture_put(fixture, task, "d",
                "<!DOCTYPE a SYSTEM 'https://example.org/v2/a.dtd'><a>&uuml;ber</a>");
    EXPECT_TEXT(fixture_texts(fixture, task, "/a | /a/@k", ""), "über|ü");
}
