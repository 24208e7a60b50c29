#include "tests/support/fixture.h"

typedef const char *const Cases[][2];

static void expect_cases(Task *task, const char *document, Cases cases, size_t count) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", document);
    for (size_t i = 0; i < count; i++)
        fixture_expect(fixture, task, cases[i][0], "", cases[i][1]);
}

#define EXPECT_CASES(document, ...)                                                                \
    Cases cases = {__VA_ARGS__};                                                                   \
    expect_cases(task, document, cases, COUNT_OF(cases))

TEST(text_nodes_are_not_string_values) {
    EXPECT_CASES("<s><t>red <b>fox</b></t><t>red fox</t><t>red <!--x-->fox</t></s>",
                 {"count(//t[text() = 'red fox'])", "1"}, {"count(//s/t[. = 'red fox'])", "3"},
                 {"count(//t[text() = 'red '])", "2"}, {"count(//t[contains(., 'd fo')])", "3"},
                 {"count(//t[contains(text(), 'fox')])", "1"},
                 {"count(//s[t/text() = 'fox'])", "1"});
}

TEST(a_comparison_holds_if_any_node_makes_it) {
    EXPECT_CASES("<r><i k='a'><n>2</n><n>8</n></i><i k='b'><n>04</n></i><i k='c'><n> 4.0 "
                 "</n></i><i k='d'><n>four</n></i><i k='e'/><i k='f'><n>-0</n></i></r>",
                 {"//i[n = 4]/@k", "b|c"}, {"//i[n = '4']/@k", ""}, {"//i[n != 4]/@k", "a|d|f"},
                 {"//i[not(n = 4)]/@k", "a|d|e|f"}, {"//i[n > 4 and n < 4]/@k", "a"},
                 {"//i[n[. > 4 and . < 4]]/@k", ""}, {"//i[n = 0]/@k", "f"},
                 {"//i[n >= '4']/@k", "a|b|c"}, {"//i[4 > n]/@k", "a|f"},
                 {"//i[n = false()]/@k", "e"}, {"//i[starts-with(n, '8')]/@k", ""},
                 {"count(//i[contains(n, '')])", "6"}, {"//i[n = ../i[2]/n]/@k", "b"},
                 {"//i[n = /r/i[1]/n]/@k", "a"});
}

TEST(positions_count_along_the_axis) {
    EXPECT_CASES("<d k='1'><e>p<x k='v'>1</x></e><e>q</e><e>r<f><x k='v'>2</x></f></e></d>",
                 {"//e[3]/preceding-sibling::e[1]", "q"},
                 {"(//e[3]/preceding-sibling::e)[1]", "p1"},
                 {"name(//f/x/ancestor-or-self::*[2])", "f"}, {"//f/preceding::e[1]", "q"},
                 {"//x[@k = 'v'][2]", ""}, {"(//x[@k = 'v'])[2]", "2"}, {"/d/e[3]/x[@k = 'v']", ""},
                 {"//x[ancestor::*[@k = '1']]", "1|2"}, {"name(/d/@k/following::*)", "e"});
}

TEST(numbers_are_written_without_an_exponent) {
    EXPECT_CASES("<div><mod>9</mod><and>2</and></div>", {"0.1 + 0.2", "0.30000000000000004"},
                 {"1000000 * 1000000 * 1000000 * 1000", "1000000000000000000000"},
                 {"1 div 10000000", "0.0000001"}, {"round(-0.2)", "0"},
                 {"1 div round(-0.2)", "-Infinity"}, {"0 div 0", "NaN"}, {"number('2e2')", "200"},
                 {"number('0x1')", "NaN"}, {"/div/mod div /div/and", "4.5"},
                 {"/div/mod mod /div/and", "1"}, {"count(/*/*)*3", "6"});
}

TEST(the_extra_functions_have_their_later_meaning) {
    EXPECT_CASES("<r><n>4</n><n>1</n><w>Straße</w></r>", {"min(//n)", "1"}, {"max(//n)", "4"},
                 {"avg(//n)", "2.5"}, {"min(//z)", "NaN"}, {"max(/r/*)", "NaN"},
                 {"string-join(//n, '+')", "4+1"}, {"upper-case(//w)", "STRASSE"},
                 {"lower-case('ΟΔΟΣ É')", "οδος é"}, {"//w[ends-with(., 'ße')]", "Straße"},
                 {"matches(//w, '^s\\w+E$', 'i')", "true"}, {"matches('a.c', '.', 'q')", "true"},
                 {"matches('ac', '.', 'q')", "false"});
}

TEST(references_are_followed_only_by_the_arrow) {
    EXPECT_CASES("<!DOCTYPE m [<!ATTLIST t id ID #IMPLIED to IDREFS #IMPLIED>]><m><t id='a' to='c "
                 "b'><n>A</n></t><t id='b' to='a none'><n>B</n></t><u xml:id='c'><n>C</n></u></m>",
                 {"//t[@id = 'a']/@to=>*/n", "B|C"}, {"//t[@id = 'a']/@to=>*[1]/n", "B"},
                 {"//@to=>u/n", "C"}, {"//t[@to=>t/n = 'A']/n", "B"}, {"//@to/*", ""},
                 {"id('c a')/n", "A|C"});
}

TEST(namespaces_are_told_apart_and_found_in_the_documents) {
    EXPECT_CASES("<r xmlns:a='urn:a'><a:s>1</a:s><s>2</s><s xmlns='urn:a'>3</s><g><b:s "
                 "xmlns:b='urn:b' b:k='4'/></g></r>",
                 {"//a:s", "1|3"}, {"//s", "2"}, {"count(//*:s)", "4"}, {"//@b:k", "4"},
                 {"name(//*[. = '3'])", "s"}, {"count(//g/*/namespace::*)", "3"},
                 {"//namespace::b/../@*", "4"});
}

TEST(an_error_says_where_and_what) {
    Cases cases = {
        {"//a[", "line 1, column 5: expected a name, * or a value, but the query ends"},
        {"//a\n[b = 1", "line 2, column 7: expected an operator or ]"},
        {"//a[b = 'c]", "column 9: expected a closing '"},
        {"//zz:a", "the prefix zz is not declared"},
        {"conut(//a)", "did you mean count()?"},
        {"//a[b == 1]", "write a single ="},
        {"//a[b <> 1]", "write !="},
        {"//a[b && c]", "in lower case"},
        {"//a[b AND c]", "in lower case"},
        {"count(1)", "count() needs nodes"},
        {"contains('a')", "at least 2"},
        {"//a[. = $v]", "$v has no value"},
        {"//a[b = “c”]", "U+201C"},
        {"sibling::a", "expected an axis"},
        {"$.a", "JSONPath"},
        {"matches('a', '(')", "missing closing parenthesis"},
        {"for $x in //a return $x", "XPath 2.0"},
        {"//a[b eq 1]", "XPath 2.0"},
        {"if (a) then 1 else 2", "XPath 2.0"},
        {"//a/(b|c)", "XPath 2.0"},
        {"//a/string()", "XPath 2.0"},
        {"distinct-values(//a)", "XPath 2.0"},
        {"some $x in //a satisfies $x", "XPath 2.0"},
        {"(1, 2)", "XPath 2.0"},
        {"1 to 3", "XPath 2.0"},
        {"//a except //b", "XPath 2.0"},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<a/>");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        EXPECT_PART(fixture_texts(fixture, task, cases[i][0], ""), cases[i][1]);
}

TEST(a_name_that_finds_nothing_is_explained) {
    Cases cases = {{"/map", "urn:geo"},
                   {"//*:pin/@id", "@*:id"},
                   {"//*:pni", "did you mean {urn:geo}pin?"},
                   {"//*:pin/lang", "did you mean @lang?"},
                   {"//*:pin[. = Dock]", "Dock does not occur; if it is a text, put it in quotes"},
                   {"//*:pin/d", "d does not occur\""},
                   {"//*:pin", "[]"}};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d",
                "<map xmlns='urn:geo' xmlns:m='urn:m'><pin lang='en' m:id='1'>Dock</pin></map>");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        EXPECT_PART(fixture_print(task, fixture_query(fixture, task, cases[i][0], ""), "warnings"),
                    cases[i][1]);
    fixture_expect(fixture, task, "/map/pin[@lang]", ",\"namespaces\":{\"\":\"urn:geo\"}", "Dock");
    fixture_put(fixture, task, "e", "<m:x xmlns:m='urn:other'/>");
    EXPECT_PART(fixture_texts(fixture, task, "//@m:id", ""), "urn:m, urn:other");
    fixture_expect(fixture, task, "//@m:id", ",\"document\":\"d\"", "1");
}

TEST(a_query_starts_from_all_documents_and_a_predicate_stays_in_one) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "1", "<s><p xml:id='i'>a</p></s>");
    fixture_put(fixture, task, "2", "<s><q/><p xml:id='i'>b</p></s>");
    fixture_put(fixture, task, "1", "<s><p xml:id='i'>c</p></s>");
    Cases cases = {{"//p", "b|c"},           {"(//p)[1]", "b"},          {"//p[/s/q]", "b"},
                   {"id('i')", "b|c"},       {"/s[id('i') = 'c']", "c"}, {"//q/following::*", "b"},
                   {"//p[. = /s[q]/p]", "b"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        fixture_expect(fixture, task, cases[i][0], "", cases[i][1]);
    fixture_expect(fixture, task, "../p[. = $v]",
                   ",\"context\":\"//q\",\"variables\":{\"v\":\"b\"}", "b");
}

TEST(nested_predicates_are_not_exponential) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", FORMAT("<r>%s</r>", fixture_repeat(task, "<a/>", 20)));
    const char *query = FORMAT("//a%s%s", fixture_repeat(task, "[count(../a", 30),
                               fixture_repeat(task, ") > 1]", 30));
    Plan plan = fixture_plan(fixture, task, query, "xpath", "auto");
    EXPECT(plan.count == 20 && plan.visited < 100000);
}

TEST(looking_around_each_node_costs_by_the_nodes_and_not_by_their_square) {
    enum { ITEMS = 4000 };
    static const struct {
        const char *predicate;
        int count;
    } CASES[] = {
        {"preceding::b[1] = 7", 1},
        {"following::a[1]/@g = 0", ITEMS / 7},
        {"following-sibling::b[position() < 3] = 7", 2},
        {"count(preceding-sibling::a) = 5", 1},
        {"count(preceding::b) < 5", 5},
        {"not(@g = preceding-sibling::a/@g)", 7},
        {"not(. = following::a)", ITEMS},
        {". = following::r/b", 0},
        {". = max(../a)", 1},
        {"@g = ../b", ITEMS},
        {"normalize-space() = //b", ITEMS},
        {". + 10 = //b", ITEMS - 10},
    };
    Fixture *fixture = fixture_open(task, "");
    const char *xml = FORMAT("<r>%s</r>", fixture_repeat(task, "<a g='%'>#</a><b>#</b>", ITEMS));
    fixture_put(fixture, task, "one", xml);
    fixture_put(fixture, task, "two", xml);
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Plan plan =
            fixture_plan(fixture, task, FORMAT("//a[%s]", CASES[i].predicate), "xpath", "auto");
        EXPECT_THAT(plan.count == 2 * CASES[i].count && plan.visited < 100 * ITEMS,
                    "%s finds %.0f and visits %.0f", CASES[i].predicate, plan.count, plan.visited);
    }
}

TEST(conditions_on_a_name_select_as_they_say) {
    static const char *const CASES[][2] = {
        {"//*[local-name() = 'a']", "1|2|3|4"},
        {"//*[name() = 'a']", "1|4"},
        {"//*['p:a' = name(.)]", "2|key"},
        {"//*[name() = 'q:a']", "3"},
        {"//*[name() = 'b']", ""},
        {"//*[local-name() = 'a' and namespace-uri() = 'u'][2]", "3"},
        {"//*[namespace-uri() = ''][local-name() = 'a']", "1"},
        {"//*[local-name() = 'a'][local-name() = 'b']", ""},
        {"/r/*[2][local-name() = 'b']", ""},
        {"/r/*[local-name() = 'a' and position() = 5]", ""},
        {"/r/*[local-name() = 'b' and 2]", "5"},
        {"/r/*[local-name(..) = 'r'][last()]", "5"},
        {"//@*[local-name() = 'b']", "6"},
        {"//*:b | //@*:a", "5"},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "x",
                "<r xmlns:p='u' xmlns:q='u'><a>1</a><p:a>2</p:a><q:a>3</q:a><a xmlns='v'>4</a>"
                "<p:b b='6'>5</p:b></r>");
    fixture_put(fixture, task, "j", "{\"p:a\":\"key\"}");
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        fixture_expect(fixture, task, CASES[i][0], "", CASES[i][1]);
}

TEST(names_in_any_namespace_are_learned_like_plain_ones) {
    static const char *const QUERIES[] = {"//*:p[*:n = 7]",
                                          "//*[local-name() = 'p'][*[local-name() = 'n'] = 7]"};
    for (size_t i = 0; i < COUNT_OF(QUERIES); i++) {
        Fixture *fixture = fixture_open(task, "");
        fixture_put(
            fixture, task, "d",
            FORMAT("<r xmlns='u'>%s</r>", fixture_repeat(task, "<p><n>#</n><m/></p>", 2000)));
        fixture_query(fixture, task, "//*[local-name() = 'p'][*[local-name() = 'm'] = 7]", "");
        fixture_query(fixture, task, QUERIES[i], "");
        fixture_tune(fixture, task);
        Plan plan = fixture_plan(fixture, task, QUERIES[i], "xpath", "auto");
        EXPECT(plan.count == 1 && plan.visited < 20);
        EXPECT_PART(plan.used, "value");
    }
}

TEST(a_function_takes_the_first_of_siblings_however_they_lie) {
    const char *const documents[] = {
        "<r><a><b>x</b><b>gold</b></a><a><b>gold</b></a></r>",
        "<r><a><b>x<b/></b><b>gold</b></a><a><b>gold</b></a></r>",
        "{\"a\":[0,\"gold\"],\"c\":{\"a\":[\"gold\"]}}",
    };
    for (size_t i = 0; i < COUNT_OF(documents); i++) {
        Fixture *fixture = fixture_open(task, "");
        fixture_put(fixture, task, "d", documents[i]);
        fixture_expect(
            fixture, task,
            FORMAT("count(//a[contains(%s, 'gold')])", documents[i][0] == '<' ? "b" : "item"), "",
            "1");
    }
}
