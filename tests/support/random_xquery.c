/* Random XQuery, in all the forms that get rewrites and shortcuts. */
#include "tests/support/random.h"

const char *random_xquery(Random *random) {
    /* Braces and semicolons belong to the grammar, so ^ ~ and ` stand in for them. */
    const char *const grammar[] = {
        ("S={Q};{Q};{Q};{Q};count({Q});exists({Q});({Q})[{O}];subsequence({Q}, 2, "
         "3);<r>^data({Q})~</r>;"
         "declare function local:f($x, $v) ^{W} or $x/{E} = $v~` {A}[local:f(., {V})];"
         "declare function local:f($x, $v as xs:string) ^$x/{E} = $v~` {A}[local:f(., {T})];"
         "declare variable $v := {V}` {A}[{E} {K} $v];try ^{Q}~ catch * ^{Q}~"),
        ("Q={A};{A}[{C}];{A}[{C}];{A}[{C}];{A}[{C}][{C}];{A}[{C}][{O}];{A}[{C}]/"
         "{N}[{C}];{A}[{O}][{C}]/{E};"
         "for $x in {A} where {W} return $x;for $x in {A} where {W} and {W} return $x/{E};"
         "for $x in {A} let $k := $x/{E} where $k {K} {V} return $x;"
         "for $x in {A} let $k := $x/{N}[{C}] where {W} and exists($k) return $k;"
         "for $x in {A} return count(for $y in {A} where {J} return $y);"
         "for $x in {A} let $m := {A}[{E} {K} $x/{E}] return count($m);"
         "for $x in {A} let $all := {A}[{C}] return $all[{E} = $x/{E}][1];"
         "for $x in {A}, $y in {A} where {J} and {W} return $y/{E};"
         "for $x at $i in {A}, $y in {A} where {W} and {J} return <j>^$i, data($x/{E}), $y/b~</j>;"
         "for $x in {A} where some $y in {A} satisfies {J} return $x;"
         "for $x in {A} where every $y in $x/{N} satisfies {J} return $x;"
         "for $v in ({V}, {V}, {V}) return {A}[{E} {K} $v];"
         "for $x in {A} group by $k := string($x/{E}[1]) return ($k, count($x));"
         "for $x in {A} group by $k := ($x/{E})[1] order by string($k) return sum($x/{E});"
         "for $x in {A} where {W} order by number(($x/{E})[1]) descending return $x;"
         "for $x in {A} group by $k := $x/({R}) return ($k, {G}($x/{E}), count($x));"
         "for $x in {A} let $v := $x/{E} group by $k := string($x/c), $j := $x/d return [$k, $j, "
         "{G}($v)];"
         "for $x in {A}, $y in $x/{N}[{C}] group by $k := string($x/@x) order by {G}($y/{E}) "
         "return [$k, count($x)];"
         "(for $x in {A} order by {M} {D}, string($x/d) return $x)[position() < 4];"
         "{G}(for $x in {A} where {W} return {M});{G}({A} ! ({R}));{G}({A}/({R}));"
         "for $x in {A} where {M} {K} {M} return $x;"
         "trodden:search({A}, {U}) ! (?node, ?score, ?snippet);trodden:search({A}/{E}, "
         "{U})[1]?score;"
         "{G}({A}/{E});{G}({A}[{C}]/{E});<r>^{A}~</r>/{N}[{C}]/{X}::{N}[{O}]"),
        ("A=//{N};//{N};//{N};//{N}/{N};/*/{N};//{N}[{N}];//{N}/{N}[{O}];//{N}/{X}::{N}[{O}];//{N}/"
         "{E}"),
        "N=a;a;a;b;b;c;d;*",
        "X=parent;ancestor;descendant;following-sibling;preceding-sibling;following;preceding",
        "O=1;2;last();position() < 3;position() = 2 to 3;last() - 1;position() mod 2 = 0;1 + 1",
        "E=@x;@x;@y;.;b;b;c;d;b/@x;text();b/text();a/b",
        ("C={N};not({N});{E} {K} {V};{E} {K} {V};{E} {K} {V};{E} {K} {V};{V} {K} {E};{E} = ({T}, "
         "{T});"
         "{R} {K} {V};{R} {K} {V};{F}({E}[1], {T});{F}(@x, {T});{F}({R}, {T});{C} and {C};{C} or "
         "{C};"
         "not({C});{N}[{C}];exists({N}[{C}]/{N});{E} = //{N}/{E};@x castable as xs:double and @x > "
         "{I};"
         "(some $z in {E} satisfies $z {K} {V});count({N}) > 1;"
         "b > {I} and b < {I};@x >= {T} and @x < {T};matches({R}, {P});matches(@x, "
         "{P});trodden:has-words({E}, {U});"
         "trodden:has-words({E}, {U}, 'en');xs:decimal(@x) {K} {I};sum(b) {K} {I}"),
        "P='ab';'a.c';'b?cd';'^ab+c';'k1|ab';'(ab)c'",
        "U='ab';'AB*';'-ab';'ab OR 2';'\"2 ab\"';'e';'1 -2';'k*'",
        ("W=$x/{E} {K} {V};$x/{E} {K} {V};$x/{N};empty($x/{N});{F}(string(($x/{E})[1]), {T});"
         "$x/({R}) {K} {V}"),
        "J=$y/{E} = $x/{E};$x/{E} = $y/{E};$y/{E} {K} $x/{E};$y/({R}) {K} $x/({R})",
        ("R=string(@x);string(b);number(@x);number(b);xs:double(c);data({E});lower-case(@x);number("
         "c) * 2;"
         "substring(b[1], 1, 2);string-length(@x);count(b);normalize-space(d[1])"),
        ("M=$x/b;$x/c;number($x/b);number($x/@x);{M} * {M};{M} - {I};{M} div {M};{I} + {M};"
         "count($x/*)"),
        "D=;descending;empty greatest;descending empty greatest",
        "K==;=;=;=;<;<=;>;>=;!=;eq;gt;le",
        "F=contains;starts-with;ends-with",
        "G=sum;avg;min;max;distinct-values;count",
        "V={T};{T};{I};{I};true();xs:untypedAtomic({T})",
        "T='ab';'abc';'bcd';'1';'2';'';'é';'k1';'k5';'true'",
        "I=1;2;2.5;-1;10;3e0;16777217;9007199254740993;2.00000000000000000001",
    };
    Text text = text_of(random_generate(random, grammar, 40 + random_below(random, 80)));
    char *query = arena_copy(random->arena, text.bytes, text.length + 1, 1);
    for (char *at = query; (at = strpbrk(at, "^~`"));)
        *at = (char)(*at == '^' ? '{' : *at == '~' ? '}' : ';');
    return query;
}

const char *random_records(Random *random, size_t count) {
    static const char *const VALUES[] = {
        "1;2;2;3;10;-1;2.5;1e1;9007199254740992;9007199254740993;null",
        "\"ab\";\"abc\";\"bcd\";\"\";\"1\";\"2\";\"k1\";\"é\";null",
        "\"1\";\"2\";\" 2 \";\"+3\";\"10\";\"INF\";\"2.5\"",
        "true;false;null",
        "1;\"ab\";true;null;[1,2];[\"ab\",\"2\"];{\"b\":2};\"2\"",
    };
    const char *values[3];
    for (size_t i = 0; i < COUNT_OF(values); i++)
        values[i] = VALUES[random_below(random, random_one_in(random, 3) ? COUNT_OF(VALUES) : 3)];
    Buffer out = buffer_in(random->arena);
    for (size_t i = 0; i < count; i++) {
        buffer_add_string(&out, i ? ",{\"a\":{\"e\":0" : "[{\"a\":{\"e\":0");
        for (size_t j = 0; j < COUNT_OF(values); j++)
            if (!random_one_in(random, 6))
                buffer_format(&out, ",\"%c\":%s", "bcd"[j], random_choice(random, values[j]));
        buffer_add_string(&out, "}}");
    }
    buffer_add_byte(&out, ']');
    return buffer_string(&out);
}
