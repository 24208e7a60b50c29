/* XQuery's expressions and functions, by example. A wanted text that is an error's code is looked
 * for in the problem's sentence. */
#include "tests/support/fixture.h"

typedef const char *const Cases[][2];

static void expect_cases(Task *task, Cases cases, size_t count) {
    const Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "a.xml",
                "<!DOCTYPE r [<!ATTLIST b id ID #IMPLIED see IDREFS #IMPLIED>]><r xmlns:p='urn:p'>"
                "<b id='x' see='y x y'><n>10</n></b><b id='y'><n>9</n><p:q/></b></r>");
    fixture_put(fixture, task, "j.json",
                "{\"v\":[10,9,null,2.5],\"ok\":true,\"s\":\"9\",\"o\":{\"a b\":1}}");
    for (size_t i = 0; i < count; i++) {
        const char *found = fixture_texts(fixture, task, cases[i][0], ",\"language\":\"xquery\"");
        bool is_error = text_starts_with(text_of(cases[i][1]), TEXT("err:"));
        EXPECT_THAT(is_error ? strstr(found, cases[i][1]) != NULL : strcmp(found, cases[i][1]) == 0,
                    "%s: wanted %s, found %s", cases[i][0], cases[i][1], found);
    }
}

#define EXPECT_CASES(...)                                                                          \
    static Cases CASES = {__VA_ARGS__};                                                            \
    expect_cases(task, CASES, COUNT_OF(CASES))

TEST(clauses_bind_sort_group_and_window) {
    EXPECT_CASES(
        {"for $x at $i in ('b', 'a') order by $x return $i", "2|1"},
        {"for $x in (1 to 6) group by $k := $x mod 3 return sum($x)", "5|7|9"},
        {"for $x in (2, 1, 2) count $n order by $x descending return $n", "1|3|2"},
        {"for $x allowing empty at $i in () return $i", "0"},
        {"for $x in (1, xs:double('NaN'), 0) order by $x[. != 0] empty greatest return $x",
         "1|NaN|0"},
        {"for tumbling window $w in 1 to 5 start at $s when $s mod 2 = 1 return sum($w)", "3|7|5"},
        {"for sliding window $w in 1 to 4 start at $s when 1 only end at $e when $e - $s = 2 "
         "return sum($w)",
         "6|9"},
        {"(for $x in 1 to 5 order by -$x where $x != 5 return $x)[1]", "4"},
        {"every $x in (1, 2), $y in (3, 4) satisfies $x < $y", "true"},
        {"for $x in (1, 'a') order by $x return $x", "err:XPTY0004"},
        {"for $i in 1 to 2 let $e := <e/> return $e is $e, count((for $i in 1 to 2 return <e/>)/.)",
         "true|true|2"});
}

TEST(branches_and_errors) {
    EXPECT_CASES(
        {"switch ('b') case 'a' return 1 case 'c' case 'b' return 2 default return 3", "2"},
        {"typeswitch (1.5) case xs:integer return 1 case $d as xs:decimal return $d default return "
         "0",
         "1.5"},
        {"try { 1 div 0 } catch err:FOAR0001 { $err:column-number, $err:code }", "9|err:FOAR0001"},
        {"for $i in 1 to 2 let $x := 1 div 0 return try { $x } catch * { 0 }", "err:FOAR0001"},
        {"for $i in 1 to 2 return if ($i > 2) then 1 div 0 else $i", "1|2"},
        {"1 +", "err:XPST0003"}, {"$nothing", "err:XPST0008"}, {"z:a", "err:XPST0081"},
        {"cuont(1)", "err:XPST0017"},
        {"declare variable $a := $b; declare variable $b := $a; $a", "err:XQDY0054"});
}

TEST(atomic_types_are_exact) {
    EXPECT_CASES(
        {"0.1 + 0.2, 0.1e0 + 0.2e0, 1 div 4, 7 idiv -2", "0.3|0.30000000000000004|0.25|-3"},
        {"round(99999999999999999999.999999999999999999 + 0.000000000000000002)",
         "100000000000000000000"},
        {"9223372036854775807 + 1", "9223372036854775808"},
        {"xs:date('2024-01-31') + xs:yearMonthDuration('P1M')", "2024-02-29"},
        {"xs:dateTime('2024-01-01T00:00:00+01:00') - xs:dateTime('2023-12-31T00:00:00')", "PT23H"},
        {"'300' castable as xs:byte, xs:hexBinary('41') cast as xs:base64Binary", "false|QQ=="},
        {"xs:integer('1.5')", "err:FORG0001"}, {"'1' = 1", "err:XPTY0004"});
}

TEST(functions_are_items) {
    EXPECT_CASES(
        {"let $n := 2 return for-each(1 to 2, function($x) { $x * $n })", "2|4"},
        {"fold-left(1 to 4, 0, function($a, $b) { $a + $b }), concat('a', ?)('b')", "10|ab"},
        {"sort((3, 1, 2), (), function($x) { -$x }) => string-join()", "321"},
        {"declare function local:sum($n, $s) { if ($n) then local:sum($n - 1, $s + $n) else $s }; "
         "local:sum(1000000, 0)",
         "500000500000"},
        {"function-lookup(xs:QName('fn:abs'), 1)(-1)", "1"},
        {"map { 'b': 1, 'a': (2, 3) } => map:put('c', ()), [1, [2]]?2?1",
         "{\"b\":1,\"a\":[2,3],\"c\":null}|2"},
        {"array:size(array { 1 to 3 } => array:append(4) => array:remove(1))", "3"},
        {"map { 1: 1, 1.0: 2 }", "err:XQDY0137"}, {"[1](2)", "err:FOAY0001"});
}

TEST(constructors_build_new_nodes) {
    EXPECT_CASES(
        {"<a n='{1, 2}'>{1, 2}{3} <b/> x</a>", "<a n=\"1 2\">1 23<b/> x</a>"},
        {"element { 'e' } { //b[1]/@id, //p:q }", "<e id=\"x\"><p:q xmlns:p=\"urn:p\"/></e>"},
        {"<a xmlns='urn:a'>{//*:n[. = 9]}</a>",
         "<a xmlns=\"urn:a\"><n xmlns=\"\" xmlns:p=\"urn:p\">9</n></a>"},
        {"<a>{//n}</a>/n[2]/(name(..), preceding-sibling::n/string())", "a|10"},
        {"``[a `{1 + 1}`]``", "a 2"}, {"<a>x{//@id}</a>", "err:XQTY0024"},
        {"<a>{/json/o}</a>", "err:SERE0005"});
}

TEST(the_collection_is_the_focus) {
    EXPECT_CASES(
        {"count(*[1]), count((*)[1]), document-uri(.)", "2|1|a.xml"},
        {"collection('j')/*/name(), doc('a.xml')/r/b[last()]/n", "json|9"},
        {"trodden:targets(//@see) ! string(@id), count(trodden:referrers(//b[2]))", "y|x|y|2"},
        {"trodden:path(//b[1], '@see.b.n')", "10|9"}, {"id('y')/n", "9"},
        {"doc('/etc/passwd')", "err:FODC0002"}, {"unparsed-text('/etc/passwd')", "err:FOUT1170"},
        {"count(environment-variable('PATH'))", "0"},
        {"parse-xml('<!DOCTYPE a [<!ENTITY e SYSTEM \"/etc/passwd\">]><a>&amp;e;</a>')",
         "err:FODC0006"});
}

TEST(json_is_typed) {
    EXPECT_CASES({"sort(data(//v)), avg(//v/item[position() < 4])", "2.5|9|10|9.5"},
                 {"//ok = true(), data(//s) instance of xs:untypedAtomic", "true|true"},
                 {"trodden:json(/json)?o?('a b')", "1"}, {"data(//o)", "err:FOTY0012"});
}

TEST(the_library_formats_and_parses) {
    EXPECT_CASES(
        {"format-number(-1234.565, '#,##0.00'), format-number(0.25, '0%'), format-number(1234, "
         "'0.0e0')",
         "-1,234.56|25%|1.2e3"},
        {"format-integer(1994, 'I'), format-integer(21, 'Ww;o'), format-integer(7, '000')",
         "MCMXCIV|Twenty-First|007"},
        {"format-dateTime(xs:dateTime('2024-03-01T15:04:05Z'), '[FNn], [D1o] [MNn,3-3] [Y01], "
         "[h]:[m] [P] [Z]')",
         "Friday, 1st Mar 24, 3:04 pm +00:00"},
        {"parse-ietf-date('Wed, 06 Jun 1994 07:29:35 EST')", "1994-06-06T07:29:35-05:00"},
        {"replace('abcd', '([a-z-[b-d]])(.)', '$2$1'), tokenize('a, b', ',\\s*'), upper-case('ß')",
         "bacd|a|b|SS"},
        {"analyze-string('a1', '(\\d)')//*:group/string(@nr)", "1"},
        {"matches('a', '\\b')", "err:FORX0002"},
        {"parse-json('{\"a\":[1,null]}'), xml-to-json(json-to-xml('{\"a\":\"\\n\"}'))",
         "{\"a\":[1,null]}|{\"a\":\"\\n\"}"},
        {"serialize(<a><b/></a>, map { 'indent': true() })", "<a>|  <b/>|</a>"},
        {"serialize((1e0, 'a', [true()]), map { 'method': 'adaptive' })", "1.0e0|\"a\"|[true()]"},
        {"resolve-uri('../c', 'http://h/a/b/'), encode-for-uri('a b')", "http://h/a/c|a%20b"});
}
